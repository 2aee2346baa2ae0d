//! Requests to stop: signals, the stop file, and the limit on wall time.

use signal_hook::consts::{SIGINT, SIGTERM, SIGUSR1, SIGXFSZ};
use signal_hook::flag;
use std::cell::Cell;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

/// The stop file is looked for this often, which spares a parallel file system.
const LOOK_INTERVAL: Duration = Duration::from_millis(250);

#[derive(Clone, Copy, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Cause {
    Signal,
    StopFile,
    WallTime,
}

pub(crate) struct Stop {
    is_signalled: Arc<AtomicBool>,
    started: Instant,
    limit: Option<Duration>,
    file: PathBuf,
    next_look: Cell<Duration>,
    has_seen_file: Cell<bool>,
}

impl Stop {
    /// The stop file is the file `stop` in `folder`.
    pub fn listen(limit: Option<Duration>, folder: &Path) -> Self {
        let is_signalled = Arc::new(AtomicBool::new(false));
        for signal in [SIGUSR1, SIGTERM, SIGINT] {
            flag::register(signal, is_signalled.clone()).expect("these signals can be caught");
        }
        // Once it is caught, a limit on file size fails the write and does not kill the process.
        flag::register(SIGXFSZ, Arc::default()).expect("this signal can be caught");
        let (next_look, has_seen_file) = Default::default();
        Self { is_signalled, started: Instant::now(), limit, file: folder.join("stop"), next_look, has_seen_file }
    }

    pub(super) fn elapsed(&self) -> Duration {
        self.started.elapsed()
    }

    /// For rank 0 alone.
    pub(super) fn look_for_file(&self) {
        if self.elapsed() >= self.next_look.get() && !self.has_seen_file.get() {
            self.next_look.set(self.elapsed() + LOOK_INTERVAL);
            self.has_seen_file.set(self.file.is_file());
        }
    }

    /// For rank 0, when the run ends. Otherwise the file would stop the next run too.
    pub(super) fn remove_file(&self) {
        _ = std::fs::remove_file(&self.file);
    }

    /// On this rank. The others may not know yet.
    pub(super) fn cause(&self) -> Option<Cause> {
        let causes = [
            (self.has_seen_file.get(), Cause::StopFile),
            (self.is_signalled.load(Ordering::Relaxed), Cause::Signal),
            (self.limit.is_some_and(|limit| self.elapsed() >= limit), Cause::WallTime),
        ];
        causes.into_iter().find_map(|(holds, cause)| holds.then_some(cause))
    }
}
