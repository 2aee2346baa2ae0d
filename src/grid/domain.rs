//! The whole box and its cells.

use std::f64::consts::PI;
use std::ops::Range;
use std::sync::Arc;

pub(crate) const AXIS_NAMES: [&str; 3] = ["x", "y", "z"];

/// A position or a vector. In 2D the last entry is zero.
pub(crate) type Point = [f64; 3];

/// The coordinates `step` cells along `axis` from `cell`.
pub(crate) fn shifted(mut cell: [i64; 3], axis: usize, step: i64) -> [i64; 3] {
    cell[axis] += step;
    cell
}

/// A box of cells, which are equal unless it has a far field. In 2D the third axis is one cell deep and takes no part.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Domain {
    pub dimensions: usize,
    pub lower: Point,
    pub upper: Point,
    pub cells: [usize; 3],
    pub periodic: [bool; 3],
    /// Whether a 2D domain is a body of revolution about the x axis, so that y is the radius.
    pub is_axisymmetric: bool,
    pub far_field: Option<FarField>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct FarField {
    /// The core's cells along each axis.
    pub(super) core: [Range<usize>; 3],
    /// The edges of all cells.
    pub(super) nodes: Arc<[Vec<f64>; 3]>,
}

/// The axis that is the radius of an axisymmetric domain.
pub(crate) const RADIAL: usize = 1;

impl Domain {
    /// That of the core.
    pub fn spacing(&self, axis: usize) -> f64 {
        match &self.far_field {
            Some(FarField { core, nodes }) => {
                (nodes[axis][core[axis].end] - nodes[axis][core[axis].start]) / core[axis].len() as f64
            }
            None => (self.upper[axis] - self.lower[axis]) / self.cells[axis] as f64,
        }
    }

    /// The cells of the core along an axis, which are all of them without a far field.
    pub fn core_cells(&self, axis: usize) -> Range<usize> {
        self.far_field.as_ref().map_or(0..self.cells[axis], |far| far.core[axis].clone())
    }

    pub fn has_equal_cells(&self) -> bool {
        !self.is_axisymmetric && self.far_field.is_none()
    }

    /// Whether the side y_lower is the axis.
    pub fn has_axis(&self) -> bool {
        self.is_axisymmetric && self.lower[RADIAL] == 0.0
    }

    /// The lower edge of a cell.
    pub fn node(&self, axis: usize, cell: usize) -> f64 {
        match &self.far_field {
            Some(far) => far.nodes[axis][cell],
            None => self.lower[axis] + cell as f64 * self.spacing(axis),
        }
    }

    /// A cell's width over the core's spacing. A cell beyond a side is as wide as the one inside.
    pub fn relative_width(&self, axis: usize, cell: i64) -> f64 {
        let cell = cell.clamp(0, self.cells[axis] as i64 - 1) as usize;
        match self.core_cells(axis).contains(&cell) {
            true => 1.0,
            false => (self.node(axis, cell + 1) - self.node(axis, cell)) / self.spacing(axis),
        }
    }

    pub fn spacings(&self) -> impl Iterator<Item = f64> {
        (0..self.dimensions).map(|axis| self.spacing(axis))
    }

    pub fn smallest_spacing(&self) -> f64 {
        self.spacings().fold(f64::INFINITY, f64::min)
    }

    /// The longest side.
    pub fn extent(&self) -> f64 {
        (0..self.dimensions).map(|axis| self.upper[axis] - self.lower[axis]).fold(0.0, f64::max)
    }

    /// In a plane, per metre of depth.
    pub fn volume(&self) -> f64 {
        let depth = if self.is_axisymmetric { PI * (self.lower[RADIAL] + self.upper[RADIAL]) } else { 1.0 };
        depth * (0..self.dimensions).map(|axis| self.upper[axis] - self.lower[axis]).product::<f64>()
    }

    pub fn cell_count(&self) -> u64 {
        self.cells.iter().map(|&count| count as u64).product()
    }

    /// The cell's place in a stored array, where x runs fastest.
    pub fn cell_number(&self, cell: [usize; 3]) -> u64 {
        (0..3).rev().fold(0, |number, a| number * self.cells[a] as u64 + cell[a] as u64)
    }

    /// From the middle of a side that is normal to `axis`, to a point. It is zero along periodic axes, which have no height.
    pub fn offset_along_side(&self, axis: usize, point: Point) -> Point {
        let has_height = |a: usize| a != axis && a < self.dimensions && !self.periodic[a];
        [0, 1, 2].map(|a| if has_height(a) { point[a] - 0.5 * (self.lower[a] + self.upper[a]) } else { 0.0 })
    }

