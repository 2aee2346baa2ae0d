//! Warnings during a run, each given rarely enough to be read.

use super::progress::Progress;
use super::simulation::{Simulation, StepFailure};
use crate::case::Case;
use crate::scheme::{Stepping, Totals};

/// An interface counts as moving while it is faster than this, in m/s.
const MOVING_SPEED: f64 = 1.0;
/// A measurement takes a reduction, so the interface is measured only every so many steps.
const SPLIT_STEPS_BETWEEN: u64 = 32;
const COUPLED_STEPS_BETWEEN: u64 = 4;

pub(super) struct Monitor {
    /// How far the interface may still move before its numerical drag is worth a warning.
    free_travel: Option<f64>,
    /// Steps that did not converge, and those in which the entropy fell.
    failure_counts: [u64; 2],
    has_warned_of_temperature: [bool; 3],
    /// A density under this one is a vacuum, which is watched for only where a side has a given velocity.
    vacuum: Option<f64>,
}

impl Monitor {
    pub fn new(case: &Case, totals: &Totals) -> Self {
        let mut openings = case.model.conditions.iter().filter_map(|condition| condition.opening.as_ref());
        Self {
            vacuum: openings.any(|opening| opening.has_given_velocity).then_some(1e-4 * totals.min_density),
            free_travel: case.resolution().filter(|_| !case.drives_an_interface()).map(|found| 2.0 * found.thickness),
            failure_counts: [0; 2],
            has_warned_of_temperature: case.starting_temperature_warnings().map(|warning| warning.is_some()),
        }
    }

    pub fn inspect<const D: usize>(
        &mut self,
        simulation: &Simulation<D>,
        failure: Option<StepFailure>,
        progress: &Progress,
    ) {
        let (step, totals) = (simulation.clock.step, &simulation.state.totals);
        if let Some(failure) = failure {
            let count = &mut self.failure_counts[usize::from(matches!(failure, StepFailure::EntropyFell))];
            *count += 1;
            if *count == 10_u64.pow(count.ilog10()) {
                progress.warn(format_args!(
                    "step {step}: {failure} ({count} so far); use a smaller time.step, or set time.adaptive = true"
                ));
            }
        }
        if self.vacuum.take_if(|vacuum| totals.min_density < *vacuum).is_some() {
            progress.warn(format_args!(
                "step {step}: a side with a given velocity is pumping a pore empty, so the steps will become ever shorter; \
                 give that side a pressure alone, or close the pore with a solid"
            ));
        }
        self.follow_interface(simulation, progress);
        let warnings = simulation.case.temperature_warnings([totals.min_temperature, totals.max_temperature]);
        for (warning, has_warned) in warnings.into_iter().zip(&mut self.has_warned_of_temperature) {
            if let Some(warning) = warning.filter(|_| !*has_warned) {
                progress.warn(format_args!("step {step}: {warning}"));
                *has_warned = true;
            }
        }
    }

    fn follow_interface<const D: usize>(&mut self, simulation: &Simulation<D>, progress: &Progress) {
        let Simulation { case, scheme, state, attempt: before, clock, .. } = simulation;
        let every = if case.time.stepping == Stepping::Split { SPLIT_STEPS_BETWEEN } else { COUPLED_STEPS_BETWEEN };
        let Some(left) = self.free_travel.as_mut().filter(|_| clock.step.is_multiple_of(every)) else { return };
        let travel = state.interface_travel(&scheme.problem, before);
        if travel > MOVING_SPEED * clock.dt {
            *left -= travel * every as f64;
        }
        if *left < 0.0 {
            self.free_travel = None;
            for warning in case.moving_interface_warnings() {
                progress.warn(format_args!("step {}: {warning}", clock.step));
            }
        }
    }
}
