//! `history.csv`.

use crate::error::{FileContext, Result};
use std::fs::File;
use std::io::{BufRead, BufReader, Write};
use std::path::PathBuf;

/// Rows are handed to the system in whole lines, about this many bytes at a time.
const BUFFER: usize = 1 << 16;

#[derive(Clone, Copy)]
pub(crate) enum Number {
    Count(u64),
    Real(f64),
}

pub(crate) struct History {
    path: PathBuf,
    file: File,
    pending: Vec<u8>,
    /// The length of the whole lines on disk.
    length: u64,
    /// For each of the file's columns, its place in a row. A file that was begun earlier keeps its own columns.
    columns: Vec<Option<usize>>,
    row: Vec<Number>,
}

impl History {
    /// Opens the file, keeping the rows of steps before `first_step`.
    pub fn open(path: PathBuf, names: &[String], first_step: u64) -> Result<Self> {
        let file = File::options().read(true).append(true).create(true).open(&path).doing("write", &path)?;
        let (mut reader, mut line) = (BufReader::new(&file), Vec::new());
        let (mut length, mut columns) = (0, Vec::from_iter((0..names.len()).map(Some)));
        while reader.read_until(b'\n', &mut line).doing("read", &path)? > 0 && line.ends_with(b"\n") {
            let text = String::from_utf8_lossy(&line);
            match text.split(',').next().map(str::parse::<u64>) {
                _ if length == 0 => {
                    columns =
                        text.trim_end().split(',').map(|stored| names.iter().position(|name| name == stored)).collect()
                }
                Some(Ok(step)) if step < first_step => {}
                _ => break,
            }
            length += line.len() as u64;
            line.clear();
        }
        file.set_len(length).doing("write", &path)?;
        let mut pending = Vec::with_capacity(2 * BUFFER);
        if length == 0 {
            if first_step > 1 {
                log::warn!("{} was missing or empty, so it starts again from the checkpoint", path.display());
            }
            pending.extend(format!("{}\n", names.join(",")).bytes());
        }
        let absent = names.iter().enumerate().filter(|(place, _)| !columns.contains(&Some(*place)));
        if let Some(absent) = absent.map(|column| column.1.clone()).reduce(|list, name| list + ", " + &name) {
            log::info!("{} keeps its columns, and so will not have these: {absent}", path.display());
        }
        Ok(Self { path, file, pending, length, columns, row: Vec::new() })
    }

    /// Real numbers get the fewest digits that read back exactly.
    pub fn append(&mut self, row: impl Iterator<Item = Number>) -> Result<()> {
        self.row.clear();
        self.row.extend(row);
        for (column, place) in self.columns.iter().enumerate() {
            let separator = if column + 1 == self.columns.len() { '\n' } else { ',' };
            match place.map_or(Number::Real(f64::NAN), |place| self.row[place]) {
                Number::Count(count) => write!(self.pending, "{count}{separator}"),
                Number::Real(value) => write!(self.pending, "{value:e}{separator}"),
            }
            .doing("write", &self.path)?;
        }
        if self.pending.len() < BUFFER { Ok(()) } else { self.flush() }
    }

    /// A write that fails leaves no half line behind.
    pub fn flush(&mut self) -> Result<()> {
        // Writing to a file whose folder was removed would succeed, and reach nobody.
        let written = self.path.metadata().and_then(|_| self.file.write_all(&self.pending));
        written.inspect_err(|_| _ = self.file.set_len(self.length)).doing("write", &self.path)?;
        self.length += self.pending.len() as u64;
        self.pending.clear();
        Ok(())
    }

    pub fn sync(&mut self) -> Result<()> {
        self.flush()?;
        self.file.sync_data().doing("write", &self.path)
    }
}
