//! Internal energy:
//!
//! ```text
//! (ϑ − ϑᵏ)/δt = D(Θ G T) − T D(ŝ u*) − μ D F + D W + Φ + losses + the walls' heat
//! W = ½ (G n)(c_L δn_R + c_R δn_L)/δt
//! ```
//!
//! The crossed weights in W keep the second law cell by cell where c varies. The correction of T
//! obeys c_v/δt − D(Θ G), multiplied by h² to suit single precision.
//!
//! The T and μ on the right are the very ones that built u*, and the new ϑ is this equation's own,
//! with the temperature found from it. So total energy is exact however loosely anything is solved.

use super::iterate::{correct, damped_temperature};
use super::mass::Transport;
use super::medium::HeatedFace;
use super::{Inflow, Iterate, Setting, State, Step, Thermal};
use crate::grid::{At, Block, Field, Lanes, Reach, Sum, sweep};
use crate::linear::{Multigrid, Scratch, System, Vector, Workspace, conjugate_gradients};

/// The stiffness above which multigrid is the faster.
const BREAK_EVEN: f64 = 100.0;

pub(super) struct Heat<const D: usize> {
    diffusion: Multigrid<D, 1, false>,
    /// The largest error in kelvin that a cell's temperature may keep.
    slack: f64,
}

impl<const D: usize> Step<'_, D> {
    /// D(Θ G T) through the faces between cells.
    #[inline(always)]
    fn conduction<V: Lanes>(&self, temperature: &Field, p: At<V>) -> V {
        let mut sum = p.zero();
        for (axis, conductivity) in self.setting.axes.iter().zip(&self.frozen.face_conductivity) {
            let high = p + axis;
            let difference = conductivity.at(high) * axis.gradient(temperature, high)
                - conductivity.at(p) * axis.gradient(temperature, p);
            sum += axis.per_length(p, difference);
        }
        sum
    }

    /// W δt on the face at `p`.
    #[inline(always)]
    fn interstitial_work<V: Lanes>(&self, influence: &Field, density: &Field, a: usize, p: At<V>) -> V {
        let (low, old) = (p.behind(a), &self.old.density);
        let crossed =
            influence.at(low) * (density.at(p) - old.at(p)) + influence.at(p) * (density.at(low) - old.at(low));
        self.setting.medium.gradient(&self.setting.axes, a, density, p) * crossed * p.all(0.5)
    }

    /// δt times the right side, Φ, conduction and walls aside.
    #[inline(always)]
    fn flow_heating<V: Lanes>(
        &self,
        iterate: &Iterate<D>,
        (transport, losses): (&Transport<D>, &[Field; D]),
        density: &Field,
        p: At<V>,
    ) -> V {
        let (p, frozen, mut power) = (p.prefetching::<D>(), self.frozen, p.zero());
        // −δt μ D F is μ (n − nᵏ).
        let mut energy = iterate.potential.value.at(p) * (density.at(p) - self.old.density.at(p));
        for (a, axis) in self.setting.axes.iter().enumerate() {
            let (entropy, auxiliary, high) = (&frozen.face_entropy[a], &transport.velocity[a], p + axis);
            let entropy_outflow =
                axis.per_length(p, entropy.at(high) * auxiliary.at(high) - entropy.at(p) * auxiliary.at(p));
            power += axis.in_cell(&losses[a], p) - iterate.temperature.value.at(p) * entropy_outflow;
            let work = self.interstitial_work(&iterate.influence, density, a, high)
                - self.interstitial_work(&iterate.influence, density, a, p);
            energy += axis.per_length(p, work);
        }
        energy + power * p.all(self.dt)
    }

    /// 2Θ/h² if the face is held at a temperature.
    fn wall_conductance(&self, face: &HeatedFace) -> f64 {
        match face.thermal {
            Thermal::Temperature(_) => 2.0 * self.frozen.conductivity[face.cell] * face.inverse_spacing.powi(2),
            Thermal::Flux(_) => 0.0,
        }
    }

    /// The power per volume that a wall face gives its cell, and the temperature at which it comes.
    fn wall_heating(&self, face: &HeatedFace, temperature: &Field) -> (f64, f64) {
        match face.thermal {
            Thermal::Temperature(wall) => (self.wall_conductance(face) * (wall - temperature[face.cell]), wall),
            Thermal::Flux(flux) => (flux * face.inverse_spacing, temperature[face.cell]),
        }
    }
}

