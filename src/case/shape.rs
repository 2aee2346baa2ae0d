//! The shapes of regions and solids.

use super::Unit;
use super::domain::LARGEST_EXTENT;
use super::text::section::Section;
use super::text::values::{flag, padded, positive, vector, word};
use crate::error::Result;
use crate::grid::{AXIS_NAMES, Domain, Point};

/// A point this fraction of a cell outside a shape is on its edge, but for round-off.
pub(super) const ON_THE_EDGE: f64 = 1e-9;

#[derive(Clone, Debug)]
pub(super) struct Shape {
    outline: Outline,
    /// The domain's length along each axis across which the shape continues, and zero along the others.
    periods: Point,
    /// Whether the case says anything of `wrap`.
    is_wrap_given: bool,
}

#[derive(Clone, Copy, Debug)]
enum Outline {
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
        let wrap = section.optional("wrap", flag)?;
        let period =
            |a: usize| if wrap == Some(true) && domain.periodic[a] { domain.upper[a] - domain.lower[a] } else { 0.0 };
        let periods = [0, 1, 2].map(period);
        let foreign: &[&str] = match name {
            "box" => &["center", "radius", "axis"],
            "ball" => &["lower", "upper", "axis"],
            _ => &["lower", "upper"],
        };
        if let Some(key) = foreign.iter().find(|key| section.has(key)) {
            return Err(section.error(key, format!("a {name} has no such key")));
        }
        let outline = if name == "box" {
            let [mut lower, mut upper] = read_corners(section, domain, None)?;
            // A box that meets its own image has no sides along that axis.
            for a in 0..dimensions {
                if periods[a] > 0.0 && upper[a] - lower[a] >= periods[a] * (1.0 - ON_THE_EDGE) {
                    (lower[a], upper[a]) = (-LARGEST_EXTENT, LARGEST_EXTENT);
                }
            }
            Outline::Box { lower, upper, dimensions }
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
            Outline::Round {
                center,
                radius,
                across: [0, 1, 2].map(|axis| axis < dimensions && AXIS_NAMES[axis] != along),
            }
        };
        let shape = Self { outline, periods, is_wrap_given: wrap.is_some() };
        let inmost = shape.middle_in(domain);
        if shape.depth(inmost) < 0.0 {
            return Err(
                section.own_error(format!("this {name} lies wholly outside the domain; bare numbers are metres"))
            );
        }
        Ok(shape)
    }

    pub fn is_curved(&self) -> bool {
        matches!(self.outline, Outline::Round { across, .. } if across.iter().filter(|&&spans| spans).count() > 1)
    }

    /// The least width of a shape.
    pub fn width(&self) -> f64 {
        (0..3).map(|axis| self.extent(axis)).map(|[low, high]| high - low).fold(f64::INFINITY, f64::min)
    }

    /// The point of the domain that is nearest to the shape's middle.
    pub fn middle_in(&self, domain: &Domain) -> Point {
        [0, 1, 2].map(|a| match self.periods[a] {
            0.0 => self.middle()[a].clamp(domain.lower[a], domain.upper[a]),
            period => domain.lower[a] + (self.middle()[a] - domain.lower[a]).rem_euclid(period),
        })
    }

    /// The periodic image of a coordinate that is nearest to the shape's middle.
    fn nearest_image(&self, axis: usize, x: f64) -> f64 {
        match self.periods[axis] {
            0.0 => x,
            period => x - period * ((x - self.middle()[axis]) / period).round(),
        }
    }

    /// A periodic axis whose sides cut the shape, unless one of `others` is its other part.
    pub fn cutting_axis<'a>(&self, domain: &Domain, others: impl Iterator<Item = &'a Self> + Clone) -> Option<usize> {
        (0..domain.dimensions).filter(|&a| domain.periodic[a] && !self.is_wrap_given).find(|&a| {
            let (slack, period) = (1e-6 * domain.spacing(a), domain.upper[a] - domain.lower[a]);
            let [low, high] = self.extent(a);
            let is_through = matches!(self.outline, Outline::Box { .. })
                && low < domain.lower[a] + slack
                && high > domain.upper[a] - slack;
            let is_image = |other: &Self, shift: f64| {
                let is_near = |x: f64, y: f64| x == y || (x - y).abs() < slack;
                (0..3).all(|b| {
                    (0..2).all(|end| {
                        is_near(other.extent(b)[end], self.extent(b)[end] + if a == b { shift } else { 0.0 })
                    })
                })
            };
            let is_cut = |is_beyond: bool, shift: f64| is_beyond && !others.clone().any(|other| is_image(other, shift));
            low.is_finite()
                && !is_through
                && (is_cut(low < domain.lower[a] - slack, period) || is_cut(high > domain.upper[a] + slack, -period))
        })
    }

    /// From where to where the shape reaches along `axis`.
    fn extent(&self, axis: usize) -> [f64; 2] {
        match self.outline {
            Outline::Box { lower, upper, dimensions } if axis < dimensions => [lower[axis], upper[axis]],
            Outline::Round { center, radius, across } if across[axis] => [center[axis] - radius, center[axis] + radius],
            _ => [f64::NEG_INFINITY, f64::INFINITY],
        }
    }

    fn middle(&self) -> Point {
        match self.outline {
            Outline::Box { lower, upper, .. } => [0, 1, 2].map(|a| 0.5 * lower[a] + 0.5 * upper[a]),
            Outline::Round { center, .. } => center,
        }
    }

    /// The distance inside, which is negative outside. For a box it is the least over the axes.
    pub fn depth(&self, point: Point) -> f64 {
        match self.outline {
            Outline::Box { lower, upper, dimensions } => (0..dimensions)
                .map(|a| {
                    let x = self.nearest_image(a, point[a]);
                    (x - lower[a]).min(upper[a] - x)
                })
                .fold(f64::INFINITY, f64::min),
            Outline::Round { radius, .. } => radius - self.outward(point).iter().map(|x| x * x).sum::<f64>().sqrt(),
        }
    }

    pub fn contains(&self, domain: &Domain, point: Point) -> bool {
        self.depth(point) >= -ON_THE_EDGE * domain.smallest_spacing()
    }

    /// From a round shape's centre to `point`. It is zero for a box.
    pub fn outward(&self, point: Point) -> Point {
        match self.outline {
            Outline::Box { .. } => [0.0; 3],
            Outline::Round { center, across, .. } => {
                [0, 1, 2].map(|a| if across[a] { self.nearest_image(a, point[a]) - center[a] } else { 0.0 })
            }
        }
    }

    /// Whether the shape, grown by `margin`, reaches the coordinate `x` on `axis`.
    pub fn spans(&self, axis: usize, x: f64, margin: f64) -> bool {
        let [low, high] = self.extent(axis);
        (low - margin..=high + margin).contains(&self.nearest_image(axis, x))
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
