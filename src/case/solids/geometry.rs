//! The case's walls and solids, cell by cell, in and around one block.

use super::map::SolidMap;
use super::solid::{Form, NO_SLIP_ON_STEPS, Solid};
use super::voxels::Voxels;
use crate::case::Case;
use crate::error::{Error, Result};
use crate::grid::{Grid, Point, shifted};
use crate::scheme::{GeometrySource, Material, Surface};
use itertools::{Itertools, iproduct};
use std::ops::RangeInclusive;

pub(crate) struct CaseGeometry<'a> {
    case: &'a Case,
    /// The first is on the grid's cells, and the others are on the larger voxels of smooth scans.
    maps: Vec<SolidMap>,
    /// For each solid, the number of the map that gives its slope.
    map_of_slope: Vec<usize>,
}

impl<'a> CaseGeometry<'a> {
    pub fn new(case: &'a Case, grid: &Grid) -> Result<Self> {
        let first = grid.inner_coordinates(grid.block.first);
        Self::around(case, [0, 1, 2].map(|axis| first[axis]..=first[axis] + grid.block.counts[axis] as i64 - 1))
    }

    pub fn around(case: &'a Case, block: [RangeInclusive<i64>; 3]) -> Result<Self> {
        let (domain, solids) = (&case.domain, &case.solids);
        let wanted: Vec<_> = solids.iter().map(|solid| solid.cells_of_slope(domain)).try_collect()?;
        let sizes = std::iter::once(domain.cells).chain(wanted.iter().copied()).unique().collect_vec();
        let maps = sizes.iter().map(|&counts| SolidMap::new(domain, solids, &block, counts)).try_collect()?;
        let map_of_slope = wanted.iter().filter_map(|counts| sizes.iter().position(|size| size == counts)).collect();
        let geometry = Self { case, maps, map_of_slope };
        if case.has_scan_with_slip() {
            geometry.check_slip(block)?;
        }
        Ok(geometry)
    }

    /// Refuses a scan with a slip length if any of its faces in `block` lies on a staircase.
    fn check_slip(&self, [xs, ys, zs]: [RangeInclusive<i64>; 3]) -> Result<()> {
        let dimensions = self.case.domain.dimensions;
        let fluid = iproduct!(zs, ys, xs).map(|(z, y, x)| [x, y, z]).filter(|&cell| self.owner(cell).is_none());
        for (cell, axis, step) in fluid.flat_map(|cell| iproduct!([cell], 0..dimensions, [-1, 1])) {
            if let Some(number) = self.owner(shifted(cell, axis, step))
                && self.case.solids[number].is_scan_with_slip()
                && !self.maps[0].is_flat_face(cell, axis, step)
            {
                return Err(Error::Input(format!(
                    "solid[{number}].slip_length: this solid slopes at cell ({}), so {NO_SLIP_ON_STEPS}",
                    cell[..dimensions].iter().join(", ")
                )));
            }
        }
        Ok(())
    }

    /// The number of the cell's solid, which is also that of its condition.
    fn owner(&self, cell: [i64; 3]) -> Option<usize> {
        if self.case.solids.is_empty() { None } else { self.maps[0].owner(cell) }
    }

    fn solid(&self, cell: [i64; 3]) -> Option<&Solid> {
        self.owner(cell).map(|number| &self.case.solids[number])
    }

    /// The centre of the cell that `cell` stands for, unless it lies behind a wall.
    fn centre(&self, cell: [i64; 3]) -> Option<Point> {
        let domain = &self.case.domain;
        Some(domain.centre([domain.wrap(0, cell[0])?, domain.wrap(1, cell[1])?, domain.wrap(2, cell[2])?]))
    }

    /// A staircase has ‖normal‖₁/‖normal‖₂ times the area of the slope that it stands for.
    fn smooth_fraction(&self, number: usize, cell: [i64; 3], axis: usize, step: i64) -> f64 {
        let normal = match &self.case.solids[number].form {
            Form::Shape(shape) => {
                let mut face = self.centre(shifted(cell, axis, step)).unwrap_or_default();
                face[axis] -= 0.5
                    * step as f64
                    * self.case.domain.spacing(axis)
                    * self.case.domain.relative_width(axis, cell[axis] + step);
                shape.outward(face)
            }
            Form::Voxels(Voxels { is_smooth: Some(false), .. }) => [0.0; 3],
            Form::Voxels(_) => self.maps[self.map_of_slope[number]].normal(cell, axis, step),
        };
        let steps: f64 = normal.iter().map(|x| x.abs()).sum();
        if steps > 0.0 { normal.iter().map(|x| x * x).sum::<f64>().sqrt() / steps } else { 1.0 }
    }
}

impl GeometrySource for CaseGeometry<'_> {
    fn material(&self, cell: [i64; 3]) -> Material {
        if (0..3).any(|axis| self.case.domain.wrap(axis, cell[axis]).is_none()) {
            return Material::Inert;
        }
        self.solid(cell).map_or(Material::Fluid, |solid| solid.material)
    }

    fn solid_condition(&self, cell: [i64; 3]) -> Option<usize> {
        self.owner(cell)
    }

    fn heat_sources(&self, cell: [i64; 3]) -> Vec<usize> {
        let Case { domain, solids, heated_shapes, .. } = self.case;
        match (self.centre(cell), self.owner(cell)) {
            (None, _) => Vec::new(),
            (_, Some(solid)) => vec![solid],
            (Some(centre), None) => heated_shapes
                .iter()
                .positions(|shape| shape.contains(domain, centre))
                .map(|i| solids.len() + i)
                .collect(),
        }
    }

    fn surface(&self, cell: [i64; 3], axis: usize, step: i64) -> Surface {
        let (beyond, case) = (shifted(cell, axis, step), self.case);
        match self.owner(beyond).filter(|_| case.domain.wrap(axis, beyond[axis]).is_some()) {
            Some(condition) if !case.solids[condition].needs_area() => Surface { condition, area_fraction: 1.0 },
            Some(condition) => Surface { condition, area_fraction: self.smooth_fraction(condition, cell, axis, step) },
            None => {
                let number = 2 * axis + usize::from(step > 0);
                Surface {
                    condition: case.walls[number].condition(
                        &case.domain,
                        number,
                        self.centre(cell).unwrap_or_default(),
                    ),
                    area_fraction: 1.0,
                }
            }
        }
    }
}

impl Case {
    pub(in crate::case) fn has_scan_with_slip(&self) -> bool {
        self.solids.iter().any(Solid::is_scan_with_slip)
    }
}
