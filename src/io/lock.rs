//! Keeps a second run out of an output folder.
//!
//! The system's lock ends with its process, but some file systems keep it within one node. So the owner
//! also counts up in a file, and a run that sees the count move stays out.

use super::FolderError;
use crate::error::{FileContext, Result};
use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

/// How long a run waits for the lock, or watches the count. The ranks of a killed run take a moment to go.
const PATIENCE: Duration = Duration::from_secs(4);
const HEARTBEAT: Duration = Duration::from_secs(1);
const POLL: Duration = Duration::from_millis(20);

/// The folder is free again once this is dropped, or the process ends.
pub(crate) struct Lock {
    _file: File,
    owner_file: PathBuf,
    /// The thread that counts. It ends when the sender is dropped.
    heartbeat: Option<(mpsc::Sender<()>, JoinHandle<()>)>,
}

fn host_name() -> String {
    fs::read_to_string("/proc/sys/kernel/hostname").unwrap_or_default().trim().into()
}

impl Lock {
    pub(super) fn take(folder: &Path) -> Result<Self> {
        let file = File::options().create(true).append(true).open(folder.join(".lock")).doing("write in", folder)?;
        let owner_file = folder.join(".owner");
        if !system_lock(&file, folder) || is_owner_alive(&owner_file) {
            return Err(FolderError::InUse(folder).into());
        }
        // The program changes its folder while it writes, so this thread needs an absolute path.
        let (path, owner) = (
            std::path::absolute(&owner_file).doing("write in", folder)?,
            format!("{} {}", host_name(), std::process::id()),
        );
        let beat = move |count: u64| _ = fs::write(&path, format!("{owner} {count}\n"));
        beat(0);
        let (sender, receiver) = mpsc::channel();
        let is_held = move |_: &u64| receiver.recv_timeout(HEARTBEAT) == Err(RecvTimeoutError::Timeout);
        let thread = thread::Builder::new().stack_size(1 << 18).spawn(move || (1..).take_while(is_held).for_each(beat));
        Ok(Self { _file: file, owner_file, heartbeat: thread.ok().map(|thread| (sender, thread)) })
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        if let Some((sender, thread)) = self.heartbeat.take() {
            drop(sender);
            _ = thread.join();
        }
        _ = fs::remove_file(&self.owner_file);
    }
}

/// False if another process holds it.
fn system_lock(file: &File, folder: &Path) -> bool {
    let deadline = Instant::now() + PATIENCE;
    loop {
        match file.try_lock() {
            Ok(()) => return true,
            Err(TryLockError::WouldBlock) if Instant::now() < deadline => thread::sleep(POLL),
            Err(TryLockError::WouldBlock) => return false,
            Err(TryLockError::Error(cause)) => {
                log::debug!("cannot lock {} ({cause}), so only its .owner keeps a second run out", folder.display());
                return true;
            }
        }
    }
}

fn is_owner_alive(owner_file: &Path) -> bool {
    let Ok(first) = fs::read_to_string(owner_file) else { return false };
    // An owner on this node needs no watching if its process has ended.
    if let [host, process, _] = first.split(' ').collect::<Vec<_>>()[..]
        && !host.is_empty()
        && host == host_name()
        && !fs::read(format!("/proc/{process}/cmdline")).is_ok_and(|command| !command.is_empty())
    {
        return false;
    }
    let deadline = Instant::now() + PATIENCE;
    while Instant::now() < deadline {
        thread::sleep(10 * POLL);
        match fs::read_to_string(owner_file) {
            Ok(now) if now == first => {}
            changed => return changed.is_ok(),
        }
    }
    false
}
