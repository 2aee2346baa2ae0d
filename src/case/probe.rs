//! `[[probe]]`.

use super::Unit;
use super::text::section::Section;
use super::text::values::{padded, text, vector};
use crate::error::Result;
use crate::grid::{Domain, Point};

pub(super) const KEYS: &[&str] = &["name", "position"];
/// The history has columns of its own that start with these.
const TAKEN: [&str; 3] = ["min", "max", "mean"];

pub(crate) struct Probe {
    pub name: String,
    pub position: Point,
}

/// `names` are those of the probes so far.
pub(super) fn read(section: &mut Section, domain: &Domain, names: &mut Vec<String>) -> Result<Probe> {
    let name = section.required("name", text)?;
    if name.is_empty() || !name.chars().all(|c| c.is_alphanumeric() || "_-.".contains(c)) {
        return Err(section.error("name", "it starts the names of columns, so use only letters, digits, _, - and ."));
    }
    if names.contains(&name) || TAKEN.contains(&name.as_str()) {
        return Err(section.error("name", format!("other columns already start with {name:?}; choose another name")));
    }
    names.push(name.clone());
    let position = padded(section.required("position", vector(Unit::LENGTH, domain.dimensions))?);
    if (0..domain.dimensions).any(|a| !(domain.lower[a]..=domain.upper[a]).contains(&position[a])) {
        return Err(section.error("position", "it lies outside the domain; bare numbers are metres"));
    }
    Ok(Probe { name, position })
}
