//! The choice of the step's size. All that it reads is global, so all ranks choose alike.

use crate::case::Adaptive;
use crate::scheme::Report;
use serde::{Deserialize, Serialize};

const SAFETY: f64 = 0.9;
const LARGEST_GROWTH: f64 = 2.0;
const MANY_ITERATIONS: usize = 30;
/// How fast the ceiling forgets a failure, per accepted step.
const RECOVERY: f64 = 1.1;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct StepControl {
    proposal: f64,
    /// Somewhat under the last step that failed outright, which the error estimate cannot foresee.
    ceiling: f64,
}

impl StepControl {
    pub fn new(first_step: f64) -> Self {
        Self { proposal: first_step, ceiling: 1.0 }
    }

    /// The step to try, with `remaining` seconds to the next stop time. A few equal steps reach that
    /// better than whole ones and a sliver.
    pub fn propose(&self, adaptive: Adaptive, remaining: f64) -> f64 {
        match self.proposal.min(self.ceiling).min(adaptive.max_step) {
            // A remainder that is whole steps but for round-off needs no further one.
            dt if remaining < 3.0 * dt => (remaining / (remaining / dt - 1e-9).ceil().max(1.0)).min(dt * (1.0 + 1e-8)),
            dt => dt,
        }
    }

    /// Sets the next step from the error of a step of `dt`, which grows as δt^(order + 1).
    pub fn update_proposal(&mut self, adaptive: Adaptive, dt: f64, report: &Report, max_iterations: usize) {
        let step_factor = report.error.powf(-1.0 / (adaptive.order + 1) as f64);
        if report.is_accurate() {
            // Longer steps take more iterations, so one that needs many is not lengthened.
            let needed_many_iterations =
                report.iterations.outer >= max_iterations.min(MANY_ITERATIONS).max(max_iterations / 2);
            self.proposal = dt * (SAFETY * step_factor).min(if needed_many_iterations { 1.0 } else { LARGEST_GROWTH });
            self.ceiling = (self.ceiling * RECOVERY).min(1.0);
        } else {
            self.proposal = dt * (0.8 * step_factor).max(0.2);
        }
    }

    /// After a step that failed for another reason than its error.
    pub fn reduce_after_failure(&mut self, failed_dt: f64) {
        *self = Self { proposal: 0.5 * failed_dt, ceiling: 0.7 * failed_dt };
    }
}
