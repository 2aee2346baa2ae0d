//! The program. It prepares the environment, which the libraries read before `meniscus` could change it safely.

use std::env;
use std::process::ExitCode;

/// Many cluster file systems have no locks, and the output folder has a lock of its own.
const ANYWHERE: &[(&str, &str)] = &[("HDF5_USE_FILE_LOCKING", "FALSE")];
/// HDF5 uses no shared file pointer, but Open MPI insists on one. Its default on one node is a
/// semaphore that all runs share and a killed one can keep, and its next choice crashes on long paths.
const ON_ONE_NODE: &[(&str, &str)] = &[("OMPI_MCA_sharedfp", "individual")];
/// One process needs no daemon and no network.
const ALONE: &[(&str, &str)] =
    &[("OMPI_MCA_ess_singleton_isolated", "1"), ("OMPI_MCA_pml", "ob1"), ("OMPI_MCA_btl", "self")];
/// How the names start by which a launcher makes a process one of its ranks.
const OF_LAUNCHERS: &[&str] = &[
    "OMPI_COMM_",
    "OMPI_MCA_ess",
    "OMPI_MCA_orte_",
    "OMPI_MCA_pmix",
    "OMPI_APP_CTX_",
    "PMIX_",
    "PMI_",
    "HYDI_",
    "MV2_COMM_",
    "SLURM_STEP",
];

fn remove(is_removed: impl Fn(&str) -> bool) {
    for (name, _) in env::vars_os().filter(|(name, _)| name.to_str().is_some_and(&is_removed)) {
        // SAFETY: no other thread exists yet.
        unsafe { env::remove_var(name) };
    }
}

fn main() -> ExitCode {
    if env::var_os("MENISCUS_ALONE").is_some_and(|value| !value.is_empty() && value != "0") {
        remove(|name| OF_LAUNCHERS.iter().any(|start| name.starts_with(start)) || name == "SLURM_PROCID");
    }
    let is_alone = ["OMPI_COMM_WORLD_SIZE", "PMIX_RANK", "PMI_RANK"].iter().all(|name| env::var_os(name).is_none());
    if is_alone && mpi::environment::library_version().is_ok_and(|version| version.starts_with("Open MPI")) {
        // By this name Open MPI 4 would take the process for a rank of `srun`, and abort for want of its PMI.
        remove(|name| name == "SLURM_NODELIST");
    }
    let ranks = env::var_os("OMPI_COMM_WORLD_SIZE");
    let is_on_one_node = is_alone || ranks.is_some() && ranks == env::var_os("OMPI_COMM_WORLD_LOCAL_SIZE");
    // The user's own values win.
    for (defaults, apply) in [(ANYWHERE, true), (ON_ONE_NODE, is_on_one_node), (ALONE, is_alone)] {
        for (name, value) in defaults.iter().filter(|(name, _)| apply && env::var_os(name).is_none()) {
            // SAFETY: no other thread exists yet.
            unsafe { env::set_var(name, value) };
        }
    }
    meniscus::command_line(env::args_os())
}
