//! The case's walls and solids, cell by cell, in and around one block.

use super::solid::{Form, Solid, mark_solids};
use crate::case::Case;
use crate::error::Result;
use crate::grid::{Grid, Point, shifted};
use crate::scheme::{GeometrySource, Material, Surface, Wettability};
use ndarray::{Array3, s};

/// How far around a face a picture is read for its slope, in cells.
const REACH: i64 = 3;
const MARGIN: i64 = REACH + 2;

pub(crate) struct CaseGeometry<'a> {
    case: &'a Case,
    /// The global coordinates of the first entry of `owners`.
    origin: [i64; 3],
    /// By x, y and z: one more than the number of the cell's solid, or zero. Beyond a wall the
    /// last cell repeats.
    owners: Array3<u32>,
}

impl<'a> CaseGeometry<'a> {
    pub fn new(case: &'a Case, grid: &Grid) -> Result<Self> {
        let (domain, first) = (&case.domain, grid.inner_coordinates(grid.block.first));
        let margin = |axis: usize| if axis < domain.dimensions { MARGIN } else { 0 };
        let origin = [0, 1, 2].map(|axis| first[axis] - margin(axis));
        // Along each axis, the domain's cell for each entry.
        let cells = [0, 1, 2].map(|axis| {
            let nearest = |coordinate: i64| coordinate.clamp(0, domain.cells[axis] as i64 - 1) as usize;
            let coordinates = origin[axis]..first[axis] + grid.block.counts[axis] as i64 + margin(axis);
            coordinates
                .map(|coordinate| domain.wrap(axis, coordinate).unwrap_or(nearest(coordinate)))
                .collect::<Vec<_>>()
        });
        let mut owners = Array3::zeros(cells.each_ref().map(Vec::len));
        // A later solid wins over an earlier one.
        mark_solids(domain, &case.solids, &cells, None, |place, number| {
            owners[place] = u32::max(owners[place], number as u32 + 1)
        })?;
        Ok(Self { case, origin, owners })
    }

    /// The number of the cell's solid, which is also that of its condition.
    fn owner(&self, cell: [i64; 3]) -> Option<usize> {
        if self.case.solids.is_empty() {
            return None;
        }
        (self.owners[[0, 1, 2].map(|axis| (cell[axis] - self.origin[axis]) as usize)] as usize).checked_sub(1)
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
    fn smooth_share(&self, solid: &Solid, cell: [i64; 3], axis: usize, step: i64) -> f64 {
        let normal = match &solid.form {
            Form::Shape(shape) => {
                let mut face = self.centre(shifted(cell, axis, step)).unwrap_or_default();
                face[axis] -= 0.5 * step as f64 * self.case.domain.spacing(axis);
                shape.outward(face)
            }
            Form::Voxels(_) if self.is_flat_face(cell, axis, step) => [0.0; 3],
            Form::Voxels(_) => self.smoothed_normal(cell, axis, step),
        };
        let steps: f64 = normal.iter().map(|x| x.abs()).sum();
        if steps > 0.0 { normal.iter().map(|x| x * x).sum::<f64>().sqrt() / steps } else { 1.0 }
    }

    /// The gradient of the solid fraction under a smooth window around a face.
    fn smoothed_normal(&self, cell: [i64; 3], axis: usize, step: i64) -> Point {
        let domain = &self.case.domain;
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
    fn is_flat_face(&self, cell: [i64; 3], axis: usize, step: i64) -> bool {
        (0..self.case.domain.dimensions).filter(|&along| along != axis).all(|along| {
            let is_solid =
                |aside: i64, depth: i64| self.solid(shifted(shifted(cell, along, aside), axis, depth * step)).is_some();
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

    fn surface(&self, cell: [i64; 3], axis: usize, step: i64) -> Surface {
        let (beyond, case) = (shifted(cell, axis, step), self.case);
        match self.owner(beyond).filter(|_| case.domain.wrap(axis, beyond[axis]).is_some()) {
            Some(condition) if case.model.conditions[condition].wettability == Wettability::Cubic(0.0) => {
                Surface { condition, area_share: 1.0 }
            }
            Some(condition) => {
                Surface { condition, area_share: self.smooth_share(&case.solids[condition], cell, axis, step) }
            }
            None => {
                let number = 2 * axis + usize::from(step > 0);
                Surface {
                    condition: case.walls[number].condition(
                        &case.domain,
                        number,
                        self.centre(cell).unwrap_or_default(),
                    ),
                    area_share: 1.0,
                }
            }
        }
    }
}