impl<const D: usize> Heat<D> {
    pub fn new(setting: &Setting<D>, scratch: &Scratch<D>) -> Self {
        Self { diffusion: Multigrid::new(setting.block(), scratch), slack: 0.0 }
    }

    /// Sets the conduction for a whole step.
    pub fn begin(&mut self, step: &Step<D>, scratch: &Scratch<D>) {
        let Step { setting, frozen, old, dt, .. } = *step;
        if frozen.transport_changed {
            let [part] = &mut self.diffusion.finest.parts;
            for (a, axis) in setting.axes.iter().enumerate() {
                let aspect = setting.cell_area * axis.inverse_spacing.powi(2);
                sweep!(f64, setting.cells().grown(a), |p| part.weight[a]
                    .set(p, frozen.face_conductivity[a].at(p) * p.all(aspect)));
            }
            part.anchor.clear();
            for face in &setting.medium.heated_faces {
                let anchor = &mut part.anchor[face.cell];
                *anchor = (f64::from(*anchor) + setting.cell_area * step.wall_conductance(face)) as f32;
            }
            self.diffusion.links_changed();
        }
        let (model, totals) = (&setting.model, &old.totals);
        let thinnest = totals.min_density * model.fluid.at(totals.min_temperature).ideal_heat_capacity();
        let in_solids = setting.medium.conductors.as_ref().map_or(0.0, |solids| solids.diffusivity);
        let reach_squared = dt * in_solids.max(model.thermal_conductivity.largest() / thinnest);
        self.diffusion.plan(scratch, model.solver.preconditioner, setting.stiffness(reach_squared), BREAK_EVEN);
        self.slack = 0.01 * model.solver.tolerance * totals.min_temperature;
    }

    /// Leaves ϑᵏ plus the flow's heating in `new.energy`, and corrects the iterate's temperature.
    /// Returns the iterations, and this rank's squared norms of the correction and of T.
    pub fn solve(
        &mut self,
        step: &Step<D>,
        flow: (&Transport<D>, &[Field; D]),
        iterate: &mut Iterate<D>,
        work: &mut Workspace<D>,
        new: &mut State<D>,
    ) -> (usize, [f64; 2]) {
        let (setting, block) = (step.setting, step.setting.block());
        self.linearise(step, flow, iterate, &mut work.residual[0], new);
        self.prepare(block, &work.scratch);
        let iterations = conjugate_gradients(block, self, work, self.diffusion.safe_reduction(step.reduction));

        let Iterate { temperature, influence, learning, .. } = iterate;
        let change = sweep!(f64, block.cells(), |p| {
            let (before, wanted) = (temperature.value.at(p), work.correction[0].at(p));
            let change = damped_temperature(before, wanted, p);
            correct(&mut temperature.value, &mut temperature.rate, change, *learning, p);
            influence.set(p, setting.model.fluid.at(before + change).influence.value);
            Sum([wanted * wanted, self.scale(0).at(p).gate(before * before)])
        });
        block.exchange(&mut [&mut temperature.value, influence], Reach::Faces);
        (iterations, change)
    }

    pub fn prepare(&mut self, block: &Block, scratch: &Scratch<D>) {
        self.diffusion.prepare(block, scratch);
    }

