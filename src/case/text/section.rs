//! One table of a case. It refuses unknown keys, and records each value that it hands out, so that
//! reading a case also writes the resolved one.

use super::keys::joined;
use super::source::Source;
use super::values::closest;
use crate::error::{Error, Result};
use serde::Serialize;
use std::fmt::Display;
use std::path::PathBuf;
use toml::{Table, Value};

/// The most regions, solids, or patches on a wall.
const LONGEST_LIST: usize = 100_000;

pub(crate) struct Section<'a> {
    pub source: &'a Source,
    path: String,
    given: Table,
    resolved: Table,
}

impl<'a> Section<'a> {
    pub fn root(source: &'a Source, table: Table, known: &[&str]) -> Result<Self> {
        Self::new(source, String::new(), table.into(), known)
    }

    fn new(source: &'a Source, path: String, value: Value, known: &[&str]) -> Result<Self> {
        let Value::Table(given) = value else {
            return Err(source.error(&path, format!("expected a table of keys, not a{}", super::values::kind(&value))));
        };
        if let Some(unknown) = given.keys().find(|key| !known.contains(&key.as_str())) {
            let hint = match closest(unknown, known) {
                None if unknown == "diameter" && known.contains(&"radius") => " give half of it as `radius`.".into(),
                likely => likely.map(|key| format!(" did you mean `{key}`?")).unwrap_or_default(),
            };
            return Err(source
                .error(&joined(&path, unknown), format!("unknown key;{hint} The keys here are {}", known.join(", "))));
        }
        Ok(Self { source, path, given, resolved: Table::new() })
    }

    /// With its keys in the given order.
    pub fn into_resolved(mut self, order: &[&str]) -> Table {
        order.iter().filter_map(|&key| self.resolved.remove_entry(key)).collect()
    }

    pub fn error(&self, key: &str, cause: impl Display) -> Error {
        self.source.error(&joined(&self.path, key), cause)
    }

    /// The error for a key that is missing. `remedy` follows that statement.
    pub fn missing(&self, key: &str, remedy: &str) -> Error {
        let path = joined(&self.path, key);
        let others: Vec<&str> =
            self.source.missing_keys.iter().map(String::as_str).filter(|&other| other != path).collect();
        let also = if others.is_empty() { String::new() } else { format!(". Also missing: {}", others.join(", ")) };
        self.error(key, format!("this key is missing{remedy}{also}"))
    }

    /// Whether the table under `key` has the key `inner`.
    pub fn has_within(&self, key: &str, inner: &str) -> bool {
        self.given.get(key).is_some_and(|table| table.get(inner).is_some())
    }

    /// An error about the table as a whole.
    pub fn own_error(&self, cause: impl Display) -> Error {
        self.source.error(&self.path, cause)
    }

    pub fn has(&self, key: &str) -> bool {
        self.given.contains_key(key)
    }

    pub fn given(&self, key: &str) -> Option<&Value> {
        self.given.get(key)
    }

    /// Reads on as if the case gave `value`, unless it has the key.
    pub fn default_to(&mut self, key: &str, value: Value) {
        self.given.entry(key).or_insert(value);
    }

    pub fn has_table(&self, key: &str) -> bool {
        self.given.get(key).is_some_and(Value::is_table)
    }

    /// Refuses each of `others` beside `key`.
    pub fn excludes(&self, key: &str, others: &[&str]) -> Result<()> {
        match others.iter().find(|&&other| other != key && self.has(key) && self.has(other)) {
            Some(other) => Err(self.error(other, format!("cannot be given together with `{key}`; keep one of them"))),
            None => Ok(()),
        }
    }

    pub fn record(&mut self, key: &str, value: &impl Serialize) -> Result<()> {
        self.resolved.insert(key.into(), Value::try_from(value).map_err(|cause| self.error(key, cause))?);
        Ok(())
    }

    pub fn optional<T: Serialize>(
        &mut self,
        key: &str,
        read: impl Fn(&Value) -> Result<T, String>,
    ) -> Result<Option<T>> {
        let value = self.given.get(key).map(read).transpose().map_err(|cause| self.error(key, cause))?;
        value.iter().try_for_each(|value| self.record(key, value))?;
        Ok(value)
    }

    pub fn required<T: Serialize>(&mut self, key: &str, read: impl Fn(&Value) -> Result<T, String>) -> Result<T> {
        self.optional(key, read)?.ok_or_else(|| self.missing(key, ""))
    }

    pub fn or<T: Serialize>(&mut self, key: &str, default: T, read: impl Fn(&Value) -> Result<T, String>) -> Result<T> {
        let value = self.optional(key, read)?.unwrap_or(default);
        self.record(key, &value)?;
        Ok(value)
    }

    /// One of `options` by its name. The first is the default.
    pub fn choice<T: Copy>(&mut self, key: &str, options: &[(&'static str, T)]) -> Result<T> {
        let names: Vec<&str> = options.iter().map(|option| option.0).collect();
        let name = self.or(key, names[0], super::values::word(&names))?;
        Ok(options.iter().find(|option| option.0 == name).map_or(options[0].1, |option| option.1))
    }

    pub fn file(&mut self, key: &str) -> Result<Option<PathBuf>> {
        let source = self.source;
        self.optional(key, |value| source.locate(&super::values::text(value)?))
    }

    /// Reads the table under `key`, which counts as empty if it is absent. A table may be read in
    /// several goes.
    pub fn section<T>(&mut self, key: &str, known: &[&str], read: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let given = self.given.get(key).cloned().unwrap_or(Table::new().into());
        let mut section = Self::new(self.source, joined(&self.path, key), given, known)?;
        if let Some(Value::Table(earlier)) = self.resolved.remove(key) {
            section.resolved = earlier;
        }
        let value = read(&mut section)?;
        self.resolved.insert(key.into(), section.into_resolved(known).into());
        Ok(value)
    }

    /// Reads each table of the list under `key`.
    pub fn list<T>(
        &mut self,
        key: &str,
        known: &[&str],
        mut read: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        let path = joined(&self.path, key);
        let items = match self.given.remove(key) {
            None => return Ok(Vec::new()),
            Some(Value::Array(items)) if items.len() <= LONGEST_LIST => items,
            Some(Value::Array(items)) => {
                return Err(self.error(key, format!("at most {LONGEST_LIST} are allowed, not {}", items.len())));
            }
            Some(_) => {
                return Err(
                    self.error(key, format!("this is a list; start each entry with [[{path}]], in double brackets"))
                );
            }
        };
        let (mut values, mut resolved) = (Vec::new(), Vec::new());
        for (index, item) in items.into_iter().enumerate() {
            let mut section = Self::new(self.source, format!("{path}[{index}]"), item, known)?;
            values.push(read(&mut section)?);
            resolved.push(Value::Table(section.into_resolved(known)));
        }
        self.resolved.insert(key.into(), resolved.into());
        Ok(values)
    }
}
