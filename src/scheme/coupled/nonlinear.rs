//! The iteration that solves r(x) = 0 in the coupled step, and the tests that end it.
//!
//! ```text
//! d = P⁻¹ r(x)        x ← Anderson's combination of x + d and the earlier iterates
//! ```
//!
//! The conservative update replaces n by n + r_n, and T by about T + δt r_T/c_v. The iteration ends only when both
//! that update and the correction d are small.

use super::anderson::{Anderson, PRODUCTS};
use super::preconditioner::Preconditioner;
use super::residual::{Equations, Intermediates};
use super::unknowns::{Unknowns, relative_rms, squares, temperature_scale};
use crate::grid::{Lanes, Sum, sweep};
use crate::scheme::{Fault, Problem, Report, Stage, State, Step, Stopwatch};

/// The most further iterations that a converged step takes while its update is too large or its entropy has fallen.
const EXTRA_ITERATIONS: usize = 20;
/// The update should be under this share of the step's change, so that it dies away at rest.
const UPDATE_SHARE: f64 = 0.03;
/// A relative update this small cannot show in the entropy.
const NEGLIGIBLE_UPDATE: f64 = 1e-9;
/// A relative correction this small is round-off.
const ROUND_OFF: f64 = 1e-11;

pub(super) struct NonlinearSolver<const D: usize> {
    pub iterate: Unknowns<D>,
    terms: Intermediates<D>,
    residual: Unknowns<D, f32>,
    correction: Unknowns<D, f32>,
    preconditioner: Preconditioner<D>,
    anderson: Anderson,
    limits: Limits,
}

/// The iteration has converged when its correction has fallen by `reduction` or is under
/// `correction`, and the conservative update would move n and T by less than `update`. All are relative.
#[derive(Clone, Copy)]
struct Limits {
    reduction: f64,
    correction: f64,
    update: f64,
    /// The largest rms correction at convergence. It keeps the algebraic error well under the error in time.
    algebraic_error: f64,
}

/// How large an iteration's correction is, over all ranks.
struct Measures {
    products: [f64; PRODUCTS],
    /// Whether the correction is under `Limits::correction`, and under `Limits::algebraic_error`.
    is_correction_negligible: bool,
    is_correction_within_accuracy: bool,
    /// Whether the conservative update is under `Limits::update` in every cell.
    is_update_small: bool,
    /// Whether the update is small against the step's own change.
    is_update_negligible: bool,
}

impl<const D: usize> NonlinearSolver<D> {
    pub fn new(problem: &Problem<D>, accuracy: Option<f64>) -> Self {
        let (block, tolerance) = (problem.block(), problem.model.solver.tolerance);
        // Fixed steps may be short and many, so each gets tighter limits.
        let [correction, update] = accuracy.map_or([1e-6, 0.1], |accuracy| [accuracy, 50.0 * accuracy]);
        let limits = Limits {
            reduction: tolerance,
            algebraic_error: accuracy.map_or(f64::INFINITY, |accuracy| (0.05 * accuracy).max(ROUND_OFF)),
            correction: (tolerance * correction).max(ROUND_OFF),
            update: (tolerance * update).max(100.0 * ROUND_OFF),
        };
        Self {
            iterate: Unknowns::new(block),
            terms: Intermediates::new(block),
            residual: Unknowns::new(block),
            correction: Unknowns::new(block),
            preconditioner: Preconditioner::new(problem),
            anderson: Anderson::new::<D>(block),
            limits,
        }
    }

