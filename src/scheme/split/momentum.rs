//! The velocity after viscosity and convection (4.8):
//!
//! ```text
//! ρᵏ (u − u*)/δt + C(F) u = V u
//! ```
//!
//! C(F) u lags by an iteration. All kinetic energy that the scheme loses, the last residual's
//! included, is handed to the heat equation as `losses`. So total energy is exact however loosely
//! the system is solved.

use super::cycle::{Order, ScreenedCycle, largest};
use super::iterate::correct;
use super::mass::Auxiliary;
use super::{Iterate, SplitStep};
use crate::grid::{At, Block, Field, Lanes, Measured, Stencil, Sum, axis_pairs, sweep};
use crate::linear::{Hierarchy, Multigrid, Solved, System, Vector, Velocity, Workspace, conjugate_gradients};
use crate::scheme::terms::viscosity::Viscosity;
use crate::scheme::{Fault, Problem};

/// The stiffness above which multigrid is the faster.
const BREAK_EVEN: f64 = 100.0;

pub(super) struct Momentum<const D: usize> {
    /// h² ρᵏ/δt, and zero on a closed face.
    inertia: Vector<D>,
    viscosity: Viscosity<D, f32>,
    cycle: ScreenedCycle<Velocity<D>>,
    /// Per volume and time, on faces.
    pub losses: [Field; D],
}

impl<const D: usize> SplitStep<'_, D> {
    /// The right side of the system for the correction.
    pub(super) fn find_momentum_residual(&self, auxiliary: &Auxiliary<D>, u: &[Field; D], right_side: &mut Vector<D>) {
        sweep!(f64, self.problem.equal_active(), |p| {
            let residual = self.momentum_residual(
                &self.problem.geometry.interior_faces,
                &auxiliary.flux,
                &auxiliary.velocity,
                u,
                p,
            );
            for a in 0..D {
                right_side[a].set_residual(p, self.problem.axes.scaled(residual[a]));
            }
        });
    }
}

impl<const D: usize> Momentum<D> {
    pub fn new(problem: &Problem<D>, hierarchy: &Hierarchy) -> Self {
        let block = problem.block();
        let viscosity = Viscosity::new(block, problem.axes.in_scaled_units());
        Self {
            inertia: block.fields(),
            viscosity,
            cycle: ScreenedCycle::new(Multigrid::new(block, hierarchy), Order::Second),
            losses: block.fields(),
        }
    }

    /// Sets the operator for a whole step.
    pub fn begin(&mut self, step: &SplitStep<D>, hierarchy: &Hierarchy) {
        if step.transport.has_changed {
            let (singles, doubles) = (&mut self.viscosity, &step.transport.viscosity);
            singles.shear.round_from(&doubles.shear);
            singles.second.round_from(&doubles.second);
            (0..axis_pairs(D).len()).for_each(|pair| singles.edge[pair].round_from(&doubles.edge[pair]));
        }
        step.assemble_viscosity(&mut self.cycle.multigrid, Some(&mut self.inertia));
        let (problem, model) = (step.problem, &step.problem.model);
        let [shear, bulk] = [&model.shear_viscosity, &model.bulk_viscosity]
            .map(|property| largest(property, &model.fluid, &step.old.totals));
        let viscosity = 4.0 / 3.0 * shear + bulk;
        let reach_squared = viscosity * step.dt / model.fluid.mass_density(step.old.totals.min_density);
        self.cycle.plan(problem, hierarchy, reach_squared, BREAK_EVEN);
        self.cycle.prepare(problem.block(), hierarchy);
    }

    /// Also returns this rank's squared norms of the correction and of the velocity.
    pub fn solve(
        &mut self,
        step: &SplitStep<D>,
        auxiliary: &Auxiliary<D>,
        iterate: &mut Iterate<D>,
        work: &mut Workspace<D>,
    ) -> Result<(Solved, [f64; 2]), Fault> {
        let (block, Iterate { velocity, velocity_rate, inverse_step, .. }) = (step.problem.block(), iterate);
        step.find_momentum_residual(auxiliary, velocity, &mut work.residual);
        let reduction = self.cycle.safe_reduction(step.reduction);
        let solved = conjugate_gradients(block, self, work, reduction).or(Err(Fault::Overflow("momentum")))?;
        let change = sweep!(f64, Measured::equal(block.active()), |p| {
            let mut norms = [p.zero(); 2];
            for a in 0..D {
                let change = work.correction[a].at(p);
                correct(&mut velocity[a], &mut velocity_rate[a], change, *inverse_step, p);
                norms[0] += change * change;
                norms[1] += velocity[a].at(p) * velocity[a].at(p);
            }
            Sum(norms)
        });
        block.exchange(&mut *velocity, Stencil::Box);
        self.find_losses(step, auxiliary, velocity);
        Ok((solved, change))
    }

    /// ρᵏ/(2δt) ((u − u*)² + (u* − uᵏ)²) + u × the residual.
    pub(super) fn find_losses(&mut self, step: &SplitStep<D>, auxiliary: &Auxiliary<D>, velocity: &[Field; D]) {
        sweep!(f64, step.problem.equal_active(), |p| {
            let residual = step.momentum_residual(
                &step.problem.geometry.interior_faces,
                &auxiliary.flux,
                &auxiliary.velocity,
                velocity,
                p,
            );
            for a in 0..D {
                let (u, between) = (velocity[a].at(p), auxiliary.velocity[a].at(p));
                let (second, first) = (u - between, between - step.old.velocity[a].at(p.prefetching::<D>()));
                let splitting = step.inertia(a, p) * (second * second + first * first) * 0.5;
                self.losses[a].set(p, splitting + residual[a] * u);
            }
        });
        step.problem.block().exchange(&mut self.losses, Stencil::Star);
    }
}

impl<const D: usize> System<D, D> for Momentum<D> {
    const REACH: Stencil = Stencil::Box;

    #[inline(always)]
    fn product<V: Lanes>(&self, x: &Vector<D>, p: At<V>) -> [V; D] {
        let mut product = self.viscosity.force(x, p);
        for a in 0..D {
            let inertia = self.inertia[a].at(p);
            product[a] = inertia.select_or_zero(inertia * x[a].at(p) - product[a]);
        }
        product
    }

    #[inline(always)]
    fn scale(&self, unknown: usize) -> &Field<f32> {
        &self.cycle.multigrid.finest.components[unknown].inverse_diagonal
    }

    fn uses_jacobi(&self) -> bool {
        !self.cycle.is_used()
    }

    fn precondition(&self, block: &Block, hierarchy: &mut Hierarchy, residual: &mut Vector<D>, image: &mut Vector<D>) {
        self.cycle.apply(block, hierarchy, residual, image)
    }
}
