//! The shapes of regions and solids.

use super::Unit;
use super::domain::LARGEST_EXTENT;
use super::section::Section;
use super::values::{padded, positive, vector, word};
use crate::error::Result;
use crate::grid::{AXIS_NAMES, Domain, Point};

/// A point this share of a cell outside a shape is on its edge, but for round-off.
pub(super) const ON_THE_EDGE: f64 = 1e-9;

#[derive(Clone, Debug)]
pub(super) enum Shape {
    Box {
        lower: Point,
        upper: Point,
        dimensions: usize,
    },
    /// A ball, or a cylinder without ends. `across` marks the axes that its radius spans.
    Round {
        center: Point,
        radius: f64,
        across: [bool; 3],
    },
}

impl Shape {
    pub fn read(section: &mut Section, domain: &Domain) -> Result<Self> {
        let (dimensions, name) = (domain.dimensions, section.required("shape", word(&["ball", "box", "cylinder"]))?);
        let foreign: &[&str] = match name {
            "box" => &["center", "radius", "axis"],
            "ball" => &["lower", "upper", "axis"],
            _ => &["lower", "upper"],
        };
        if let Some(key) = foreign.iter().find(|key| section.has(key)) {
            return Err(section.error(key, format!("a {name} has no such key")));
        }
        let shape = if name == "box" {
            let [lower, upper] = read_corners(section, domain, None)?;
            Self::Box { lower, upper, dimensions }
        } else {
            let center = padded(section.required("center", vector(Unit::LENGTH, dimensions))?);
            let radius = section.required("radius", positive(Unit::LENGTH))?;
            if radius > LARGEST_EXTENT {
                return Err(section.error(
                    "radius",
                    format!("bare numbers are metres; write \"{radius} nm\" if you mean nanometres"),
                ));
            }
            let along = if name == "cylinder" { section.or("axis", "z", word(&AXIS_NAMES))? } else { "" };
            Self::Round { center, radius, across: [0, 1, 2].map(|axis| axis < dimensions && AXIS_NAMES[axis] != along) }
        };
        let inmost = [0, 1, 2].map(|a| shape.middle()[a].clamp(domain.lower[a], domain.upper[a]));
        if shape.depth(inmost) < 0.0 {
            return Err(
                section.own_error(format!("this {name} lies wholly outside the domain; bare numbers are metres"))
            );
        }
        Ok(shape)
    }

    pub fn middle(&self) -> Point {
        match *self {
            Self::Box { lower, upper, .. } => [0, 1, 2].map(|a| 0.5 * lower[a] + 0.5 * upper[a]),
            Self::Round { center, .. } => center,
        }
    }

    /// The distance inside, which is negative outside. For a box it is the least over the axes.
    pub fn depth(&self, point: Point) -> f64 {
        match *self {
            Self::Box { lower, upper, dimensions } => {
                (0..dimensions).map(|a| (point[a] - lower[a]).min(upper[a] - point[a])).fold(f64::INFINITY, f64::min)
            }
            Self::Round { radius, .. } => radius - self.outward(point).iter().map(|x| x * x).sum::<f64>().sqrt(),
        }
    }

    pub fn contains(&self, domain: &Domain, point: Point) -> bool {
        self.depth(point) >= -ON_THE_EDGE * domain.smallest_spacing()
    }

    /// From a round shape's centre to `point`. It is zero for a box.
    pub fn outward(&self, point: Point) -> Point {
        match *self {
            Self::Box { .. } => [0.0; 3],
            Self::Round { center, across, .. } => [0, 1, 2].map(|a| if across[a] { point[a] - center[a] } else { 0.0 }),
        }
    }

    /// Whether the shape, grown by `margin`, reaches the coordinate `x` on `axis`.
    pub fn spans(&self, axis: usize, x: f64, margin: f64) -> bool {
        match *self {
            Self::Box { lower, upper, dimensions } => {
                axis >= dimensions || (lower[axis] - margin..=upper[axis] + margin).contains(&x)
            }
            Self::Round { center, radius, across } => !across[axis] || (x - center[axis]).abs() <= radius + margin,
        }
    }
}

/// `lower` and `upper`, in order on every axis but `ignored`.
pub(super) fn read_corners(section: &mut Section, domain: &Domain, ignored: Option<usize>) -> Result<[Point; 2]> {
    let lower = padded(section.required("lower", vector(Unit::LENGTH, domain.dimensions))?);
    let upper = padded(section.required("upper", vector(Unit::LENGTH, domain.dimensions))?);
    match (0..domain.dimensions).find(|&axis| Some(axis) != ignored && upper[axis] < lower[axis]) {
        Some(axis) => Err(section.error("upper", format!("is below `lower` along {}", AXIS_NAMES[axis]))),
        None => Ok([lower, upper]),
    }
}
