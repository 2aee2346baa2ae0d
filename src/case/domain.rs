//! `[domain]`.

use super::Unit;
use super::text::section::Section;
use super::text::values::{count, flag, list, list_of, padded, such_that, vector};
use crate::error::Result;
use crate::grid::{AXIS_NAMES, Domain, FarField, RADIAL};

pub(super) const KEYS: &[&str] = &["lower", "upper", "cells", "periodic", "axisymmetric", "far_field"];

const MOST_CELLS_ON_AN_AXIS: u64 = 1 << 20;
const MOST_CELLS: u64 = 1 << 40;
/// No interface is resolved in a box this large, so the numbers must be in another unit.
pub(super) const LARGEST_EXTENT: f64 = 0.1;
const SMALLEST_CELL: f64 = 1e-14;
const USUAL_GROWTH: f64 = 1.2;
/// In the core's cells: a far field this short is none, and one this long is refused.
const ON_THE_CORNER: f64 = 1e-6;
const LONGEST_FAR_FIELD: f64 = 1e6;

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
        is_axisymmetric: section.or("axisymmetric", false, flag)?,
        far_field: None,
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
    check_axisymmetry(section, &domain)?;
    match section.has("far_field") {
        true => section.section("far_field", &["lower", "upper", "growth"], |far| read_far_field(far, &domain)),
        false => Ok(domain),
    }
}

const NEGATIVE_RADIUS: &str = "y is the radius of an axisymmetric domain, and cannot be negative; the axis is at y = 0";

fn check_axisymmetry(section: &Section, domain: &Domain) -> Result<()> {
    let (key, cause) = match domain.is_axisymmetric {
        true if domain.dimensions == 3 => {
            ("axisymmetric", "this needs two entries in `cells`: along the axis, and along the radius")
        }
        true if domain.lower[RADIAL] < 0.0 => ("lower", NEGATIVE_RADIUS),
        true if domain.periodic[RADIAL] => {
            ("periodic", "y is the radius of an axisymmetric domain, and cannot be periodic")
        }
        _ => return Ok(()),
    };
    Err(section.error(key, cause))
}

fn read_far_field(section: &mut Section, core: &Domain) -> Result<Domain> {
    let dimensions = core.dimensions;
    let mut corner =
        |key, own: &[f64]| section.or(key, own[..dimensions].to_vec(), vector(Unit::LENGTH, dimensions)).map(padded);
    let (lower, upper) = (corner("lower", &core.lower)?, corner("upper", &core.upper)?);
    let growth = section.or(
        "growth",
        USUAL_GROWTH,
        such_that(Unit::NONE, "from 1 to 2", |growth| (1.0..=2.0).contains(&growth)),
    )?;
    if core.is_axisymmetric && lower[RADIAL] < 0.0 {
        return Err(section.error("lower", NEGATIVE_RADIUS));
    }
    let mut cells = core.cells.map(|count| count as f64);
    for (axis, name) in AXIS_NAMES.iter().enumerate().take(dimensions) {
        for (key, length) in [("lower", core.lower[axis] - lower[axis]), ("upper", upper[axis] - core.upper[axis])] {
            let spacings = length / core.spacing(axis);
            let cause = match spacings {
                _ if spacings < -ON_THE_CORNER => {
                    format!("this lies inside the core along {name}, and must lie at domain.{key} or beyond it")
                }
                ..=ON_THE_CORNER => continue,
                _ if core.periodic[axis] => {
                    format!("the {name} axis is periodic, so it has no far field; give domain.{key}'s own value there")
                }
                ..0.5 => format!(
                    "this lies under half a cell beyond the core along {name}; move it out, or onto the core's corner"
                ),
                _ if length > LARGEST_EXTENT => format!(
                    "this lies {} beyond the core along {name}; bare numbers are metres",
                    Unit::LENGTH.show(length)
                ),
                LONGEST_FAR_FIELD.. => format!(
                    "this lies over {LONGEST_FAR_FIELD:e} of the core's cells beyond it along {name}, which the solver's precision cannot span"
                ),
                _ => {
                    cells[axis] += FarField::cells_for(spacings, growth);
                    continue;
                }
            };
            return Err(section.error(key, cause));
        }
    }
    if cells.iter().any(|&count| count > MOST_CELLS_ON_AN_AXIS as f64)
        || cells.iter().product::<f64>() > MOST_CELLS as f64
    {
        return Err(section.error("growth", "so slow a growth takes too many cells"));
    }
    Ok(core.with_far_field([lower, upper], growth))
}