    pub fn centre(&self, cell: [usize; 3]) -> Point {
        [0, 1, 2].map(|a| self.centre_along(a, cell[a]))
    }

    pub fn centre_along(&self, axis: usize, cell: usize) -> f64 {
        match self.far_field {
            Some(_) => 0.5 * (self.node(axis, cell) + self.node(axis, cell + 1)),
            None => self.position(axis, cell as f64),
        }
    }

    /// The position that has this `coordinate`.
    pub fn position(&self, axis: usize, coordinate: f64) -> f64 {
        self.lower[axis] + (coordinate + 0.5) * self.spacing(axis)
    }

    /// Where a cell's centre lies, in spacings of the core. Among equal cells that is its number.
    pub fn coordinate(&self, axis: usize, cell: usize) -> f64 {
        match self.far_field {
            Some(_) => (self.centre_along(axis, cell) - self.lower[axis]) / self.spacing(axis) - 0.5,
            None => cell as f64,
        }
    }

    /// The cell that holds a position, or the nearest one.
    pub fn cell_at(&self, axis: usize, x: f64) -> usize {
        let cell = match &self.far_field {
            Some(far) => far.nodes[axis].partition_point(|&node| node <= x).saturating_sub(1),
            None => ((x - self.lower[axis]) / self.spacing(axis)) as usize,
        };
        cell.min(self.cells[axis] - 1)
    }

    /// The last cell whose centre is not above a position, and the fraction of the way from there to the next centre.
    pub fn between_centres(&self, axis: usize, x: f64) -> (i64, f64) {
        let cell = self.cell_at(axis, x);
        let (offset, cell) = ((x - self.centre_along(axis, cell)) / self.spacing(axis), cell as i64);
        let below = if offset < 0.0 { cell - 1 } else { cell };
        let distance = 0.5 * (self.relative_width(axis, below) + self.relative_width(axis, below + 1));
        (below, offset / distance + (cell - below) as f64)
    }

    /// The cell that a coordinate beyond the box stands for, unless it lies behind a wall.
    pub fn wrap(&self, axis: usize, coordinate: i64) -> Option<usize> {
        let count = self.cells[axis] as i64;
        (self.periodic[axis] || (0..count).contains(&coordinate)).then(|| coordinate.rem_euclid(count) as usize)
    }

    /// With one more layer of cells beyond each side that is marked, by the walls' numbers.
    pub fn padded(&self, sides: [bool; 6]) -> Self {
        let mut padded = self.clone();
        for side in (0..6).filter(|&side| sides[side]) {
            let (axis, is_lower) = (side / 2, side % 2 == 0);
            let width = self.spacing(axis) * self.relative_width(axis, if is_lower { 0 } else { i64::MAX });
            padded.cells[axis] += 1;
            if is_lower {
                padded.lower[axis] -= width
            } else {
                padded.upper[axis] += width
            }
            if let Some(FarField { core, nodes }) = &mut padded.far_field {
                let nodes = &mut Arc::make_mut(nodes)[axis];
                if is_lower {
                    nodes.insert(0, padded.lower[axis]);
                    core[axis] = core[axis].start + 1..core[axis].end + 1;
                } else {
                    nodes.push(padded.upper[axis]);
                }
            }
        }
        padded
    }

    /// Per-axis values in the order of a stored array's shape: (y, x) or (z, y, x).
    pub fn slowest_first(&self, values: [usize; 3]) -> Vec<usize> {
        values[..self.dimensions].iter().rev().copied().collect()
    }

    /// Per-axis counts for people to read, such as "37 × 23".
    pub fn describe(&self, counts: [usize; 3]) -> String {
        counts.map(|count| count.to_string())[..self.dimensions].join(" × ")
    }
}

#[cfg(test)]
impl Domain {
    pub fn with_cells(cells: [usize; 3]) -> Self {
        let dimensions = if cells[2] == 1 { 2 } else { 3 };
        Self {
            dimensions,
            lower: [0.0; 3],
            upper: [1.0; 3],
            cells,
            periodic: [false; 3],
            is_axisymmetric: false,
            far_field: None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cell_numbers_pass_32_bits() {
        let domain = Domain::with_cells([4000, 4000, 4000]);
        assert_eq!(domain.cell_count(), 64_000_000_000);
        assert_eq!(domain.cell_number([3999, 3999, 3999]), 63_999_999_999);
        assert_eq!(domain.cell_number([1, 2, 3000]), 48_000_008_001);
    }
}
