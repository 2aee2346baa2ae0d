//! Notices a run that crawls, and says what holds its steps back and where.

use super::failure::{Hindrance, StepFailure};
use super::simulation::Simulation;
use crate::case::Length;

/// A run crawls if something other than accuracy has held back this many of its last 64 steps.
const HELD_STEPS: u32 = 48;
/// Its steps have collapsed if this many in a row are this much shorter than an earlier one, or than the time left.
const COLLAPSED_STEPS: u64 = 2000;
const COLLAPSE: [f64; 2] = [1e-3, 1e-6];
/// A step of this fraction of the time so far, or of the time left, is no crawl.
const BRISK_FRACTION: f64 = 0.01;

#[derive(Default)]
pub(super) struct Crawl {
    /// One bit for each of the last steps that was hindered, and the last hindrance.
    hindered: u64,
    hindrance: Option<Hindrance>,
    longest_step: f64,
    collapsed_steps: u64,
    /// The next warning comes no sooner than this step.
    quiet_until: u64,
}

impl Crawl {
    /// Takes in the last step. It is collective.
    pub fn warning<const D: usize>(&mut self, simulation: &Simulation<D>) -> Option<String> {
        let Simulation { case, scheme, state, attempt: before, clock, .. } = simulation;
        let (max_step, dt) = (case.time.adaptive?.max_step, clock.dt);
        let left = if let Length::End(end) = case.time.length { Some(end - clock.time) } else { None };
        self.hindered = self.hindered << 1 | u64::from(simulation.hindrance.is_some());
        self.hindrance = simulation.hindrance.or(self.hindrance);
        self.longest_step = self.longest_step.max(dt);
        let is_short =
            dt < (COLLAPSE[0] * self.longest_step).max(COLLAPSE[1] * left.unwrap_or(0.0)) && dt < 0.5 * max_step;
        self.collapsed_steps = if is_short { self.collapsed_steps + 1 } else { 0 };
        let hindrance = self.hindrance.filter(|_| self.hindered.count_ones() >= HELD_STEPS);
        let is_brisk = dt > BRISK_FRACTION * left.unwrap_or(clock.time);
        if clock.step < self.quiet_until || is_brisk || hindrance.is_none() && self.collapsed_steps < COLLAPSED_STEPS {
            return None;
        }
        self.quiet_until = 10 * clock.step;
        let outlook = left.map_or(String::new(), |left| format!(", so the end is {:.0e} steps away", left / dt));
        let cause = match (hindrance, scheme.least_converged()) {
            (Some(Hindrance::Failure(StepFailure::Fault(fault))), _) => {
                format!("in longer steps {fault}; use finer cells there")
            }
            (Some(hindrance), Some(place)) => {
                let symptom = match hindrance {
                    Hindrance::Failure(failure) => format!("in longer steps {failure}"),
                    Hindrance::ManyIterations => "they take half of solver.max_iterations or more".into(),
                };
                format!(
                    "{symptom}, and the {} converges slowest in {place}; raise solver.max_iterations, which is {}, or use finer cells there",
                    place.quantity, case.model.solver.max_iterations
                )
            }
            _ => {
                let place = state.fastest_change(&scheme.problem, before);
                format!(
                    "time.accuracy sets them, and the {} changes fastest in {place}; finer cells there may help",
                    place.quantity
                )
            }
        };
        Some(format!("the steps are held back at {dt:.1e} s{outlook}: {cause}"))
    }
}
