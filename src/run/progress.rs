//! How far the run is: a bar on a terminal, and a line now and then in a batch log.

use super::simulation::Simulation;
use indicatif::{FormattedDuration, ProgressBar, ProgressFinish, ProgressStyle};
use std::io::IsTerminal;
use std::time::{Duration, Instant};

const BAR_LENGTH: f64 = 1e4;

pub(super) struct Progress {
    bar: Option<ProgressBar>,
    started: Instant,
    fraction_at_start: f64,
    next_showing: Duration,
}

impl Progress {
    pub fn start<const D: usize>(simulation: &Simulation<D>, is_root: bool) -> Self {
        let bar = (is_root && log::log_enabled!(log::Level::Info) && std::io::stderr().is_terminal()).then(|| {
            let style = ProgressStyle::with_template("{wide_bar} {msg}").expect("the template is well formed");
            ProgressBar::new(BAR_LENGTH as u64).with_style(style).with_finish(ProgressFinish::AndClear)
        });
        let fraction_at_start = simulation.clock.fraction_done(simulation.case.time.length);
        let mut progress = Self { bar, started: Instant::now(), fraction_at_start, next_showing: Duration::ZERO };
        progress.next_showing = progress.pause(Duration::ZERO);
        progress
    }

    /// Lines come ever more rarely, so that days of running fill no disk.
    fn pause(&self, elapsed: Duration) -> Duration {
        if self.bar.is_some() {
            Duration::from_millis(100)
        } else {
            (elapsed / 4).clamp(Duration::from_secs(2), Duration::from_secs(600))
        }
    }

    pub fn show<const D: usize>(&mut self, simulation: &Simulation<D>) {
        let elapsed = self.started.elapsed();
        if elapsed < self.next_showing || !log::log_enabled!(log::Level::Info) {
            return;
        }
        self.next_showing = elapsed + self.pause(elapsed);
        let (clock, fraction) = (&simulation.clock, simulation.clock.fraction_done(simulation.case.time.length));
        let left =
            Duration::try_from_secs_f64(elapsed.as_secs_f64() * (1.0 - fraction) / (fraction - self.fraction_at_start))
                .unwrap_or_default();
        // Nothing tells when a run will become steady, so such a run shows how much it still changes.
        let outlook = match (simulation.case.time.steady, simulation.steadiness.change) {
            (Some(wanted), Some(change)) => format!(", changing by {change:.1e} where time.steady is {wanted:e}"),
            (Some(_), None) => String::new(),
            (None, _) => format!(", {:.0} %, {} left", 100.0 * fraction, FormattedDuration(left)),
        };
        let line = format!("step {}, {:.4e} s{outlook}", clock.step, clock.time);
        match &self.bar {
            Some(bar) => {
                bar.set_position((fraction * BAR_LENGTH) as u64);
                bar.set_message(line);
            }
            None => log::info!("{line}"),
        }
    }

    pub fn warn(&self, message: std::fmt::Arguments) {
        match &self.bar {
            Some(bar) => bar.suspend(|| log::warn!("{message}")),
            None => log::warn!("{message}"),
        }
    }
}
