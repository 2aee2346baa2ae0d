//! The terms of the energy equation (3.7), and the system for a correction of the temperature:
//!
//! ```text
//! (ϑ − ϑᵏ)/δt = D(Θ G T) − T D(ŝ u) − μ D F + D W + Φ + losses + the walls' heat
//! W = ½ (G n)(c_L δn_R + c_R δn_L)/δt
//! (c_v/δt − D(Θ G)) δT = the residual
//! ```
//!
//! The crossed weights in W keep the second law cell by cell where c varies. The system is
//! multiplied by h², to suit single precision.

use crate::grid::{At, Field, Lanes, sweep};
use crate::linear::{Multigrid, Scalar};
use crate::scheme::boundary::geometry::HeatedFace;
use crate::scheme::{Inflow, Step, Thermal};

/// The fields from which the flow's heating follows.
pub(crate) struct Flow<'a, const D: usize> {
    /// nᵏ − δt D F.
    pub carried_density: &'a Field,
    /// The density whose gradient does the work W.
    pub density: &'a Field,
    /// The very μ and T that drove the flow, or energy would leak.
    pub potential: &'a Field,
    pub temperature: &'a Field,
    pub influence: &'a Field,
    pub face_entropy: &'a [Field; D],
    /// The velocity that carries mass and entropy.
    pub velocity: &'a [Field; D],
    /// The kinetic energy that the step loses, per volume and time, on faces.
    pub losses: &'a [Field; D],
}

impl<const D: usize> Step<'_, D> {
    /// D(Θ G T) through the faces between cells.
    #[inline(always)]
    pub fn conduction<V: Lanes>(&self, temperature: &Field, p: At<V>) -> V {
        let mut sum = p.zero();
        for (axis, conductivity) in self.problem.axes.iter().zip(&self.transport.face_conductivity) {
            let high = p + axis;
            let (own, low) = (temperature.at(p), p - axis);
            let inflow = (conductivity.at(high) * (temperature.at(high) - own))
                .plus_product(conductivity.at(p), temperature.at(low) - own);
            sum = sum.plus_product(inflow, p.all(axis.inverse_spacing_squared));
        }
        sum
    }

    /// Φ.
    #[inline(always)]
    pub fn viscous_heating<V: Lanes>(&self, velocity: &[Field; D], p: At<V>) -> V {
        self.transport.viscosity.heating(&self.transport.edge_shares, velocity, p)
    }

    /// 2h δt W on the face at `p`.
    #[inline(always)]
    fn interstitial_work<V: Lanes>(&self, flow: &Flow<D>, a: usize, p: At<V>) -> V {
        let (low, c, new, old) = (p.behind(a), flow.influence, flow.carried_density, self.base_density);
        let crossed = (c.at(low) * (new.at(p) - old.at(p))).plus_product(c.at(p), new.at(low) - old.at(low));
        self.problem.geometry.jump(a, flow.density, p) * crossed
    }

    /// δt (−T D(ŝ u) − μ D F + D W + losses).
    #[inline(always)]
    pub fn flow_heating<V: Lanes>(&self, flow: &Flow<D>, p: At<V>) -> V {
        let p = p.prefetching::<D>();
        let [mut entropy_inflow, mut losses, mut work] = [p.zero(); 3];
        for (a, axis) in self.problem.axes.iter().enumerate() {
            let (entropy, u, high) = (&flow.face_entropy[a], &flow.velocity[a], p + axis);
            let inflow = entropy.at(p) * u.at(p) - entropy.at(high) * u.at(high);
            entropy_inflow = entropy_inflow.plus_product(inflow, p.all(axis.inverse_spacing));
            losses += flow.losses[a].at(p) + flow.losses[a].at(high);
            let difference = self.interstitial_work(flow, a, high) - self.interstitial_work(flow, a, p);
            work = work.plus_product(difference, p.all(axis.inverse_spacing_squared));
        }
        let halves = work.plus_product(losses, p.all(self.dt)) * p.all(0.5);
        // −δt μ D F is μ (n − nᵏ).
        let carried = halves.plus_product(flow.potential.at(p), flow.carried_density.at(p) - self.base_density.at(p));
        carried.plus_product(flow.temperature.at(p) * entropy_inflow, p.all(self.dt))
    }

    /// 2Θ/h² if the face is held at a temperature.
    fn wall_conductance(&self, face: &HeatedFace) -> f64 {
        match self.problem.current[face.condition].thermal {
            Some(Thermal::Temperature(_)) => {
                2.0 * self.transport.conductivity[face.cell] * face.inverse_spacing.powi(2)
            }
            Some(Thermal::Flux(_)) | None => 0.0,
        }
    }

    /// Adds to `energy` the heat per volume that the walls give in `seconds`. Returns what came in on
    /// this rank.
    pub fn add_wall_heat(&self, energy: &mut Field, temperature: &Field, seconds: f64) -> Inflow {
        let (mut inflow, volume) = (Inflow::default(), self.problem.grid.domain.cell_volume());
        for face in &self.problem.geometry.heated_faces {
            let (power, source_temperature) = match self.problem.current[face.condition].thermal {
                None => continue,
                Some(Thermal::Temperature(wall)) => {
                    (self.wall_conductance(face) * (wall - temperature[face.cell]), wall)
                }
                Some(Thermal::Flux(flux)) => (flux * face.inverse_spacing, temperature[face.cell]),
            };
            energy[face.cell] += power * seconds;
            inflow.heat[self.problem.model.conditions[face.condition].wall] += power * seconds * volume;
            inflow.entropy += power * seconds * volume / source_temperature;
        }
        inflow
    }

    /// Sets the weights and the walls' Dirichlet terms of the system. Its reaction terms are `heat_capacity_term` plus those terms.
    pub fn assemble_conduction(&self, multigrid: &mut Multigrid<Scalar<D>>) {
        if !self.transport.has_changed {
            return;
        }
        let (problem, part) = (self.problem, &mut multigrid.finest.diffusion);
        for (a, axis) in problem.axes.iter().enumerate() {
            let (aspect, conductivity) =
                (problem.min_spacing_squared * axis.inverse_spacing.powi(2), &self.transport.face_conductivity[a]);
            sweep!(f64, problem.cells().grown(a), |p| part.weight[a].set(p, conductivity.at(p) * p.all(aspect)));
        }
        part.dirichlet.clear();
        for face in &problem.geometry.heated_faces {
            let dirichlet = &mut part.dirichlet[face.cell];
            *dirichlet = (f64::from(*dirichlet) + problem.min_spacing_squared * self.wall_conductance(face)) as f32;
        }
        multigrid.weights_changed();
    }

    /// h² c_v/δt.
    #[inline(always)]
    pub fn heat_capacity_term<V: Lanes>(&self, heat_capacity: V, p: At<V>) -> V {
        heat_capacity * p.all(self.problem.min_spacing_squared / self.dt)
    }
}
