//! Where the wall time goes. Nothing that is computed depends on it.

use std::time::Instant;

#[derive(Clone, Copy)]
pub(crate) enum Stage {
    Coefficients,
    Mass,
    Momentum,
    Heat,
    Budgets,
    Output,
    Residual,
    Acceleration,
}

impl Stage {
    pub const NAMES: [&str; 8] =
        ["coefficients", "mass", "momentum", "heat", "budgets", "output", "residual", "acceleration"];
}

pub(crate) struct Stopwatch {
    last: Instant,
    /// In the order of `Stage`.
    pub seconds: [f64; 8],
}

impl Stopwatch {
    pub fn new() -> Self {
        Self { last: Instant::now(), seconds: [0.0; 8] }
    }

    /// Puts the time since the last lap down to `phase`.
    pub fn lap(&mut self, phase: Stage) {
        let now = Instant::now();
        self.seconds[phase as usize] += (now - self.last).as_secs_f64();
        self.last = now;
    }
}