    /// Sets the right side and the sinks of the system for the correction.
    pub fn linearise(
        &mut self,
        step: &Step<D>,
        flow: (&Transport<D>, &[Field; D]),
        iterate: &Iterate<D>,
        residual: &mut Field<f32>,
        new: &mut State<D>,
    ) {
        let Step { setting, frozen, old, dt, .. } = *step;
        let (medium, temperature, [part]) =
            (&setting.medium, &iterate.temperature.value, &mut self.diffusion.finest.parts);
        // In two sweeps, since one would read more fields at a time than a CPU can follow.
        sweep!(f64, setting.cells(), |p| new
            .energy
            .set(p, frozen.viscosity.heating(&frozen.edge_shares, &iterate.velocity, p)));
        sweep!(f64, setting.cells(), |p| {
            let gain = new.energy.at(p) * p.all(dt) + step.flow_heating(iterate, flow, &new.density, p);
            new.energy.set(p, old.energy.at(p) + medium.fluid.at(p).gate(gain));
        });
        // A state's energy leaves out that of the walls.
        for ((cell, before), (_, after)) in
            medium.wetting.energies(&old.density).zip(medium.wetting.energies(&new.density))
        {
            new.energy[cell] -= after - before;
        }
        // The walls' heat nearly cancels the rest, so it joins in before that is rounded to single.
        let add_wall_heat = |energy: &mut Field, seconds: f64| {
            medium
                .heated_faces
                .iter()
                .for_each(|face| energy[face.cell] += seconds * step.wall_heating(face, temperature).0);
        };
        add_wall_heat(&mut new.energy, dt);
        sweep!(f64, setting.cells(), |p| {
            new.cohesion.set(p, setting.model.fluid.cohesion(new.density.at(p)));
            let [energy, heat_capacity] = new.caloric(setting, temperature.at(p), p);
            let power = (new.energy.at(p) - energy) * p.all(1.0 / dt) + step.conduction(temperature, p);
            residual.set(p, power * p.all(setting.cell_area));
            part.sink.set(p, heat_capacity * p.all(setting.cell_area / dt) + part.anchor.at(p));
        });
        add_wall_heat(&mut new.energy, -dt);
    }
}

/// Ends a step: adds conduction and the walls' heat to `new.energy`, and finds the temperature from
/// it. Returns what came through this rank's walls.
pub(super) fn close<const D: usize>(step: &Step<D>, iterate: &Iterate<D>, new: &mut State<D>) -> Inflow {
    let (setting, temperature) = (step.setting, &iterate.temperature.value);
    let (mut inflow, volume) = (Inflow::default(), setting.grid.domain.cell_volume());
    for face in &setting.medium.heated_faces {
        let (power, source_temperature) = step.wall_heating(face, temperature);
        new.energy[face.cell] += power * step.dt;
        inflow.heat[face.wall] += power * step.dt * volume;
        inflow.entropy += power * step.dt * volume / source_temperature;
    }
    sweep!(f64, setting.cells(), |p| {
        new.energy.add(p, step.conduction(temperature, p) * p.all(step.dt));
        new.find_temperature(setting, temperature.at(p), p);
    });
    inflow
}

impl<const D: usize> System<D, 1> for Heat<D> {
    const REACH: Reach = Reach::Faces;

    #[inline(always)]
    fn product<V: Lanes>(&self, x: &Vector<1>, p: At<V>) -> [V; 1] {
        [self.diffusion.finest.product(0, x, p)]
    }

    #[inline(always)]
    fn scale(&self, _: usize) -> &Field<f32> {
        &self.diffusion.finest.parts[0].scale
    }

    /// What is left of the residual becomes an error in the temperature.
    #[inline(always)]
    fn excess<V: Lanes>(&self, [residual]: [V; 1], p: At<V>) -> V {
        let [part] = &self.diffusion.finest.parts;
        residual.magnitude()
            - (part.sink.at(p) - part.anchor.at(p)).at_least(part.sink.at(p) * p.all(1e-6)) * p.all(self.slack)
    }

    fn precondition(
        &self,
        block: &Block,
        scratch: &mut Scratch<D>,
        residual: &mut Vector<1>,
        image: &mut Vector<1>,
    ) -> Option<f64> {
        self.diffusion.precondition(block, scratch, residual, image)
    }
}
