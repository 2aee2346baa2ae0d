//! Warnings during a run, each given rarely enough to be read.

use super::progress::Progress;
use super::simulation::{Flaw, Simulation};
use crate::case::Case;

pub(super) struct Watch {
    /// Steps that did not converge, and those in which the entropy fell.
    flawed: [u64; 2],
    has_warned_of_temperature: [bool; 2],
}

impl Watch {
    pub fn new(case: &Case) -> Self {
        Self {
            flawed: [0; 2],
            has_warned_of_temperature: case.starting_temperature_warnings().map(|warning| warning.is_some()),
        }
    }

    pub fn inspect<const D: usize>(&mut self, simulation: &Simulation<D>, flaw: Option<Flaw>, progress: &Progress) {
        let (step, totals) = (simulation.clock.step, &simulation.state.totals);
        if let Some(flaw) = flaw {
            let count = &mut self.flawed[usize::from(matches!(flaw, Flaw::EntropyFell))];
            *count += 1;
            if *count == 10_u64.pow(count.ilog10()) {
                progress.warn(format_args!(
                    "step {step}: {flaw} ({count} so far); use a smaller time.step, or set time.adaptive = true"
                ));
            }
        }
        let strays = simulation.case.stray_temperatures([totals.min_temperature, totals.max_temperature]);
        for (stray, has_warned) in strays.into_iter().zip(&mut self.has_warned_of_temperature) {
            if let Some(stray) = stray.filter(|_| !*has_warned) {
                progress.warn(format_args!("step {step}: {stray}"));
                *has_warned = true;
            }
        }
    }
}
