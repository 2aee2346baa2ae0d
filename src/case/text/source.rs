//! A case file as text: its encoding, its keys in any letter case, and the line of each key.

use super::keys::{joined, lower_case_keys, usual_key};
use super::{overrides, syntax};
use crate::error::{Error, FileContext, Result};
use std::cell::RefCell;
use std::collections::HashMap;
use std::io::Read;
use std::path::{Path, PathBuf};
use toml::de::{DeTable, DeValue};
use toml::{Spanned, Table};

const LARGEST_CASE: u64 = 16 << 20;

#[derive(Clone)]
pub(crate) struct Source {
    pub name: String,
    /// What the paths in the case are relative to.
    folder: PathBuf,
    text: String,
    /// Where each key starts in the text, by its dotted path.
    offsets: HashMap<String, usize>,
    /// The dotted paths that `--set` gave.
    overridden: Vec<String>,
    /// Whether the files that the case names are still to be checked.
    pub inspects_files: bool,
    /// Of the run that this case goes on from.
    pub earlier_reference_temperature: Option<f64>,
    pub earlier_fluid: Option<toml::Value>,
    pub missing_keys: Vec<String>,
    /// Whether the pores are to be mapped, for `meniscus check`.
    pub maps_pores: bool,
    pub inputs: RefCell<Vec<PathBuf>>,
}

impl Source {
    pub fn read(path: &Path, settings: &[String]) -> Result<(Self, Table)> {
        let mut bytes = Vec::new();
        std::fs::File::open(path)
            .and_then(|file| file.take(LARGEST_CASE + 1).read_to_end(&mut bytes))
            .reading_input(path)?;
        if bytes.len() as u64 > LARGEST_CASE {
            return Err(Error::Input(format!(
                "{}: a case file may hold at most {} MiB",
                path.display(),
                LARGEST_CASE >> 20
            )));
        }
        let (mut source, mut table) = Self::parse(path.display().to_string(), decode(&bytes))?;
        source.folder = path.parent().map(Path::to_path_buf).unwrap_or_default();
        source.inspects_files = true;
        for setting in settings {
            source.overridden.push(overrides::apply(&mut table, setting)?);
        }
        overrides::release_scheme(&mut table, &source.overridden);
        source.missing_keys = super::missing::missing_keys(&table);
        Ok((source, table))
    }

    pub fn resolved(text: &str) -> Result<(Self, Table)> {
        Self::parse("the resolved case".into(), text.into())
    }

    fn parse(name: String, text: String) -> Result<(Self, Table)> {
        let table: Table =
            text.parse().map_err(|error| Error::Input(format!("{name}{}", syntax::explain(&text, &error))))?;
        let mut offsets = HashMap::new();
        if let Ok(spanned) = DeTable::parse(&text) {
            note_offsets("", &Spanned::new(0..0, DeValue::Table(spanned.into_inner())), &mut offsets);
        }
        let table = lower_case_keys(table)
            .map_err(|key| Error::Input(format!("{name}: `{key}` is given twice, in different spellings")))?;
        let (folder, overridden, inputs) = Default::default();
        Ok((
            Self {
                name,
                folder,
                text,
                offsets,
                overridden,
                inspects_files: false,
                earlier_reference_temperature: None,
                earlier_fluid: None,
                missing_keys: Vec::new(),
                maps_pores: false,
                inputs,
            },
            table,
        ))
    }

    /// A copy that opens none of the files that the case names.
    pub fn without_files(&self) -> Self {
        Self { inspects_files: false, ..self.clone() }
    }

    /// Whether `--set` gave any key of a section.
    pub fn overrides_within(&self, section: &str) -> bool {
        self.overridden.iter().any(|path| path.split('.').next() == Some(section))
    }

    fn is_overridden(&self, path: &str) -> bool {
        self.overridden
            .iter()
            .any(|set| path.strip_prefix(set).is_some_and(|rest| rest.is_empty() || rest.starts_with(['.', '['])))
    }

