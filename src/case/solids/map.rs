//! Which solid covers each cell in and around one block, and the slope of the surface that the cells show.

use super::solid::{Solid, mark_solids};
use crate::error::Result;
use crate::grid::{Domain, Point, shifted};
use ndarray::{Array3, s};
use std::ops::{Range, RangeInclusive};

/// How far around a face the map is read for its slope, in the map's cells.
const REACH: i64 = 3;
const MARGIN: i64 = REACH + 2;

pub(super) struct SolidMap {
    /// The domain, with the map's own numbers of cells. Those may be fewer than the grid's.
    lattice: Domain,
    /// The grid's cells that it spans. A map with fewer cells spans only the core.
    grid_cells: [Range<i64>; 3],
    /// The coordinates of the first entry of `owners`.
    origin: [i64; 3],
    /// By x, y and z: one more than the number of the cell's solid, or zero. Beyond a wall the
    /// last cell repeats.
    owners: Array3<u32>,
}

/// The one of `to` cells along an axis that holds the centre of `cell`, which is one of `from`.
fn resampled(cell: i64, from: usize, to: usize) -> i64 {
    ((2 * cell + 1) * to as i64).div_euclid(2 * from as i64)
}

/// The same for a cell of the grid. One beyond the `spanned` cells counts as their neighbour.
fn from_grid(cell: i64, spanned: &Range<i64>, to: usize) -> i64 {
    resampled(cell.clamp(spanned.start - 1, spanned.end) - spanned.start, (spanned.end - spanned.start) as usize, to)
}

impl SolidMap {
    /// Covers the grid's cells in `block`, with `counts` cells across the whole domain.
    pub fn new(
        domain: &Domain,
        solids: &[Solid],
        block: &[RangeInclusive<i64>; 3],
        counts: [usize; 3],
    ) -> Result<Self> {
        let spanned = |a: usize| if counts == domain.cells { 0..counts[a] } else { domain.core_cells(a) };
        let grid_cells = [0, 1, 2].map(|a| spanned(a).start as i64..spanned(a).end as i64);
        let domain = &if counts == domain.cells { domain.clone() } else { domain.core() };
        let lattice = Domain { cells: counts, ..domain.clone() };
        let spans = [0, 1, 2].map(|axis| {
            let margin = if axis < domain.dimensions { MARGIN } else { 0 };
            let own = |cell: i64| from_grid(cell, &grid_cells[axis], counts[axis]);
            own(*block[axis].start()) - margin..=own(*block[axis].end()) + margin
        });
        // Along each axis, the domain's cell for each entry.
        let cells = [0, 1, 2].map(|axis| {
            let nearest =
                |place: i64| lattice.wrap(axis, place).map_or(place.clamp(0, counts[axis] as i64 - 1), |at| at as i64);
            let centre = |place: i64| resampled(nearest(place), counts[axis], domain.cells[axis]) as usize;
            spans[axis].clone().map(centre).collect::<Vec<_>>()
        });
        let mut owners = Array3::zeros(cells.each_ref().map(Vec::len));
        // A later solid wins over an earlier one.
        mark_solids(domain, solids, &cells, None, |place, number| {
            owners[place] = u32::max(owners[place], number as u32 + 1)
        })?;
        Ok(Self { lattice, grid_cells, origin: spans.map(|span| *span.start()), owners })
    }

    /// The number of the solid in one of the map's cells.
    pub fn owner(&self, cell: [i64; 3]) -> Option<usize> {
        (self.owners[[0, 1, 2].map(|axis| (cell[axis] - self.origin[axis]) as usize)] as usize).checked_sub(1)
    }

    /// The direction of the surface at a face of one of the grid's cells, or zero where the surface is flat.
    pub fn normal(&self, cell: [i64; 3], axis: usize, step: i64) -> Point {
        let cell = [0, 1, 2].map(|a| from_grid(cell[a], &self.grid_cells[a], self.lattice.cells[a]));
        if self.is_flat_face(cell, axis, step) { [0.0; 3] } else { self.smoothed_normal(cell, axis, step) }
    }

    /// The gradient of the solid fraction under a smooth window around a face.
    fn smoothed_normal(&self, cell: [i64; 3], axis: usize, step: i64) -> Point {
        let domain = &self.lattice;
        let (spacing, mut normal) = ([0, 1, 2].map(|a| domain.spacing(a)), [0.0; 3]);
        let reach = [0, 1, 2].map(|a| if a < domain.dimensions { REACH + 1 } else { 0 });
        let [xs, ys, zs] = [0, 1, 2]
            .map(|a| (cell[a] - self.origin[a] - reach[a]) as usize..=(cell[a] - self.origin[a] + reach[a]) as usize);
        let window = self.owners.slice(s![xs, ys, zs]);
        let offset =
            |a: usize, place: usize| (place as i64 - reach[a]) as f64 - if a == axis { 0.5 * step as f64 } else { 0.0 };
        for (i, plane) in window.outer_iter().enumerate() {
            for (j, row) in plane.outer_iter().enumerate() {
                let (x, y) = (offset(0, i), offset(1, j));
                let room = (REACH + 1).pow(2) as f64 - x * x - y * y;
                let (mut weights, mut moment) = (0.0, 0.0);
                for (k, &owner) in row.iter().enumerate().take_while(|_| room > 0.0) {
                    let z = offset(2, k);
                    let weight = (room - z * z).max(0.0) * f64::from(owner > 0);
                    (weights, moment) = (weights + weight, moment + weight * z);
                }
                normal = [normal[0] + weights * x, normal[1] + weights * y, normal[2] + moment];
            }
        }
        (0..domain.dimensions).for_each(|a| normal[a] /= spacing[a]);
        normal
    }

    /// Whether the face lies on a flat surface, and not on a staircase that stands for a slope. A flat
    /// surface is some cells wide, and ends only in corners that are some cells tall.
    pub fn is_flat_face(&self, cell: [i64; 3], axis: usize, step: i64) -> bool {
        (0..self.lattice.dimensions).filter(|&along| along != axis).all(|along| {
            let is_solid =
                |aside: i64, depth: i64| self.owner(shifted(shifted(cell, along, aside), axis, depth * step)).is_some();
            let mut width = 1;
            for sign in [-1, 1] {
                let flat =
                    (1..=REACH).take_while(|&far| !is_solid(sign * far, 0) && is_solid(sign * far, 1)).count() as i64;
                let end = sign * (flat + 1);
                if flat < REACH && !(0..REACH).all(|h| is_solid(end, -h)) && (0..=REACH).any(|h| is_solid(end, h)) {
                    return false;
                }
                width += flat;
            }
            width >= REACH
        })
    }
}