    /// Iterates from the current iterate, and leaves its conservative update in `new`.
    pub fn solve(
        &mut self,
        equations: &Equations<D>,
        stopwatch: &mut Stopwatch,
        (old, new): (&State<D>, &mut State<D>),
        error: impl Fn(&Unknowns<D>, &State<D>) -> f64,
        report: &mut Report,
    ) -> Result<(), Fault> {
        let (problem, most) = (equations.step.problem, equations.step.problem.model.solver.max_iterations);
        let (mut first_size, mut last) = (0.0, most);
        self.anderson.restart();
        for count in 1.. {
            equations.evaluate(&mut self.iterate, &mut self.terms, new, &mut self.residual);
            stopwatch.lap(Stage::Residual);
            if count == 1 {
                self.preconditioner.assemble(equations, &self.iterate, &self.terms, new);
                stopwatch.lap(Stage::Coefficients);
            }
            let measures = self.find_correction(&equations.step, stopwatch, old);
            report.iterations.count_outer(1, 1, 1);

            let size = measures.products[PRODUCTS - 1].sqrt();
            first_size = if count == 1 { size } else { first_size };
            log::trace!("iteration {count}: correction {size:.2e}");
            let has_fallen = measures.is_correction_negligible || size < self.limits.reduction * first_size;
            report.converged = has_fallen && measures.is_correction_within_accuracy && measures.is_update_small;
            if report.converged {
                last = last.min(count + EXTRA_ITERATIONS);
            }
            let is_last = count >= most || count >= last && report.converged || !size.is_finite();
            if report.converged && measures.is_update_negligible || is_last {
                report.inflow = equations.apply_conservative_update(&self.iterate, &self.terms, new)?;
                if !size.is_finite() {
                    return Err(Fault::Overflow("coupled"));
                }
                report.error = error(&self.iterate, new);
                stopwatch.lap(Stage::Budgets);
                if is_last || !(report.is_accurate() && new.totals.entropy_fell(&old.totals, &report.inflow)) {
                    break;
                }
            }
            self.anderson.update(
                problem,
                &mut self.iterate,
                (&self.correction, &self.preconditioner.weights),
                &measures.products,
            );
            stopwatch.lap(Stage::Acceleration);
        }
        Ok(())
    }

    /// Applies the preconditioner to the residuals, and measures both in one reduction.
    fn find_correction(&mut self, step: &Step<D>, stopwatch: &mut Stopwatch, old: &State<D>) -> Measures {
        let Step { problem, dt, .. } = *step;
        let Self { iterate: x, residual: r, correction: d, preconditioner, anderson, limits, .. } = self;
        let (block, largest_warming) = (problem.block(), limits.update * temperature_scale(&old.totals));
        let update_sums = sweep!(f64, block.active(), |p| {
            let (n, temperature, scale) = (x.density.at(p), x.temperature.at(p), preconditioner.update_scale.at(p));
            let update = [r.density.at(p), r.temperature.at(p) * scale];
            let excess = (update[0].magnitude() - n * p.all(limits.update))
                .at_least(update[1].magnitude() - p.all(largest_warming));
            // Twice the free energy of a small change in n and T is ∂μ/∂n δn² + c_v/T δT².
            let (density_weight, capacity) = (
                preconditioner.weights.density.at(p),
                scale.gate(p.all(dt / problem.min_spacing_squared) / (scale * temperature)),
            );
            let change = [(n - old.density.at(p)) * density_weight, temperature - old.temperature.at(p)];
            let compression = update[0] * density_weight;
            Sum([
                excess.gate(p.all(1.0)),
                compression * compression + capacity * update[1] * update[1],
                change[0] * change[0] + capacity * change[1] * change[1],
            ])
        });
        preconditioner.apply(problem, stopwatch, r, d);
        let correction_sums = sweep!(f32, block.active(), |p| {
            let mut change = [p.zero(); D];
            for a in 0..D {
                change[a] = d.velocity[a].at(p);
            }
            let [du_squared, u_squared, dtemp_squared] = squares(change, &x.velocity, d.temperature.at(p), p);
            let excess = d.density.at(p).magnitude() - x.density.at(p) * p.all(limits.correction);
            Sum([excess.gate(p.all(1.0)), du_squared, u_squared, dtemp_squared])
        });
        let mut mine = [0.0; PRODUCTS + 7];
        mine[..3].copy_from_slice(&update_sums);
        mine[3..7].copy_from_slice(&correction_sums);
        mine[7..].copy_from_slice(&anderson.record(block, d, &preconditioner.weights));
        let [large_update_cells, update_energy, change, rest @ ..] = block.sum(mine);
        let [large_correction_cells, du_squared, u_squared, dtemp_squared, products @ ..] = rest;
        let rms = relative_rms(problem, &old.totals, [du_squared, u_squared, dtemp_squared], 1.0);
        let sum_of_nrt = old.totals.sum_of_nrt / problem.grid.domain.cell_volume();
        let is_update_negligible =
            update_energy < (UPDATE_SHARE.powi(2) * change).max(NEGLIGIBLE_UPDATE.powi(2) * sum_of_nrt);
        Measures {
            products,
            is_correction_negligible: large_correction_cells == 0.0 && rms < limits.correction,
            is_correction_within_accuracy: rms < limits.algebraic_error,
            is_update_small: large_update_cells == 0.0,
            is_update_negligible,
        }
    }
}
