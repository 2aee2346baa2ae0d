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
mod past;
mod preconditioner;
mod residual;
#[cfg(test)]
mod tests;
mod unknowns;

pub(crate) use past::{Past, PastSteps};

use super::transport::Transport;
use super::{Fault, Phase, Report, Setting, State, Step, Stopwatch};
use crate::grid::{Lanes, Sum, sweep};
use anderson::{Anderson, PRODUCTS};
use past::Origin;
use preconditioner::Preconditioner;
use residual::{Equations, Terms};
use unknowns::{Unknowns, relative_rms, squares, temperature_scale};

/// The error's share of the distance from the predictor, for steps of first and second order.
const ERROR_SHARES: [f64; 2] = [0.5, 0.2];
/// How many more iterations a converged step gets if its entropy has fallen.
const EXTRA_ITERATIONS: usize = 8;
/// A relative correction this small is round-off.
const ROUND_OFF: f64 = 1e-11;

pub(crate) struct Coupled<const D: usize> {
    pub past: Past<D>,
    order: usize,
    accuracy: Option<f64>,
    origin: Origin<D>,
    transport: Transport<D>,
    solver: Solver<D>,
}

/// The nonlinear solver and its vectors.
struct Solver<const D: usize> {
    iterate: Unknowns<D>,
    terms: Terms<D>,
    residual: Unknowns<D, f32>,
    correction: Unknowns<D, f32>,
    preconditioner: Preconditioner<D>,
    anderson: Anderson,
    limits: Limits,
}

/// The iteration has converged when its correction has fallen by `reduction` or is under
/// `correction`, and the closure would move n and T by less than `closure`. All are relative.
#[derive(Clone, Copy)]
struct Limits {
    reduction: f64,
    correction: f64,
    closure: f64,
}

/// How large an iteration's correction is, over all ranks.
struct Measures {
    products: [f64; PRODUCTS],
    is_negligible: bool,
    closes_smoothly: bool,
}

impl<const D: usize> Coupled<D> {
    pub(super) fn new(setting: &Setting<D>, order: usize, accuracy: Option<f64>) -> Self {
        let (block, tolerance) = (setting.block(), setting.model.solver.tolerance);
        // Fixed steps may be short and many, so they leave less in each.
        let [correction, closure] = accuracy.map_or([1e-6, 0.1], |accuracy| [accuracy, 50.0 * accuracy]);
        let limits = Limits {
            reduction: tolerance,
            correction: (tolerance * correction).max(ROUND_OFF),
            closure: (tolerance * closure).max(100.0 * ROUND_OFF),
        };
        let solver = Solver {
            iterate: Unknowns::new(block),
            terms: Terms::new(block),
            residual: Unknowns::new(block),
            correction: Unknowns::new(block),
            preconditioner: Preconditioner::new(setting),
            anderson: Anderson::new::<D>(block),
            limits,
        };
        let (past, origin, transport) = (Past::new(block), Origin::new(block), Transport::new(&setting.grid));
        Self { past, order, accuracy, origin, transport, solver }
    }

    pub(super) fn step(
        &mut self,
        setting: &Setting<D>,
        stopwatch: &mut Stopwatch,
        old: &State<D>,
        new: &mut State<D>,
        dt: f64,
    ) -> Result<Report, Fault> {
        let Self { past, order, accuracy, origin, transport, solver } = self;
        let predictor = past.predictor(setting, old, dt, *order);
        predictor.write(&mut solver.iterate);
        transport.update(setting, &solver.iterate.density, &solver.iterate.temperature);
        if !(*order == 2 && past.extrapolate(setting, old, dt, origin)) {
            origin.set_to(setting, old, dt);
        }
        let error = |new: &State<D>| {
            accuracy.map_or(0.0, |accuracy| ERROR_SHARES[*order - 1] * predictor.distance(new) / accuracy)
        };
        let mut report = Report::default();
        loop {
            let step = Step { setting, transport, old_density: &origin.density, dt: origin.dt };
            solver.solve(&Equations { step, origin, wind: &old.velocity }, stopwatch, (old, new), error, &mut report)?;
            let needs_first_order =
                report.converged && report.is_accurate() && new.totals.entropy_fell(&old.totals, &report.inflow);
            if !(needs_first_order && origin.is_virtual) {
                return Ok(report);
            }
            origin.set_to(setting, old, dt);
        }
    }
}

