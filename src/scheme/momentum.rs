//! Momentum:
//!
//! ```text
//! ρᵏ (u − u*)/δt + C(F) u = V u
//! ```
//!
//! C(F) is central convection on each face's own control volume. It lags by an iteration, which
//! leaves the symmetric, positive ρᵏ/δt − V for the correction. The system is multiplied by h², to
//! suit single precision. Its preconditioner leaves out the coupling between the components.
//!
//! All kinetic energy that the scheme loses, the last residual's included, is handed to the heat
//! equation as `losses`. So total energy is exact however loosely the system is solved.

use super::iterate::correct;
use super::mass::Transport;
use super::viscosity::Viscosity;
use super::{Iterate, Setting, Step};
use crate::grid::{At, Block, Field, Lanes, Reach, Sum, axis_pairs, pair_index, sweep, unrolled};
use crate::linear::{Multigrid, Scratch, System, Vector, Workspace, conjugate_gradients};

/// The stiffness above which multigrid is the faster.
const BREAK_EVEN: f64 = 100.0;

pub(super) struct Momentum<const D: usize> {
    /// h² ρᵏ/δt, and zero on a closed face.
    inertia: Vector<D>,
    viscosity: Viscosity<D, f32>,
    components: Multigrid<D, D, false>,
    /// Per volume and time, on faces.
    pub losses: [Field; D],
}

impl<const D: usize> Step<'_, D> {
    /// ρᵏ/δt on the face at `p`.
    #[inline(always)]
    fn inertia<V: Lanes>(&self, a: usize, p: At<V>) -> V {
        self.setting.axes.along(a).on_face(&self.old.density, p)
            * p.all(self.setting.model.fluid.constants.molar_mass / self.dt)
    }

    /// C(F) u: over the sides of the control volume, ½ M F_side (u_neighbour − u)/h.
    #[inline(always)]
    fn convection<V: Lanes>(&self, flux: &[Field; D], u: &Field, a: usize, p: At<V>) -> V {
        let (axes, mut sum) = (&self.setting.axes, p.zero());
        for (b, across) in axes.iter().enumerate() {
            let (low, high) = (p - across, p + across);
            let through_low = axes.along(a).on_face(&flux[b], p) * (u.at(p) - u.at(low));
            sum += across.per_length(p, through_low + axes.along(a).on_face(&flux[b], high) * (u.at(high) - u.at(p)));
        }
        sum * p.all(0.5 * self.setting.model.fluid.constants.molar_mass)
    }

    /// V u − C(F) u − ρᵏ (u − u*)/δt on the faces at `p`.
    #[inline(always)]
    fn momentum_residual<V: Lanes>(&self, transport: &Transport<D>, u: &[Field; D], p: At<V>) -> [V; D] {
        let p = p.prefetching::<D>();
        let mut residual = self.frozen.viscosity.force(u, p);
        unrolled!(for a in 0..D => {
            let inertial = self.inertia(a, p) * (u[a].at(p) - transport.velocity[a].at(p));
            let left = residual[a] - self.convection(&transport.flux, &u[a], a, p) - inertial;
            residual[a] = self.setting.medium.open[a].at(p).gate(left);
        });
        residual
    }

    /// The right side of the system for the correction.
    pub(super) fn find_momentum_residual(&self, transport: &Transport<D>, u: &[Field; D], right_side: &mut Vector<D>) {
        sweep!(f64, self.setting.cells(), |p| {
            let residual = self.momentum_residual(transport, u, p);
            for a in 0..D {
                right_side[a].set(p, residual[a] * p.all(self.setting.cell_area));
            }
        });
    }
}

impl<const D: usize> Momentum<D> {
    pub fn new(setting: &Setting<D>, scratch: &Scratch<D>) -> Self {
        let (block, h) = (setting.block(), setting.grid.domain.smallest_spacing());
        let axes = setting.axes.in_units_of(h);
        Self {
            inertia: block.fields(),
            viscosity: Viscosity::new(block, axes),
            components: Multigrid::new(block, scratch),
            losses: block.fields(),
        }
    }

    /// Sets the operator for a whole step.
    pub fn begin(&mut self, step: &Step<D>, scratch: &Scratch<D>) {
        let Step { setting, frozen, old, dt, .. } = *step;
        if frozen.transport_changed {
            self.take_viscosity(step);
        }
        sweep!(f64, setting.cells(), |p| for a in 0..D {
            let inertia = setting.medium.open[a].at(p).gate(step.inertia(a, p) * p.all(setting.cell_area));
            let part = &mut self.components.finest.parts[a];
            self.inertia[a].set(p, inertia);
            part.sink.set(p, inertia + part.anchor.at(p));
        });
        let model = &setting.model;
        let viscosity = 4.0 / 3.0 * model.shear_viscosity.largest() + model.bulk_viscosity.largest();
        let reach_squared = viscosity * dt / (model.fluid.constants.molar_mass * old.totals.min_density);
        self.components.plan(scratch, model.solver.preconditioner, setting.stiffness(reach_squared), BREAK_EVEN);
        self.components.prepare(setting.block(), scratch);
    }

