use std::env;
use std::process::ExitCode;

/// The libraries read these from the environment alone. The user's own values win.
const LIBRARY_DEFAULTS: [(&str, &str); 2] = [
    // Many cluster file systems have no locks, and the output folder has a lock of its own.
    ("HDF5_USE_FILE_LOCKING", "FALSE"),
    // HDF5 uses no shared file pointer, and Open MPI's leave files and semaphores behind a kill.
    ("OMPI_MCA_sharedfp", "^sm,lockedfile,individual"),
];
/// One process alone needs no daemon and no network.
const LONE_DEFAULTS: [(&str, &str); 3] = [("OMPI_MCA_ess_singleton_isolated", "1"), ("OMPI_MCA_pml", "ob1"), ("OMPI_MCA_btl", "self")];

fn main() -> ExitCode {
    let is_launched = ["OMPI_COMM_WORLD_SIZE", "PMIX_RANK", "PMI_RANK"].iter().any(|name| env::var_os(name).is_some());
    for (name, value) in LIBRARY_DEFAULTS.iter().chain(if is_launched { &[][..] } else { &LONE_DEFAULTS }) {
        if env::var_os(name).is_none() {
            // SAFETY: no other thread exists yet.
            unsafe { env::set_var(name, value) };
        }
    }
    meniscus::command_line(env::args_os())
}
