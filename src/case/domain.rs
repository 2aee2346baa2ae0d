//! `[domain]`.

use super::Unit;
use super::text::section::Section;
use super::text::values::{count, flag, list, list_of, padded, vector};
use crate::error::Result;
use crate::grid::{AXIS_NAMES, Domain};

pub(super) const KEYS: &[&str] = &["lower", "upper", "cells", "periodic"];

const MOST_CELLS_ON_AN_AXIS: u64 = 1 << 20;
const MOST_CELLS: u64 = 1 << 40;
/// No interface is resolved in a box this large, so the numbers must be in another unit.
pub(super) const LARGEST_EXTENT: f64 = 0.1;
const SMALLEST_CELL: f64 = 1e-14;

pub(super) fn read(section: &mut Section) -> Result<Domain> {
    let cells = section.required("cells", list(count(1, MOST_CELLS_ON_AN_AXIS)))?;
    let dimensions = cells.len();
    if !(2..=3).contains(&dimensions) {
        return Err(section.error("cells", format!("expected 2 or 3 entries, not {dimensions}")));
    }
    let total: u64 = cells.iter().product();
    if total > MOST_CELLS {
        return Err(section.error("cells", format!("at most {MOST_CELLS} cells are allowed, not {total}")));
    }
    let lower = padded(section.required("lower", vector(Unit::LENGTH, dimensions))?);
    let upper = padded(section.required("upper", vector(Unit::LENGTH, dimensions))?);
    let periodic = section.or("periodic", vec![false; dimensions], list_of(dimensions, flag))?;
    let domain = Domain {
        dimensions,
        lower,
        upper,
        cells: [0, 1, 2].map(|axis| cells.get(axis).map_or(1, |&count| count as usize)),
        periodic: [0, 1, 2].map(|axis| periodic.get(axis) == Some(&true)),
    };
    for (axis, name) in AXIS_NAMES.iter().enumerate().take(dimensions) {
        let extent = upper[axis] - lower[axis];
        let cause = if extent <= 0.0 {
            format!("must be above `lower`, and is not along {name}")
        } else if extent > LARGEST_EXTENT {
            format!(
                "the domain is {} along {name}, but an interface is nanometres thick; bare numbers are metres, so write \"{} nm\" if you mean nanometres",
                Unit::LENGTH.show(extent),
                upper[axis]
            )
        } else if domain.spacing(axis) < SMALLEST_CELL {
            format!("the cells are {} along {name}, far smaller than an atom", Unit::LENGTH.show(domain.spacing(axis)))
        } else {
            continue;
        };
        return Err(section.error("upper", cause));
    }
    Ok(domain)
}
