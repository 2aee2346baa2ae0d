//! The whole box and its cells.

pub(crate) const AXIS_NAMES: [&str; 3] = ["x", "y", "z"];

/// A position or a vector. In 2D the last entry is zero.
pub(crate) type Point = [f64; 3];

/// The coordinates `step` cells along `axis` from `cell`.
pub(crate) fn shifted(mut cell: [i64; 3], axis: usize, step: i64) -> [i64; 3] {
    cell[axis] += step;
    cell
}

/// A box of equal cells. In 2D the third axis is one cell deep and takes no part.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Domain {
    pub dimensions: usize,
    pub lower: Point,
    pub upper: Point,
    pub cells: [usize; 3],
    pub periodic: [bool; 3],
}

impl Domain {
    pub fn spacing(&self, axis: usize) -> f64 {
        (self.upper[axis] - self.lower[axis]) / self.cells[axis] as f64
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

    /// In 2D, per metre of depth.
    pub fn volume(&self) -> f64 {
        (0..self.dimensions).map(|axis| self.upper[axis] - self.lower[axis]).product()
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
        [0, 1, 2].map(|a| self.position(a, cell[a] as f64))
    }

    /// The position along `axis` that lies this many cells from the centre of the first.
    pub fn position(&self, axis: usize, cells: f64) -> f64 {
        self.lower[axis] + (cells + 0.5) * self.spacing(axis)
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
            let axis = side / 2;
            padded.cells[axis] += 1;
            if side % 2 == 0 {
                padded.lower[axis] -= self.spacing(axis)
            } else {
                padded.upper[axis] += self.spacing(axis)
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
        Self { dimensions, lower: [0.0; 3], upper: [1.0; 3], cells, periodic: [false; 3] }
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
