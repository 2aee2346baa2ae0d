//! Kou and Sun's step, of first order. It solves for the density, the velocity and the temperature
//! in turn, and repeats that until they agree.

#[cfg(feature = "benchmark")]
mod benchmark;
mod frozen;
mod heat;
mod iterate;
mod mass;
mod momentum;

pub(crate) use iterate::Iterate;

use super::transport::Transport;
use super::{Fault, Inflow, Phase, Report, Setting, State, Step, Stopwatch};
use crate::grid::{Sum, sweep};
use crate::linear::{Depth, Workspace};
use frozen::Frozen;
use heat::Heat;
use mass::{Auxiliary, Mass};
use momentum::Momentum;

/// The share of an iteration's change that the next one has left to make, if the solves are exact.
const CONTRACTION: f64 = 0.02;
/// A relative change means nothing at rest, so slower flows count as this fast, in m/s.
const SLOWEST_SPEED: f64 = 1e-3;

/// What the three solves of a step share.
#[derive(Clone, Copy)]
struct SplitStep<'a, const D: usize> {
    step: Step<'a, D>,
    frozen: &'a Frozen<D>,
    old: &'a State<D>,
    /// Of the linear solves in the current iteration.
    reduction: f64,
}

impl<'a, const D: usize> std::ops::Deref for SplitStep<'a, D> {
    type Target = Step<'a, D>;
    #[inline(always)]
    fn deref(&self) -> &Step<'a, D> {
        &self.step
    }
}

pub(crate) struct Split<const D: usize> {
    pub iterate: Iterate<D>,
    transport: Transport<D>,
    frozen: Frozen<D>,
    auxiliary: Auxiliary<D>,
    mass: Mass<D>,
    momentum: Momentum<D>,
    heat: Heat<D>,
    work: Workspace<D>,
}

impl<const D: usize> Split<D> {
    pub(super) fn new(setting: &Setting<D>) -> Self {
        let (block, work) = (setting.block(), Workspace::new(&setting.grid, Depth::Screened));
        Self {
            iterate: Iterate::new(block),
            transport: Transport::new(&setting.grid),
            frozen: Frozen::new(block),
            auxiliary: Auxiliary { velocity: block.fields(), flux: block.fields() },
            mass: Mass::new(setting, &work.scratch),
            momentum: Momentum::new(setting, &work.scratch),
            heat: Heat::new(setting, &work.scratch),
            work,
        }
    }

    pub(super) fn step(
        &mut self,
        setting: &Setting<D>,
        stopwatch: &mut Stopwatch,
        old: &State<D>,
        new: &mut State<D>,
        dt: f64,
    ) -> Result<Report, Fault> {
        let Self { iterate, transport, frozen, auxiliary, mass, momentum, heat, work } = self;
        transport.update(setting, &old.density, &old.temperature);
        let step = Step::new(setting, transport, &old.density, dt);
        frozen.take_from(&step, old);
        iterate.forecast(setting, dt);
        let step = &mut SplitStep { step, frozen, old, reduction: reduction_for(iterate.first_change) };
        mass.begin(step, iterate, &work.scratch);
        momentum.begin(step, &work.scratch);
        heat.begin(step, &work.scratch);
        stopwatch.lap(Phase::Coefficients);

        let (mut report, mut is_in_range) = (Report::default(), true);
        while !report.converged && report.iterations[0] < setting.model.solver.max_iterations {
            let density = mass.solve(step, iterate, work, auxiliary, new)?;
            stopwatch.lap(Phase::Mass);
            let velocity = momentum.solve(step, auxiliary, iterate, work)?;
            stopwatch.lap(Phase::Momentum);
            let temperature = heat.solve(step, (auxiliary, &momentum.losses), iterate, work, new)?;
            stopwatch.lap(Phase::Heat);

            report.count([1, density.solved.iterations, velocity.0.iterations, temperature.0.iterations]);
            let verdict = step.judge(&density, velocity.1, temperature.1);
            // A solve that broke down changes little, which must not pass for convergence.
            let is_solved = [density.solved, velocity.0, temperature.0].iter().all(|solved| solved.converged);
            (report.converged, is_in_range) = (verdict.has_converged && is_solved, verdict.is_in_range);
            if report.iterations[0] == 1 {
                iterate.first_change = verdict.change;
            }
            step.reduction = reduction_for(verdict.change * step.reduction.max(CONTRACTION));
        }
        if !is_in_range {
            sweep!(f64, setting.cells(), |p| new.density.set(p, step.carried_density(&auxiliary.flux, p)));
            return Err(Fault::find(setting, new));
        }

        for (velocity, solved) in new.velocity.iter_mut().zip(&iterate.velocity) {
            velocity.copy_from(solved);
        }
        let inflow = Inflow { work: step.body_work(auxiliary), ..heat::close(step, iterate, new) };
        setting.hold_temperatures(&mut new.temperature);
        report.inflow = new.survey(setting, inflow)?;
        stopwatch.lap(Phase::Budgets);
        Ok(report)
    }
}

/// How far linear solves bring their residuals down, if they are about to change the solution by
/// this many tolerances. What they leave should be well within one. The next step's forecast
/// magnifies it, so even a good guess is improved threefold.
fn reduction_for(expected_change: f64) -> f64 {
    (0.4 / expected_change).clamp(CONTRACTION, 0.3)
}

/// Where an iteration has got to.
struct Verdict {
    /// The largest relative change among n, u and T, in tolerances.
    change: f64,
    has_converged: bool,
    /// Whether the density is in range everywhere.
    is_in_range: bool,
}

impl<const D: usize> SplitStep<'_, D> {
    fn judge(&self, density: &mass::Outcome, [du, u]: [f64; 2], [dt, t]: [f64; 2]) -> Verdict {
        let [dn, n] = density.change;
        let [dn, n, du, u, dt, t, unsettled, out_of_range] =
            self.setting.block().sum([dn, n, du, u, dt, t, density.unsettled, density.out_of_range]);
        let u = u.max(self.setting.medium.fluid_cells * SLOWEST_SPEED.powi(2));
        let changes = [dn / n, du / u, dt / t].map(|squared| squared.sqrt() / self.setting.model.solver.tolerance);
        Verdict {
            change: changes.into_iter().fold(0.0, f64::max).min(f64::MAX),
            has_converged: changes.iter().all(|&change| change <= 1.0) && unsettled + out_of_range == 0.0,
            is_in_range: out_of_range == 0.0,
        }
    }

    /// This rank's Σ δt ρᵏ u* · g × volume.
    fn body_work(&self, auxiliary: &Auxiliary<D>) -> f64 {
        let Setting { model, axes, grid, acceleration, .. } = self.setting;
        let along = |a: usize| {
            let [momentum] = sweep!(f64, grid.block.cells(), |p| Sum([
                axes.along(a).on_face(&self.old.density, p) * auxiliary.velocity[a].at(p)
            ]));
            momentum * acceleration[a]
        };
        let power = (0..D).filter(|&a| acceleration[a] != 0.0).fold(0.0, |sum, a| sum + along(a));
        power * self.dt * model.fluid.constants.molar_mass * grid.domain.cell_volume()
    }
}
