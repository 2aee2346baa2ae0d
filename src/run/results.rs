//! Which files in the output folder a run may replace. Its own inputs are never among them.

use super::Existing;
use crate::case::{Cadence, Case, Length};
use crate::error::{Error, FileContext, Result};
use crate::io::Folder;
use std::fs::{self, File};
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
    pub fn claim(&self, existing: Existing) -> Result<File> {
        let mut inputs = self.folder.results().into_iter().filter(|path| self.is_input(path));
        if let Some(input) = inputs.find(|path| self.may_write(path)) {
            return Err(Error::Input(format!(
                "the run would write over its own input {}; copy that elsewhere, or choose another --output",
                input.display()
            )));
        }
        let lock = self.folder.lock()?;
        if existing == Existing::Refuse && self.files().next().is_some() {
            return Err(Error::Input(format!(
                "{} already holds results; pass --resume to go on from them, --overwrite to replace them, or another --output",
                self.folder.0.display()
            )));
        }
        Ok(lock)
    }

    fn may_write(&self, path: &Path) -> bool {
        match (
            self.folder.snapshots().iter().find(|snapshot| snapshot.1 == path),
            self.case.output.snapshots,
            self.case.time.length,
        ) {
            (None, ..) => !path.ends_with("case.toml") && !path.ends_with("case.resolved.toml"),
            (_, Cadence::Never, _) => false,
            (Some(&(step, _)), Cadence::Steps(every), Length::Steps(last)) => {
                step == last || step < last && step.is_multiple_of(every)
            }
            _ => true,
        }
    }

    /// The checkpoints go first, so that a kill halfway leaves none without its history.
    pub fn clear(&self) -> Result<()> {
        self.files().try_for_each(|path| Folder::remove(&path))
    }

    /// Removes what came after `step`, and returns the steps of the snapshots that remain.
    pub fn rewind_to(&self, step: u64) -> Result<Vec<u64>> {
        let mut kept = Vec::new();
        for (number, path) in self.folder.snapshots().into_iter().filter(|snapshot| !self.is_input(&snapshot.1)) {
            if number <= step && path == self.folder.snapshot(number) {
                kept.push(number)
            } else {
                Folder::remove(&path)?
            }
        }
        let outdated = ["summary.json", "failure.h5"].map(|name| self.folder.file(name));
        outdated.into_iter().chain(self.folder.unfinished()).try_for_each(|path| Folder::remove(&path)).map(|()| kept)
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
