//! `[boundary.x_lower]` and its like, with their patches.

use super::Unit;
use super::section::Section;
use super::shape::{ON_THE_EDGE, read_corners};
use super::values::{flag, quantity, such_that, temperature};
use crate::error::Result;
use crate::grid::{AXIS_NAMES, Domain, Point};
use crate::scheme::{Surface, Thermal};
use crate::thermo::Saturation;

/// In the order of the walls' numbers.
pub(crate) const WALL_NAMES: [&str; 6] = ["x_lower", "x_upper", "y_lower", "y_upper", "z_lower", "z_upper"];
const WALL_KEYS: &[&str] = &["temperature", "heat_flux", "slip", "contact_angle", "patch"];
const PATCH_KEYS: &[&str] = &["lower", "upper", "temperature", "heat_flux", "slip", "contact_angle"];

#[derive(Default)]
pub(super) struct Wall {
    whole: Condition,
    patches: Vec<([Point; 2], Condition)>,
}

/// What a patch leaves out stays as it was.
#[derive(Default)]
struct Condition {
    thermal: Option<Thermal>,
    slip: Option<bool>,
    wetting: Option<f64>,
}

/// Whether a patch of wall `number` covers the face of the cell centred at `point`.
pub(super) fn covers(domain: &Domain, number: usize, [lower, upper]: &[Point; 2], point: Point) -> bool {
    (0..domain.dimensions).filter(|&a| a != number / 2).all(|a| {
        let slack = ON_THE_EDGE * domain.spacing(a);
        (lower[a] - slack..=upper[a] + slack).contains(&point[a])
    })
}

impl Wall {
    pub fn patch_corners(&self) -> impl Iterator<Item = &[Point; 2]> {
        self.patches.iter().map(|patch| &patch.0)
    }

    /// The face of wall `number` that touches the cell centred at `point`.
    pub fn surface(&self, domain: &Domain, number: usize, point: Point) -> Surface {
        let patches = self.patches.iter().filter(|patch| covers(domain, number, &patch.0, point)).map(|patch| &patch.1);
        let plain = Surface { wall: number, thermal: Thermal::Flux(0.0), slip: false, wetting: 0.0 };
        std::iter::once(&self.whole).chain(patches).fold(plain, |below, condition| Surface {
            wall: number,
            thermal: condition.thermal.unwrap_or(below.thermal),
            slip: condition.slip.unwrap_or(below.slip),
            wetting: condition.wetting.unwrap_or(below.wetting),
        })
    }

    pub fn temperatures(&self) -> impl Iterator<Item = f64> {
        let conditions = std::iter::once(&self.whole).chain(self.patches.iter().map(|patch| &patch.1));
        conditions.filter_map(|condition| match condition.thermal {
            Some(Thermal::Temperature(held)) => Some(held),
            _ => None,
        })
    }
}

pub(super) fn read(section: &mut Section, domain: &Domain, phases: &Result<Saturation>) -> Result<Vec<Wall>> {
    let mut read_wall = |(number, name): (usize, &&str)| match number / 2 {
        axis if axis < domain.dimensions && !domain.periodic[axis] => {
            section.section(name, WALL_KEYS, |wall| read_wall(wall, domain, axis, phases))
        }
        _ if !section.has(name) => Ok(Wall::default()),
        axis if axis < domain.dimensions => {
            Err(section.error(name, format!("the {} axis is periodic, so it has no walls", AXIS_NAMES[axis])))
        }
        _ => Err(section.error(name, "a domain with two entries in `cells` has no walls along z")),
    };
    WALL_NAMES.iter().enumerate().map(&mut read_wall).collect()
}

fn read_wall(section: &mut Section, domain: &Domain, normal: usize, phases: &Result<Saturation>) -> Result<Wall> {
    let whole = read_condition(section, phases)?;
    if whole.thermal.is_none() {
        section.record("heat_flux", &0.0)?;
    }
    section.or("slip", false, flag)?;
    if whole.wetting.is_none() {
        section.record("contact_angle", &90.0)?;
    }
    let patches = section.list("patch", PATCH_KEYS, |patch| {
        let [lower, upper] = read_corners(patch, domain, Some(normal))?;
        let misses = |a: usize| a != normal && (upper[a] < domain.lower[a] || lower[a] > domain.upper[a]);
        if (0..domain.dimensions).any(misses) {
            return Err(patch.own_error("this patch lies wholly outside its wall; bare numbers are metres"));
        }
        Ok(([lower, upper], read_condition(patch, phases)?))
    })?;
    Ok(Wall { whole, patches })
}

fn read_condition(section: &mut Section, phases: &Result<Saturation>) -> Result<Condition> {
    section.excludes("temperature", &["heat_flux"])?;
    let held = section.optional("temperature", temperature)?.map(Thermal::Temperature);
    let fed = section.optional("heat_flux", quantity(Unit::HEAT_FLUX))?.map(Thermal::Flux);
    let wetting = read_wetting(section)?;
    check_wetting(wetting.unwrap_or(0.0), phases).map_err(|cause| section.error("contact_angle", cause))?;
    Ok(Condition { thermal: held.or(fed), slip: section.optional("slip", flag)?, wetting })
}

/// The cosine of `contact_angle`, which is exactly zero at 90°.
pub(super) fn read_wetting(section: &mut Section) -> Result<Option<f64>> {
    let in_range = such_that(Unit::ANGLE, "from 0 to 180 degrees", |angle| (0.0..=180.0).contains(&angle));
    Ok(section.optional("contact_angle", in_range)?.map(|angle| (90.0 - angle).to_radians().sin()))
}

/// A contact angle needs two phases at the reference temperature. The error is its cause.
pub(super) fn check_wetting(wetting: f64, phases: &Result<Saturation>) -> Result<(), String> {
    match phases {
        Err(cause) if wetting != 0.0 => {
            Err(format!("{cause}; set fluid.reference_temperature to where the angle is meant"))
        }
        _ => Ok(()),
    }
}
