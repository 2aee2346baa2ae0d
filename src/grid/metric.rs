//! The sizes of cells and faces, which only the operators in `stencil` read.
//!
//! A metric gives four measures along each axis, as multiples of a reference cell's. Measures multiply across axes.
//!
//! ```text
//! a cell's volume = width × mean area          a face's volume = distance × area
//! ```
//!
//! A stretched or an axisymmetric grid is another `Metric`, with a 1-D array for each measure. The scheme takes its
//! metric from the default type of `Axes`. Its lists of wall faces take theirs from `Grid::wall` and
//! `Grid::cell_volume`. A metric is `Copy`, so its arrays must last for the whole run, and `At` needs a load from them
//! that follows `p ± axis`. The unit tests have a metric that reads whole fields.
//!
//! These parts do not go through the metric, and still assume equal cells:
//!
//! - `Domain`, which gives the positions that `case`, `io`, the probes and the centroids use, and the one spacing
//!   that `Scales` and the advice on resolution use.
//! - The weights of the face density in `scheme/terms/advection.rs`, and the edges of `scheme/boundary/edges.rs`.
//! - The norms of errors, which count cells, and `Problem::has_bulk_cells`, which is one flag for the whole grid.
//! - The cell outside an open face, which must be as wide as the one inside.
//! - The coarsening of multigrid, and the split scheme.

use super::{At, Lanes};

#[derive(Clone, Copy)]
pub(crate) enum Measure {
    /// Of a cell.
    Width,
    /// Between the centres of a face's two cells.
    Distance,
    /// Of a face.
    Area,
    /// Of a cell's two faces.
    MeanArea,
}

pub(crate) trait Metric: Copy {
    /// `value` times a measure along `axis`, of the cell or the face at `p`.
    fn times<V: Lanes>(self, axis: usize, measure: Measure, value: V, p: At<V>) -> V;
    /// `value` divided by it.
    fn over<V: Lanes>(self, axis: usize, measure: Measure, value: V, p: At<V>) -> V;
}

/// Every cell is the reference cell, so no measure leaves an instruction in a kernel.
#[derive(Clone, Copy)]
pub(crate) struct Uniform;

impl Metric for Uniform {
    #[inline(always)]
    fn times<V: Lanes>(self, _: usize, _: Measure, value: V, _: At<V>) -> V {
        value
    }

    #[inline(always)]
    fn over<V: Lanes>(self, _: usize, _: Measure, value: V, _: At<V>) -> V {
        value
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
