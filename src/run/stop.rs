//! Requests to stop: signals and the limit on wall time.

use signal_hook::consts::{SIGINT, SIGTERM, SIGUSR1, SIGXFSZ};
use signal_hook::flag;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

pub(crate) struct Stop {
    is_signalled: Arc<AtomicBool>,
    started: Instant,
    limit: Option<Duration>,
}

impl Stop {
    pub fn listen(limit: Option<Duration>) -> Self {
        let is_signalled = Arc::new(AtomicBool::new(false));
        for signal in [SIGUSR1, SIGTERM, SIGINT] {
            flag::register(signal, is_signalled.clone()).expect("these signals can be caught");
        }
        // Once it is caught, a limit on file size fails the write and does not kill the process.
        flag::register(SIGXFSZ, Arc::default()).expect("this signal can be caught");
        Self { is_signalled, started: Instant::now(), limit }
    }

    pub(super) fn elapsed(&self) -> Duration {
        self.started.elapsed()
    }

    /// On this rank; the others may not know yet.
    pub(super) fn is_wanted(&self) -> bool {
        self.is_signalled.load(Ordering::Relaxed) || self.limit.is_some_and(|limit| self.elapsed() >= limit)
    }
}
