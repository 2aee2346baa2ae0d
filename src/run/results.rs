//! Which files in the output folder a run may replace. Its own inputs are never among them.

use super::Existing;
use super::summary::Summary;
use crate::case::{Case, Interval, Length};
use crate::error::{FileContext, Result};
use crate::io::{Folder, FolderError, Lock};
use std::fs;
use std::path::{Path, PathBuf};

/// For rank 0 alone.
pub(super) struct Results<'a> {
    pub folder: &'a Folder,
    case_file: &'a Path,
    case: &'a Case,
}

impl<'a> Results<'a> {
    pub fn new(folder: &'a Folder, case_file: &'a Path, case: &'a Case) -> Self {
        Self { folder, case_file, case }
    }

    fn is_input(&self, path: &Path) -> bool {
        let mut inputs = self.case.inputs.iter().map(PathBuf::as_path).chain([self.case_file]);
        path.canonicalize().is_ok_and(|path| inputs.any(|input| input.canonicalize().is_ok_and(|input| input == path)))
    }

    fn files(&self) -> impl Iterator<Item = PathBuf> {
        self.folder.results().into_iter().filter(|path| !self.is_input(path))
    }

    /// Locks the folder, if the run may write there.
    pub fn claim(&self, existing: Existing) -> Result<Lock> {
        let snapshots = self.folder.snapshots();
        let is_written = |path: &PathBuf| match snapshots.iter().find(|snapshot| snapshot.1 == *path) {
            Some(&(step, _)) => self.is_snapshot_due(step),
            None => !path.ends_with("case.toml") && !path.ends_with("case.resolved.toml"),
        };
        if let Some(input) = self.inputs().into_iter().find(is_written) {
            return Err(FolderError::OwnInput(&input).into());
        }
        let lock = self.folder.lock()?;
        if existing == Existing::Refuse && self.files().next().is_some() {
            return Err(FolderError::HoldsResults(&self.folder.0).into());
        }
        Ok(lock)
    }

    /// The case's own inputs among the folder's results. No run writes over them.
    pub fn inputs(&self) -> Vec<PathBuf> {
        self.folder.results().into_iter().filter(|path| self.is_input(path)).collect()
    }

    /// With adaptive steps or an end in seconds, any step may be due.
    fn is_snapshot_due(&self, step: u64) -> bool {
        match (self.case.output.snapshots, self.case.time.length) {
            (Interval::Never, _) => false,
            (Interval::Steps(every), Length::Steps(last)) => step == last || step < last && step.is_multiple_of(every),
            _ => true,
        }
    }

    /// The checkpoints go first, so that a kill halfway leaves none without its history.
    pub fn clear(&self) -> Result<()> {
        self.files().try_for_each(|path| Folder::remove(&path))
    }

    /// The case that the folder's results are of.
    fn stored_case(&self) -> Option<String> {
        let path = ["case.resolved.toml", "case.toml"]
            .map(|name| self.folder.file(name))
            .into_iter()
            .find(|path| path.exists())?;
        let is_input = self.is_input(&path);
        Some(if is_input { self.case.text() } else { String::from_utf8_lossy(&fs::read(path).ok()?).into_owned() })
    }

    /// Whether `--resume` finds the whole run done, given the step of the checkpoint that it took up.
    /// With no checkpoint it would start afresh, which must not cost the results of another run.
    pub fn is_complete(&self, checkpoint: Option<u64>, is_steady: bool) -> Result<bool> {
        let (finished, stored, folder) =
            (Summary::finished_at(self.folder), self.stored_case(), self.folder.0.display());
        let is_same =
            stored.as_ref().is_some_and(|text| self.case.changes_since(text).is_ok_and(|changes| changes.is_empty()));
        let refuse = |content| Err(FolderError::NoCheckpoint { folder: &self.folder.0, content }.into());
        match (checkpoint, finished) {
            // From an older checkpoint, the same case is run to its end again for the sake of the last one.
            (Some(step), Some(end)) => {
                Ok((is_steady || end.is_finished(self.case.time.length)) && (step == end.step || !is_same))
            }
            (Some(_), None) => Ok(false),
            (None, Some(_)) if is_same => Ok(true),
            (None, Some(_)) => refuse("a finished run"),
            (None, None) if stored.is_some_and(|text| !self.case.starts_like(&text)) => refuse("another case"),
            (None, None) => {
                log::info!("{folder} has no checkpoint, so the run starts afresh");
                Ok(false)
            }
        }
    }

    /// The steps of the whole snapshots up to `step`, and the files that a run from there outdates.
    pub fn divide_at(&self, step: u64) -> (Vec<u64>, Vec<PathBuf>) {
        let snapshots = self.folder.snapshots().into_iter().filter(|snapshot| !self.is_input(&snapshot.1));
        let of_stop = Summary::stop_snapshot(self.folder);
        let (kept, later): (Vec<_>, _) = snapshots.partition(|(number, path)| {
            *number <= step && Some(*number) != of_stop && *path == self.folder.snapshot(*number)
        });
        let endings = ["summary.json", "failure.h5"].map(|name| self.folder.file(name));
        (
            kept.iter().map(|snapshot| snapshot.0).collect(),
            endings.into_iter().chain(later.into_iter().map(|snapshot| snapshot.1)).collect(),
        )
    }

    pub fn write_case(&self) -> Result<()> {
        let text = self.case.text();
        for name in ["case.toml", "case.resolved.toml"] {
            let path = self.folder.file(name);
            if !self.is_input(&path) {
                return self.folder.replace(name, &text);
            } else if fs::read(&path).doing("read", &path)? == text.as_bytes() {
                break;
            }
        }
        Ok(())
    }
}
