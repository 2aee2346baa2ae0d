//! What a launcher says of this process. One of another MPI starts many runs of one rank, which must not pass for one run.

use crate::error::{Error, Result};
use crate::grid::mpi_version;
use std::env;
use std::time::Duration;

/// In the order in which they are trusted, since `mpirun` inside a SLURM job leaves SLURM's own stale.
const SIZES: [&str; 4] = ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS"];
const RANKS: [&str; 4] = ["OMPI_COMM_WORLD_RANK", "PMIX_RANK", "PMI_RANK", "SLURM_PROCID"];

pub(super) struct Launcher {
    /// How many ranks it started, with the variable that says so.
    ranks: Option<(&'static str, usize)>,
    is_first: bool,
}

impl Launcher {
    /// Call this before MPI starts, since that sets some of the same variables.
    pub fn read() -> Self {
        let ranks = SIZES.into_iter().find_map(|name| Some((name, env::var(name).ok()?.parse().ok()?)));
        // In the shell of `srun --pty`, the step's other tasks run nothing.
        let is_shell = |name: &str| name.starts_with("SLURM") && env::var_os("SLURM_PTY_PORT").is_some();
        let is_first = RANKS.into_iter().find_map(env::var_os).is_none_or(|rank| rank == "0");
        Self { ranks: ranks.filter(|(name, _)| !is_shell(name)), is_first }
    }

    /// Refuses a run that has fewer ranks than were started.
    pub fn check_ranks(&self, ranks: usize) -> Result<()> {
        let Some((name, given)) = self.ranks.filter(|&(_, given)| given > ranks) else { return Ok(()) };
        Err(Error::Input(format!(
            "the launcher started {given} ranks ({name}), but this run has {ranks}. The program is linked to {}, so \
             start it with that library's mpirun, or with srun --mpi=pmix. If each process is meant to run its own case, \
             set MENISCUS_ALONE=1",
            mpi_version()
        )))
    }

    /// For an error that all processes find without MPI. Only the first one tells it.
    pub fn speak_once(&self, speak: impl FnOnce(), is_error: bool) {
        if self.is_first {
            speak();
        } else if is_error {
            // The launcher ends all ranks as soon as one fails, which could cut the message off.
            std::thread::sleep(Duration::from_secs(1));
        }
    }
}
