//! What a kernel visits, and what it may know of the sizes of those cells.

use super::active::CellBox;
use crate::grid::Region;
use crate::grid::metric::Measures;

/// A whole region, or some boxes of it.
#[derive(Clone, Copy)]
pub(crate) struct Selection<'a> {
    pub region: Region,
    pub(crate) boxes: Option<&'a [CellBox]>,
}

impl From<Region> for Selection<'_> {
    fn from(region: Region) -> Self {
        Self { region, boxes: None }
    }
}

/// Cells with their sizes, which the operators of `stencil` need. A kernel on them is compiled once for equal cells,
/// and once more if they `MAY_DIFFER`.
#[derive(Clone, Copy)]
pub(crate) struct Measured<'a, const MAY_DIFFER: bool = true> {
    pub(in crate::grid) cells: Selection<'a>,
    pub(in crate::grid) measures: Option<&'static Measures>,
    /// Where the region starts in its block.
    pub(in crate::grid) origin: [usize; 3],
}

impl<'a> Measured<'a, false> {
    /// For a scheme that runs only on equal cells.
    pub fn equal(cells: impl Into<Selection<'a>>) -> Self {
        Self { cells: cells.into(), measures: None, origin: [0; 3] }
    }
}

impl<const MAY_DIFFER: bool> Measured<'_, MAY_DIFFER> {
    /// From all cells of the region to the faces normal to `axis`.
    pub fn grown(self, axis: usize) -> Self {
        Self { cells: self.cells.region.grown(axis).into(), ..self }
    }
}

/// What `sweep!` takes.
pub(crate) trait Cells<'a>: Copy {
    const ARE_MEASURED: bool = false;
    const MAY_DIFFER: bool = false;

    fn parts(self) -> Measured<'a>;
}

impl<'a> Cells<'a> for Region {
    fn parts(self) -> Measured<'a> {
        Selection::from(self).parts()
    }
}

impl<'a> Cells<'a> for Selection<'a> {
    fn parts(self) -> Measured<'a> {
        Measured::equal(self).parts()
    }
}

impl<'a, const MAY_DIFFER: bool> Cells<'a> for Measured<'a, MAY_DIFFER> {
    const ARE_MEASURED: bool = true;
    const MAY_DIFFER: bool = MAY_DIFFER;

    fn parts(self) -> Measured<'a> {
        Measured { cells: self.cells, measures: self.measures, origin: self.origin }
    }
}
