//! The choice of the step's size. All that it reads is global, so all ranks choose alike.

use crate::case::Adaptive;
use serde::{Deserialize, Serialize};

/// No physics of a continuum is faster than this, in seconds.
pub(super) const SMALLEST_STEP: f64 = 1e-20;
const SAFETY: f64 = 0.9;
/// How fast the ceiling forgets a failure, per accepted step.
const RECOVERY: f64 = 1.02;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Control {
    proposal: f64,
    /// Somewhat under the last step that failed outright, which the error estimate cannot foresee.
    ceiling: f64,
}

impl Control {
    pub fn new(first_step: f64) -> Self {
        Self { proposal: first_step, ceiling: 1.0 }
    }

    /// The step to try, with `remaining` seconds to the next landmark. Two equal steps reach that
    /// better than a whole one and a sliver.
    pub fn propose(&self, adaptive: Adaptive, remaining: f64) -> f64 {
        match self.proposal.min(self.ceiling).min(adaptive.max_step) {
            dt if dt < remaining && remaining < 2.0 * dt => 0.5 * remaining,
            dt => dt,
        }
    }

    /// Whether a step with this estimate is accurate enough. The estimate grows as δt².
    pub fn accepts(&mut self, adaptive: Adaptive, dt: f64, error: f64) -> bool {
        let (room, is_accurate) = (adaptive.accuracy / error, error <= adaptive.accuracy);
        self.proposal = match is_accurate {
            // A step that was cut to land does not hold back the next one.
            true => (dt * SAFETY * room.sqrt()).min(self.proposal.min(self.ceiling).max(2.0 * dt)),
            // From rest, or where the flow turns, it grows only as δt.
            false => dt * (SAFETY * room).max(0.05),
        };
        self.ceiling = (self.ceiling * RECOVERY).min(1.0);
        is_accurate
    }

    pub fn retreat(&mut self, failed_dt: f64) {
        *self = Self { proposal: 0.25 * failed_dt, ceiling: 0.7 * failed_dt };
    }
}