    /// An error that names the file, the line and the key.
    pub fn error(&self, path: &str, cause: impl std::fmt::Display) -> Error {
        let parent = path.rsplit_once('.').map_or("", |(parent, _)| parent);
        let place = match self.offsets.get(path).or(self.offsets.get(parent)) {
            _ if self.is_overridden(path) => " with --set".into(),
            Some(&offset) => format!(", line {}", syntax::line_number(&self.text, offset)),
            None => String::new(),
        };
        Error::Input(format!("{}{place}: {path}: {cause}", self.name))
    }

    /// The absolute path of a file that the case names.
    pub fn locate(&self, file: &str) -> Result<PathBuf, String> {
        let mut path = self.folder.join(file);
        if self.inspects_files {
            // A path may be written as on Windows.
            if !path.exists() {
                path = self.folder.join(file.replace('\\', "/"));
            }
            path = path.canonicalize().map_err(|cause| {
                let hint = if file.contains(char::is_control) {
                    "in \"double quotes\" a backslash starts an escape, so write /"
                } else {
                    "paths are relative to the case file"
                };
                format!("cannot read {}: {cause} ({hint})", path.display())
            })?;
        }
        self.inputs.borrow_mut().push(path.clone());
        Ok(path)
    }
}

/// UTF-8, UTF-16 or UTF-32, with or without a mark. Bytes that are none of these count as Windows's Latin-1.
fn decode(bytes: &[u8]) -> String {
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        String::from_utf16_lossy(&bytes.as_chunks().0.iter().map(|&two| unit(two)).collect::<Vec<_>>())
    };
    let utf32 =
        |unit: fn([u8; 4]) -> u32| bytes.as_chunks().0.iter().filter_map(|&four| char::from_u32(unit(four))).collect();
    let text: String = match bytes {
        [0xff, 0xfe, 0, 0, ..] => utf32(u32::from_le_bytes),
        [0, 0, 0xfe, 0xff, ..] => utf32(u32::from_be_bytes),
        [0xff, 0xfe, ..] | [(1..), 0, ..] => utf16(u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, (1..), ..] => utf16(u16::from_be_bytes),
        _ => bytes
            .utf8_chunks()
            .flat_map(|chunk| chunk.valid().chars().chain(chunk.invalid().iter().map(|&byte| windows_1252(byte))))
            .collect(),
    };
    // A DOS editor may end a file with Ctrl-Z.
    text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}').replace("\r\n", "\n").replace('\r', "\n")
}

/// Windows-1252 is Latin-1, but for the 32 characters from 0x80.
fn windows_1252(byte: u8) -> char {
    let mut others = "€\u{81}‚ƒ„…†‡ˆ‰Š‹Œ\u{8d}Ž\u{8f}\u{90}‘’“”•–—˜™š›œ\u{9d}žŸ".chars();
    others.nth(byte.wrapping_sub(0x80).into()).unwrap_or(byte.into())
}

fn note_offsets(path: &str, value: &Spanned<DeValue>, offsets: &mut HashMap<String, usize>) {
    match value.get_ref() {
        DeValue::Table(table) => {
            for (key, value) in table {
                let path = joined(path, &usual_key(key.get_ref()));
                note_offsets(&path, value, offsets);
                offsets.insert(path, key.span().start);
            }
        }
        DeValue::Array(items) => {
            for (index, item) in items.iter().enumerate().filter(|(_, item)| item.get_ref().is_table()) {
                let path = format!("{path}[{index}]");
                note_offsets(&path, item, offsets);
                offsets.insert(path, item.span().start);
            }
        }
        _ => {}
    }
}

/// Where the real numbers of a TOML text stand, in order.
pub(crate) fn float_spans(text: &str) -> Vec<std::ops::Range<usize>> {
    let mut values =
        Vec::from_iter(DeTable::parse(text).map(|table| Spanned::new(0..0, DeValue::Table(table.into_inner()))));
    let mut spans = Vec::new();
    while let Some(value) = values.pop() {
        let span = value.span();
        match value.into_inner() {
            DeValue::Float(_) => spans.push(span),
            DeValue::Array(items) => values.extend(items),
            DeValue::Table(table) => values.extend(table.into_iter().map(|entry| entry.1)),
            _ => {}
        }
    }
    spans.sort_by_key(|span| span.start);
    spans
}
