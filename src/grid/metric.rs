//! The sizes of cells and faces, which kernels reach only through the operators in `stencil`.
//!
//! A grid has these measures along each axis, as multiples of those of a reference cell in the core. The area is the
//! radius along the radius, and 1 along any other axis. Measures multiply across axes.
//!
//! ```text
//! a cell's volume = width × mean area          a face's volume = distance × area
//! ```
//!
//! A sweep that needs them is compiled twice. Among equal cells all are 1, and leave no instruction in the kernel.

use super::region::{STEPS, WIDEST};
use super::{Domain, Grid, Lanes, RADIAL};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Measure {
    /// Of a cell.
    Width,
    /// Between the centres of a face's two cells.
    Distance,
    /// Of a face.
    Area,
    /// Of a cell's two faces: (a₋ + a₊)/2.
    MeanArea,
    /// Through a cell's middle: a₋ a₊ over the mean area. With it, each face's volume conserves mass as the cells do.
    MiddleArea,
    /// Of a cell's centre from that of the block's first cell, were that a cell of the core.
    Coordinate,
}

use Measure::{Area, Coordinate, Distance, MeanArea, MiddleArea, Width};
const MEASURES: [Measure; 6] = [Width, Distance, Area, MeanArea, MiddleArea, Coordinate];

impl Domain {
    /// The radius of the reference cell.
    pub(super) fn reference_radius(&self) -> f64 {
        let core = self.core_cells(RADIAL);
        0.5 * (self.node(RADIAL, core.start) + self.node(RADIAL, core.end))
    }

    /// Of a cell, or of its lower face. A cell beyond a side has the volume of the one inside.
    pub(super) fn measure(&self, axis: usize, measure: Measure, cell: i64) -> f64 {
        let count = self.cells[axis] as i64;
        let area = |face: i64| match self.is_axisymmetric && axis == RADIAL {
            true => self.node(axis, face.clamp(0, count) as usize) / self.reference_radius(),
            false => 1.0,
        };
        let mean_area = |cell: i64| 0.5 * (area(cell) + area(cell + 1));
        match measure {
            Width => self.relative_width(axis, cell),
            Distance => 0.5 * (self.relative_width(axis, cell - 1) + self.relative_width(axis, cell)),
            Area => area(cell),
            MeanArea => mean_area(cell.clamp(0, count - 1)),
            MiddleArea if mean_area(cell) == 0.0 => 0.0,
            MiddleArea => area(cell) * area(cell + 1) / mean_area(cell),
            Coordinate => self.coordinate(axis, cell.clamp(0, count - 1) as usize),
        }
    }

    /// In reference cells.
    pub fn cell_volume(&self, cell: [i64; 3]) -> f64 {
        self.volume_along(0..self.dimensions, cell)
    }

    /// That of the cell's lower face, normal to `axis`.
    pub fn face_volume(&self, cell: [i64; 3], axis: usize) -> f64 {
        self.volume_along((0..self.dimensions).filter(|&a| a != axis), cell)
            * (self.measure(axis, Distance, cell[axis]) * self.measure(axis, Area, cell[axis]))
    }

    fn volume_along(&self, axes: impl Iterator<Item = usize>, cell: [i64; 3]) -> f64 {
        let along = |a: usize| self.measure(a, Width, cell[a]) * self.measure(a, MeanArea, cell[a]);
        if self.has_equal_cells() { 1.0 } else { axes.map(along).product() }
    }

    /// For the face one `step` of ±1 along `axis` from a cell.
    pub fn wall(&self, cell: [i64; 3], axis: usize, step: i64) -> WallMeasures {
        let width = self.spacing(axis) * self.measure(axis, Width, cell[axis]);
        let area = self.measure(axis, Area, cell[axis] + step.max(0)) / self.measure(axis, MeanArea, cell[axis]);
        WallMeasures { area_over_volume: area / width, distance: 0.5 * width, volume: self.cell_volume(cell) }
    }
}

/// The measures around one block, each with its inverse.
pub(crate) struct Measures {
    /// By measure and column, for vectors to load.
    columns: [[Vec<f64>; 2]; MEASURES.len()],
    /// By row and by plane.
    layers: [Vec<[[f64; 2]; MEASURES.len()]>; 2],
}

impl Measures {
    pub(super) const NONE: &Self =
        &Self { columns: [const { [const { Vec::new() }; 2] }; MEASURES.len()], layers: [const { Vec::new() }; 2] };

    /// They are small, and last as long as the program, so that a kernel's place needs no lifetime.
    pub(super) fn of(grid: &Grid) -> &'static Self {
        let (domain, block) = (&grid.inner, &grid.block);
        let [columns, rows, planes] = [0, 1, 2].map(|axis| {
            let first = grid.inner_coordinates(block.first)[axis];
            let entry = |cell: i64, measure| {
                let value = match measure {
                    _ if axis >= domain.dimensions => 1.0,
                    Coordinate => domain.measure(axis, measure, cell) - first as f64,
                    _ => domain.measure(axis, measure, cell),
                };
                // Only the axis has no area, and nothing acts on it.
                [value, if value == 0.0 { 0.0 } else { 1.0 / value }]
            };
            let cells = (first - STEPS as i64..).take(block.counts[axis] + 1 + 2 * STEPS + WIDEST);
            cells.map(|cell| MEASURES.map(|measure| entry(cell, measure))).collect::<Vec<_>>()
        });
        let columns =
            MEASURES.map(|measure| [0, 1].map(|k| columns.iter().map(|all| all[measure as usize][k]).collect()));
        Box::leak(Box::new(Self { columns, layers: [rows, planes] }))
    }

    /// A measure or its inverse, at a place that counts from `STEPS` cells before the block.
    #[inline(always)]
    pub(super) fn load<V: Lanes>(
        &self,
        isa: V::Isa,
        (axis, place): (usize, usize),
        measure: Measure,
        is_inverse: bool,
    ) -> V {
        match axis {
            0 => {
                V::from_doubles(isa, &self.columns[measure as usize][usize::from(is_inverse)][place..place + V::WIDTH])
            }
            _ => V::splat(isa, self.layers[axis - 1][place][measure as usize][usize::from(is_inverse)]),
        }
    }
}

/// The sizes that go with one face of a wall, a solid or an open side.
#[derive(Clone, Copy)]
pub(crate) struct WallMeasures {
    /// The face's area over its cell's volume.
    pub area_over_volume: f64,
    /// From the cell's centre to the face.
    pub distance: f64,
    /// The cell's volume, in reference cells.
    pub volume: f64,
}

impl WallMeasures {
    /// The face's area times the cell's width. On a side, that is the face's own volume.
    pub fn face_volume(&self) -> f64 {
        self.volume * (self.area_over_volume * 2.0 * self.distance)
    }
}