impl<const D: usize> Solver<D> {
    /// Iterates from the current iterate, and leaves its closure in `new`.
    fn solve(
        &mut self,
        equations: &Equations<D>,
        stopwatch: &mut Stopwatch,
        (old, new): (&State<D>, &mut State<D>),
        error: impl Fn(&State<D>) -> f64,
        report: &mut Report,
    ) -> Result<(), Fault> {
        let (setting, most) = (equations.step.setting, equations.step.setting.model.solver.max_iterations);
        let (mut first_size, mut extra_iterations) = (0.0, 0);
        self.anderson.restart();
        for count in 1.. {
            equations.evaluate(&mut self.iterate, &mut self.terms, new, &mut self.residual);
            stopwatch.lap(Phase::Residual);
            if count == 1 {
                self.preconditioner.assemble(equations, &self.iterate, &self.terms, new);
                stopwatch.lap(Phase::Coefficients);
            }
            let Measures { products, is_negligible, closes_smoothly } = self.find_correction(setting, stopwatch, old);
            report.count([1; 4]);

            let size = products[PRODUCTS - 1].sqrt();
            first_size = if count == 1 { size } else { first_size };
            if std::env::var_os("TRACE").is_some() { eprintln!("  {count} {:.2e} {is_negligible} {closes_smoothly}", size / first_size); }
            report.converged = closes_smoothly && (is_negligible || size < self.limits.reduction * first_size);
            let is_last = count >= most + extra_iterations || !size.is_finite();
            if report.converged || is_last {
                report.inflow = equations.close(&self.iterate, &self.terms, new)?;
                report.error = error(new);
                stopwatch.lap(Phase::Budgets);
                let needs_more = report.converged && report.is_accurate() && new.totals.entropy_fell(&old.totals, &report.inflow);
                if !needs_more || extra_iterations == EXTRA_ITERATIONS {
                    break;
                }
                extra_iterations += 1;
            }
            self.anderson.update(setting, &mut self.iterate, (&self.correction, &self.preconditioner.weights), &products);
            stopwatch.lap(Phase::Acceleration);
        }
        Ok(())
    }

    /// Applies the preconditioner to the residuals, and measures both in one reduction.
    fn find_correction(&mut self, setting: &Setting<D>, stopwatch: &mut Stopwatch, old: &State<D>) -> Measures {
        let Self { iterate: x, residual: r, correction: d, preconditioner, anderson, limits, .. } = self;
        let (block, largest_warming) = (setting.block(), limits.closure * temperature_scale(&old.totals));
        let [rough_cells] = sweep!(f32, block.cells(), |p| {
            let compression = r.density.at(p).magnitude() - x.density.at(p) * p.all(limits.closure);
            let warming = (r.temperature.at(p) * preconditioner.closure_scale.at(p)).magnitude() - p.all(largest_warming);
            Sum([compression.at_least(warming).gate(p.all(1.0))])
        });
        preconditioner.apply(setting, stopwatch, r, d);
        let [changing_cells, du, u, dt] = sweep!(f32, block.cells(), |p| {
            let mut change = [p.zero(); D];
            for a in 0..D {
                change[a] = d.velocity[a].at(p);
            }
            let [du, u, dt] = squares(change, &x.velocity, d.temperature.at(p), p);
            let excess = d.density.at(p).magnitude() - x.density.at(p) * p.all(limits.correction);
            Sum([excess.gate(p.all(1.0)), du, u, dt])
        });
        let mut mine = [0.0; PRODUCTS + 5];
        mine[..5].copy_from_slice(&[rough_cells, changing_cells, du, u, dt]);
        mine[5..].copy_from_slice(&anderson.record(block, d, &preconditioner.weights));
        let [rough_cells, changing_cells, du, u, dt, products @ ..] = block.sum(mine);
        let is_negligible = changing_cells == 0.0 && relative_rms(setting, &old.totals, [du, u, dt]) < limits.correction;
        Measures { products, is_negligible, closes_smoothly: rough_cells == 0.0 }
    }
}
