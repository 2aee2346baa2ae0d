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

fn main() -> ExitCode {
    let is_alone = ["OMPI_COMM_WORLD_SIZE", "PMIX_RANK", "PMI_RANK"].iter().all(|name| env::var_os(name).is_none());
    let ranks = env::var_os("OMPI_COMM_WORLD_SIZE");
    let is_on_one_node = is_alone || ranks.is_some() && ranks == env::var_os("OMPI_COMM_WORLD_LOCAL_SIZE");
    // The libraries read these from the environment alone. The user's own values win.
    for (defaults, apply) in [(ANYWHERE, true), (ON_ONE_NODE, is_on_one_node), (ALONE, is_alone)] {
        for (name, value) in defaults.iter().filter(|(name, _)| apply && env::var_os(name).is_none()) {
            // SAFETY: no other thread exists yet.
            unsafe { env::set_var(name, value) };
        }
    }
    meniscus::command_line(env::args_os())
}