    /// Copies η and λ to single precision, and links each face to its neighbours of the same axis:
    /// by a weight if both are open, and by an anchor if the neighbour is closed.
    fn take_viscosity(&mut self, step: &Step<D>) {
        let (setting, viscosity) = (step.setting, &mut self.viscosity);
        viscosity.shear.round_from(&step.frozen.viscosity.shear);
        viscosity.second.round_from(&step.frozen.viscosity.second);
        for pair in 0..axis_pairs(D).len() {
            viscosity.edge[pair].round_from(&step.frozen.viscosity.edge[pair]);
        }
        for (a, part) in self.components.finest.parts.iter_mut().enumerate() {
            let open = &setting.medium.open[a];
            part.anchor.clear();
            for (b, across) in viscosity.axes.iter().enumerate() {
                let weight = &mut part.weight[b];
                sweep!(f32, setting.cells().grown(b), |p| {
                    weight.set(p, link(viscosity, a, b, p) * open.at(p) * open.at(p - across));
                });
                sweep!(f32, setting.cells(), |p| {
                    let high = p + across;
                    let loose =
                        (link(viscosity, a, b, p) - weight.at(p)) + (link(viscosity, a, b, high) - weight.at(high));
                    part.anchor.add(p, open.at(p).gate(loose));
                });
            }
        }
        self.components.links_changed();
    }

    /// Returns the iterations, and this rank's squared norms of the correction and of the velocity.
    pub fn solve(
        &mut self,
        step: &Step<D>,
        transport: &Transport<D>,
        iterate: &mut Iterate<D>,
        work: &mut Workspace<D>,
    ) -> (usize, [f64; 2]) {
        let (block, Iterate { velocity, velocity_rate, learning, .. }) = (step.setting.block(), iterate);
        step.find_momentum_residual(transport, velocity, &mut work.residual);
        let iterations = conjugate_gradients(block, self, work, self.components.safe_reduction(step.reduction));
        let change = sweep!(f64, block.cells(), |p| {
            let mut norms = [p.zero(); 2];
            for a in 0..D {
                let change = work.correction[a].at(p);
                correct(&mut velocity[a], &mut velocity_rate[a], change, *learning, p);
                norms[0] += change * change;
                norms[1] += velocity[a].at(p) * velocity[a].at(p);
            }
            Sum(norms)
        });
        block.exchange(velocity, Reach::Edges);
        self.find_losses(step, transport, velocity);
        (iterations, change)
    }

    /// ρᵏ/(2δt) ((u − u*)² + (u* − uᵏ)²) + u × the residual.
    pub(super) fn find_losses(&mut self, step: &Step<D>, transport: &Transport<D>, velocity: &[Field; D]) {
        sweep!(f64, step.setting.cells(), |p| {
            let residual = step.momentum_residual(transport, velocity, p);
            for a in 0..D {
                let (u, auxiliary) = (velocity[a].at(p), transport.velocity[a].at(p));
                let (second, first) = (u - auxiliary, auxiliary - step.old.velocity[a].at(p.prefetching::<D>()));
                let splitting = step.inertia(a, p) * (second * second + first * first) * p.all(0.5);
                self.losses[a].set(p, splitting + residual[a] * u);
            }
        });
        step.setting.block().exchange(&mut self.losses, Reach::Faces);
    }
}

/// The viscous link of component `a` at `p` to its lower neighbour along `b`.
#[inline(always)]
fn link<const D: usize, V: Lanes>(viscosity: &Viscosity<D, f32>, a: usize, b: usize, p: At<V>) -> V {
    let (across, behind) = (viscosity.axes.along(b), p.behind(b));
    let stiffness = match a == b {
        true => viscosity.shear.at(behind) * p.all(2.0) + viscosity.second.at(behind),
        false => viscosity.edge[pair_index(a, b)].at(p),
    };
    stiffness * p.all(across.inverse_spacing * across.inverse_spacing)
}

impl<const D: usize> System<D, D> for Momentum<D> {
    const REACH: Reach = Reach::Edges;

    #[inline(always)]
    fn product<V: Lanes>(&self, x: &Vector<D>, p: At<V>) -> [V; D] {
        let mut product = self.viscosity.force(x, p);
        for a in 0..D {
            let inertia = self.inertia[a].at(p);
            product[a] = inertia.gate(inertia * x[a].at(p) - product[a]);
        }
        product
    }

    #[inline(always)]
    fn scale(&self, unknown: usize) -> &Field<f32> {
        &self.components.finest.parts[unknown].scale
    }

    fn precondition(
        &self,
        block: &Block,
        scratch: &mut Scratch<D>,
        residual: &mut Vector<D>,
        image: &mut Vector<D>,
    ) -> Option<f64> {
        self.components.precondition(block, scratch, residual, image)
    }
}
