//! `heat_source`, in a solid and in `[[forcing.heating]]`.

use super::Unit;
use super::shape::Shape;
use super::text::section::Section;
use super::text::series::timed;
use super::text::values::such_that;
use crate::error::Result;
use crate::grid::Domain;
use crate::scheme::Series;

pub(super) const KEYS: &[&str] = &["shape", "center", "radius", "axis", "lower", "upper", "wrap", "heat_source"];

pub(super) fn read_heat_source(section: &mut Section) -> Result<Option<Series>> {
    let power = such_that(Unit::HEAT_SOURCE, "between -1e30 and 1e30", |power| power.abs() < 1e30);
    Ok(section.optional("heat_source", timed(power))?.map(Series::from))
}

/// A region that heats the fluid in it.
pub(super) fn read(section: &mut Section, domain: &Domain) -> Result<(Shape, Series)> {
    let shape = Shape::read(section, domain)?;
    Ok((shape, read_heat_source(section)?.ok_or_else(|| section.missing("heat_source", ""))?))
}
