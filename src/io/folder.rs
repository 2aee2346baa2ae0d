//! The output folder: its files' names, its lock, and writes that are whole or absent.

use super::{FolderError, Lock};
use crate::error::{FileContext, Result};
use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

pub(super) const LOCKING_ADVICE: &str = "On Lustre and NFS the cause may be either of two kinds of file locking. \
    HDF5's own is off unless HDF5_USE_FILE_LOCKING is set; set it to FALSE. \
    MPI-IO's needs Lustre mounted with `flock`, or NFS with a lock daemon; without those, set \
    OMPI_MCA_fs_ufs_lock_algorithm=1 for Open MPI, or for MPICH and Intel MPI set ROMIO_FSTYPE_FORCE=ufs: \
    and put `romio_ds_write disable` in the file that ROMIO_HINTS names";

const PARTIAL: &str = ".partial";

/// The files that a run writes, its snapshots aside.
const RESULTS: [&str; 9] = [
    "checkpoint.previous.h5",
    "checkpoint.h5",
    "checkpoint.damaged.h5",
    "summary.json",
    "fields.xdmf",
    "history.csv",
    "failure.h5",
    "case.toml",
    "case.resolved.toml",
];

#[derive(Clone)]
pub(crate) struct Folder(pub PathBuf);

impl Folder {
    pub fn file(&self, name: &str) -> PathBuf {
        self.0.join(name)
    }

    /// Relative to the folder.
    pub(super) fn snapshot_name(step: u64) -> String {
        format!("fields/step_{step:08}.h5")
    }

    pub fn snapshot(&self, step: u64) -> PathBuf {
        self.file(&Self::snapshot_name(step))
    }

    /// The snapshots on disk, whole or partial, in order.
    pub fn snapshots(&self) -> Vec<(u64, PathBuf)> {
        let step_of = |path: PathBuf| {
            let name = whole_name(&path)?;
            let step = name.strip_prefix("step_")?.strip_suffix(".h5")?.parse().ok()?;
            Self::snapshot_name(step).ends_with(name).then_some((step, path))
        };
        let mut snapshots: Vec<_> = files_in(&self.file("fields")).filter_map(step_of).collect();
        snapshots.sort();
        snapshots
    }

    /// All files here that a run wrote, the checkpoints first.
    pub fn results(&self) -> Vec<PathBuf> {
        let whole = RESULTS.iter().map(|name| self.file(name)).filter(|path| path.symlink_metadata().is_ok());
        whole.chain(self.unfinished()).chain(self.snapshots().into_iter().map(|(_, path)| path)).collect()
    }

    /// What a killed run was writing, its snapshots aside.
    pub fn unfinished(&self) -> impl Iterator<Item = PathBuf> {
        files_in(&self.0)
            .filter(|path| whole_name(path).is_some_and(|name| RESULTS.contains(&name) && !path.ends_with(name)))
    }

    /// Makes the folder, and keeps other runs out until the lock is dropped or the process ends.
    pub fn lock(&self) -> Result<Lock> {
        if self.0.exists() && !self.0.is_dir() {
            return Err(FolderError::NotAFolder(&self.0).into());
        }
        fs::create_dir_all(&self.0).doing("create", &self.0)?;
        Lock::take(&self.0)
    }

    /// Replaces a small file in one go.
    pub fn replace(&self, name: &str, text: &str) -> Result<()> {
        let path = self.file(name);
        let partial = partial_path(&path);
        let written =
            File::create(&partial).and_then(|mut file| file.write_all(text.as_bytes()).and_then(|()| file.sync_data()));
        written
            .and_then(|()| fs::rename(&partial, &path))
            .inspect_err(|_| _ = fs::remove_file(&partial))
            .doing("write", &path)
    }

    pub fn remove(path: &Path) -> Result<()> {
        match fs::remove_file(path) {
            Err(cause) if cause.kind() == ErrorKind::NotFound => Ok(()),
            other => other.doing("remove", path),
        }
    }
}

fn files_in(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path())
}

/// The name that a file has once it is whole. MPI libraries name their own files after ours.
fn whole_name(path: &Path) -> Option<&str> {
    let name = path.file_name()?.to_str()?;
    let (whole, ending) = name.split_once(PARTIAL).unwrap_or((name, ""));
    let word = ending.trim_matches(|c: char| c.is_ascii_digit() || ".-".contains(c));
    (ending.is_empty() || ["data", "metadata", "lock", "locktest"].contains(&word)).then_some(whole)
}

/// The name of a file while it is being written.
pub(super) fn partial_path(path: &Path) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(PARTIAL);
    name.into()
}

/// Fails if the disk or the quota has no room for `bytes` at `path`. It leaves no file, since MPI can give Lustre its
/// striping only for a new one.
pub(super) fn reserve(path: &Path, bytes: u64) -> io::Result<()> {
    let file = File::create(path)?;
    #[cfg(target_os = "linux")]
    {
        let length = libc::off_t::try_from(bytes).unwrap_or(libc::off_t::MAX);
        // SAFETY: the descriptor is open.
        if unsafe { libc::fallocate(std::os::fd::AsRawFd::as_raw_fd(&file), 0, 0, length) } != 0 {
            let cause = io::Error::last_os_error();
            // Other errors only say that this file system cannot reserve.
            if matches!(cause.kind(), ErrorKind::StorageFull | ErrorKind::QuotaExceeded | ErrorKind::FileTooLarge) {
                return Err(cause);
            }
        }
    }
    // NFS would keep a file that is removed while it is open.
    drop(file);
    fs::remove_file(path)
}
