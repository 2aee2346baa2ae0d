//! The step count and the time, which lands exactly on output times and on the end.

use crate::case::{Interval, Length};
use serde::{Deserialize, Serialize};

/// Two times this close, relative to their size, are the same but for round-off.
const SAME_TIME: f64 = 1e-13;
/// A step grows by up to this fraction of itself, where it would leave no more than that before a stop time.
const SLIVER: f64 = 0.01;

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct Clock {
    pub step: u64,
    pub time: f64,
    /// The size of the last step.
    pub dt: f64,
    /// The step and the time since which all steps have had that size. Counting from there keeps
    /// round-off from piling up in the time.
    since: (u64, f64),
}

fn reaches(time: f64, target: f64) -> bool {
    time >= target * (1.0 - SAME_TIME)
}

impl Clock {
    pub fn at(step: u64, time: f64) -> Self {
        Self { step, time, ..Self::default() }
    }

    pub fn is_finished(&self, length: Length) -> bool {
        match length {
            Length::Steps(steps) => self.step >= steps,
            Length::End(end) => reaches(self.time, end),
        }
    }

    /// From 0 to 1.
    pub fn fraction_done(&self, length: Length) -> f64 {
        match length {
            Length::Steps(steps) => self.step as f64 / steps.max(1) as f64,
            Length::End(end) => self.time / end,
        }
    }

    pub fn is_on(&self, interval: Interval) -> bool {
        match interval {
            Interval::Never => false,
            Interval::Steps(every) => self.step.is_multiple_of(every),
            Interval::Seconds(interval) => self.time == (self.time / interval).round() * interval,
        }
    }

    /// The next time that no step may pass: the end, a snapshot's, or one of the rising `table_times`.
    pub fn stop_time(&self, length: Length, snapshots: Interval, table_times: &[f64]) -> f64 {
        let mut stop_time = if let Length::End(end) = length { end } else { f64::INFINITY };
        let snapshot = if let Interval::Seconds(interval) = snapshots {
            let nearest = (self.time / interval).round();
            Some(interval * if reaches(self.time, nearest * interval) { nearest + 1.0 } else { nearest })
        } else {
            None
        };
        let point = table_times.get(table_times.partition_point(|&point| reaches(self.time, point))).copied();
        // Of times that are the same but for round-off, the first in this order stands.
        for time in [snapshot, point].into_iter().flatten() {
            if !reaches(time, stop_time) {
                stop_time = time;
            }
        }
        stop_time
    }

    /// The clock after a step of `dt`, or of what lands on `stop_time` if that is near.
    pub fn after(&self, dt: f64, stop_time: f64) -> Self {
        let (step, since) = (self.step + 1, if dt == self.dt { self.since } else { (self.step, self.time) });
        match since.1 + (step - since.0) as f64 * dt {
            time if !reaches(time + SLIVER * dt, stop_time) => Self { step, time, dt, since },
            time if reaches(stop_time, time) && reaches(time, stop_time) => Self { step, time: stop_time, dt, since },
            _ => Self { step, time: stop_time, dt: stop_time - self.time, since: (step, stop_time) },
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ticks(dt: f64, length: Length, snapshots: Interval) -> Vec<Clock> {
        let next = |clock: &Clock| {
            (!clock.is_finished(length)).then(|| clock.after(dt, clock.stop_time(length, snapshots, &[])))
        };
        std::iter::successors(Some(Clock::default()), next).collect()
    }

    #[test]
    fn an_end_that_is_a_whole_number_of_steps_leaves_no_sliver() {
        for steps in [1, 3, 7, 100, 80_000] {
            let end = format!("{}e-13", 3 * steps).parse().unwrap();
            let clocks = ticks(3e-13, Length::End(end), Interval::Never);
            assert_eq!((clocks.len() - 1, clocks[steps].time, clocks[steps].dt), (steps, end, 3e-13));
        }
    }

    #[test]
    fn a_step_that_is_a_rounded_third_of_the_interval_leaves_no_sliver() {
        for dt in [3.333_333_33e-13, 3.33e-13, 3.34e-13] {
            let clocks = ticks(dt, Length::End(5e-12), Interval::Seconds(1e-12));
            assert_eq!((clocks.len() - 1, clocks[15].time), (15, 5e-12));
        }
    }

    #[test]
    fn steps_are_cut_to_land_on_output_times_and_on_the_end() {
        let interval = Interval::Seconds(1e-12);
        let clocks = ticks(3e-13, Length::End(2.5e-12), interval);
        let landed: Vec<f64> = clocks.iter().filter(|clock| clock.is_on(interval)).map(|clock| clock.time).collect();
        assert_eq!(landed, [0.0, 1e-12, 2e-12]);
        assert_eq!((clocks.len(), clocks[10].time), (11, 2.5e-12));
    }
}
