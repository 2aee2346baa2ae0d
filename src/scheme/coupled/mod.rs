//! The coupled step: a fully implicit step of second order, for n, u and T at once.
//!
//! It starts from a predictor, and drives the residuals down by Anderson's iteration with a multigrid
//! preconditioner. The closure then makes mass and energy exact. The distance from the predictor
//! estimates the error.
//!
//! The second law is checked here, and not proved. Near rest, the closure's noise or an overshoot of
//! the second order can lower the entropy. The step then iterates further, and next falls back to
//! first order. Only after that does it report the fall, so that an adaptive run shortens it.

mod anderson;
#[cfg(feature = "benchmark")]
mod benchmark;
mod nonlinear;
mod open;
mod past;
mod preconditioner;
mod predictor;
mod residual;
#[cfg(test)]
mod tests;
mod unknowns;

pub(crate) use past::{Past, PastSteps};

use super::terms::transport::Transport;
use super::{Fault, Problem, Report, State, Step, Stopwatch};
use nonlinear::NonlinearSolver;
use past::BaseState;
use residual::Equations;
use unknowns::Unknowns;

/// An iteration that has not converged after this many rounds has lost its way.
const DIVERGED_ITERATIONS: usize = 30;
/// A fixed step that fails is tried in at most this many parts, of about this share of it or more.
const MOST_PARTS: usize = 100;
const SMALLEST_PART: f64 = 1e-6;

pub(crate) struct Coupled<const D: usize> {
    pub past: Past<D>,
    order: usize,
    accuracy: Option<f64>,
    base: BaseState<D>,
    transport: Transport<D>,
    solver: NonlinearSolver<D>,
    /// Where a part of a fixed step starts.
    part_start: Unknowns<D>,
}

impl<const D: usize> Coupled<D> {
    pub(super) fn new(problem: &Problem<D>, order: usize, accuracy: Option<f64>) -> Self {
        let (block, solver) = (problem.block(), NonlinearSolver::new(problem, accuracy));
        let (past, base, transport) = (Past::new(block), BaseState::new(block), Transport::new(&problem.grid));
        Self { past, order, accuracy, base, transport, solver, part_start: Unknowns::new(block) }
    }

    pub(super) fn step(
        &mut self,
        problem: &Problem<D>,
        stopwatch: &mut Stopwatch,
        old: &State<D>,
        new: &mut State<D>,
        dt: f64,
    ) -> Result<Report, Fault> {
        let Self { past, order, accuracy, base, transport, solver, part_start } = self;
        if problem.block().has_inactive_cells() {
            // No kernel of this step visits those cells, so they keep their old values.
            new.density.copy_from(&old.density);
            new.temperature.copy_from(&old.temperature);
        }
        let predictor = past.predictor(problem, old, dt, *order);
        let error = |x: &Unknowns<D>, new: &State<D>| {
            accuracy.map_or(0.0, |accuracy| predictor.error(x, &new.totals, *order) / accuracy)
        };
        let mut solve =
            |solver: &mut NonlinearSolver<D>, base: &BaseState<D>, new: &mut State<D>, report: &mut Report| {
                problem.impose_inlets(&mut solver.iterate.velocity);
                transport.update(problem, &solver.iterate.density, &solver.iterate.temperature);
                let step = Step::new(problem, transport, &base.density, base.dt);
                solver.solve(
                    &Equations { step, base, upwind_velocity: &old.velocity },
                    stopwatch,
                    (old, new),
                    error,
                    report,
                )
            };
        let mut report = Report::default();

        predictor.write(&mut solver.iterate);
        if !(*order == 2 && past.extrapolate(problem, old, dt, base)) {
            base.set_to(problem, old, dt);
        }
        let solved = solve(solver, base, new, &mut report);

        let has_diverged = solved.is_err() || !report.converged && report.iterations[0] >= DIVERGED_ITERATIONS;
        if has_diverged && accuracy.is_none() {
            // A fixed step cannot be refused, so it is taken in parts of first order.
            past.predictor(problem, old, dt, 0).write(part_start);
            base.set_to(problem, old, dt);
            let (mut left, mut part) = (dt, 0.25 * dt);
            for tries in 1.. {
                base.dt = if tries < MOST_PARTS && 1.5 * part < left { part } else { left };
                solver.iterate.copy_from(part_start);
                let solved = solve(solver, base, new, &mut report);
                if tries == MOST_PARTS || base.dt < SMALLEST_PART * dt {
                    solved?;
                } else if solved.is_err() || !report.converged {
                    part = 0.25 * base.dt;
                    continue;
                }
                (left, part) = (left - base.dt, 2.0 * base.dt);
                if left == 0.0 {
                    return Ok(report);
                }
                base.set_to(problem, new, part);
                base.inflow = report.inflow;
                part_start.copy_from(&solver.iterate);
            }
        }
        solved?;

        let is_sound = report.converged && report.is_accurate();
        if is_sound && base.is_virtual && new.totals.entropy_fell(&old.totals, &report.inflow) {
            base.set_to(problem, old, dt);
            solve(solver, base, new, &mut report)?;
        }
        Ok(report)
    }

    pub(super) fn accept(&mut self, problem: &Problem<D>, old: &State<D>, dt: f64, report: &Report) {
        self.past.push(problem, old, &self.solver.iterate, dt, report.inflow);
    }
}
