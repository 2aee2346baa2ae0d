//! One rank's cells, with a layer of ghost cells, laid out in memory.

use super::halo::Halo;
use super::team::{Team, Traffic};
use super::{Field, Stored};
use mpi::collective::SystemOperation;
use std::rc::Rc;

/// The most values that a kernel handles at once. Rows start at multiples of it.
pub(super) const WIDEST: usize = 16;

/// A box of indices: `counts[0]` in a row, in `counts[1]` rows and `counts[2]` planes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Region {
    pub(super) start: usize,
    pub(super) counts: [usize; 3],
    pub(super) stride: [usize; 3],
}

impl Region {
    pub(super) fn len(&self) -> usize {
        self.counts.iter().product()
    }

    #[inline(always)]
    pub(super) fn row_start(&self, row: usize, plane: usize) -> usize {
        self.start + row * self.stride[1] + plane * self.stride[2]
    }

    pub(super) fn rows(self) -> impl Iterator<Item = std::ops::Range<usize>> {
        (0..self.counts[2])
            .flat_map(move |plane| (0..self.counts[1]).map(move |row| self.row_start(row, plane)))
            .map(move |start| start..start + self.counts[0])
    }

    pub fn indices(self) -> impl Iterator<Item = usize> {
        self.rows().flatten()
    }

    /// `count` layers along `axis`, the first of them `skip` layers in.
    pub(super) fn layers(mut self, axis: usize, skip: isize, count: usize) -> Self {
        self.start = self.start.wrapping_add_signed(skip * self.stride[axis] as isize);
        self.counts[axis] = count;
        self
    }

    /// With one more layer on the high side: from cells to the faces normal to `axis`.
    pub fn grown(self, axis: usize) -> Self {
        self.layers(axis, 0, self.counts[axis] + 1)
    }
}

pub(crate) struct Block {
    pub(super) team: Rc<Team>,
    pub(super) halo: Halo,
    /// The global coordinates of the first cell.
    pub first: [usize; 3],
    pub counts: [usize; 3],
    pub stride: [usize; 3],
    cells: Region,
    storage: usize,
}

impl Block {
    pub(super) fn new(team: Rc<Team>, first: [usize; 3], counts: [usize; 3]) -> Self {
        let (cells, storage) = Self::layout(team.dimensions, counts);
        let halo = Halo::new(&team, cells);
        Self { team, halo, first, counts, stride: cells.stride, cells, storage }
    }

    /// Where the cells lie, and how many values a field stores. A row's low ghost is the last
    /// value of the row before. Spare values at the end let a kernel read past the last row.
    fn layout(dimensions: usize, counts: [usize; 3]) -> (Region, usize) {
        let row = (counts[0] + 2).next_multiple_of(WIDEST);
        let stride = [1, row, row * (counts[1] + 2)];
        let ghost_planes = dimensions - 2;
        let start = WIDEST + row + ghost_planes * stride[2];
        let storage = stride[2] * (counts[2] + 2 * ghost_planes) + 4 * WIDEST;
        (Region { start, counts, stride }, storage)
    }

    /// How many values a field stores on a block of `counts` cells.
    pub fn storage_for(dimensions: usize, counts: [usize; 3]) -> usize {
        Self::layout(dimensions, counts).1
    }

    /// The cells that this rank owns, and so the faces and edges too.
    pub fn cells(&self) -> Region {
        self.cells
    }

    /// The owned cells with the given coordinate along `axis`, counted within the block.
    pub fn layer(&self, axis: usize, coordinate: usize) -> Region {
        self.cells.layers(axis, coordinate as isize, 1)
    }

    pub fn is_periodic(&self, axis: usize) -> bool {
        self.team.periodic[axis]
    }

    /// The owned cell that lies next above `cell` along `axis`, around a periodic axis too, if this
    /// block is the whole grid.
    pub fn next_cell(&self, mut cell: [usize; 3], axis: usize) -> Option<[usize; 3]> {
        cell[axis] = (cell[axis] + 1) % self.counts[axis];
        (cell[axis] > 0 || self.team.periodic[axis]).then_some(cell)
    }

    /// Each owned cell's index with its global coordinates, x fastest.
    pub fn located_cells(&self) -> impl Iterator<Item = (usize, [usize; 3])> + use<> {
        self.located(self.cells)
    }

    /// The same for `cells()` grown along any axes.
    pub fn located(&self, region: Region) -> impl Iterator<Item = (usize, [usize; 3])> + use<> {
        let (first, rows) = (self.first, region.counts[1]);
        region.rows().enumerate().flat_map(move |(number, row)| {
            let (y, z) = (first[1] + number % rows, first[2] + number / rows);
            row.enumerate().map(move |(x, index)| (index, [first[0] + x, y, z]))
        })
    }

    pub fn field<T: Stored>(&self) -> Field<T> {
        Field::zeros(self.storage)
    }

    pub fn fields<T: Stored, const N: usize>(&self) -> [Field<T>; N] {
        std::array::from_fn(|_| self.field())
    }

    /// Sums over all ranks.
    pub fn sum<const N: usize>(&self, mine: [f64; N]) -> [f64; N] {
        self.team.reduce(mine, SystemOperation::sum())
    }

    /// Maxima over all ranks.
    pub fn max<const N: usize>(&self, mine: [f64; N]) -> [f64; N] {
        self.team.reduce(mine, SystemOperation::max())
    }

    /// How many blocks there are along each axis.
    pub fn split(&self) -> [usize; 3] {
        self.team.blocks
    }

    pub fn traffic(&self) -> Traffic {
        self.team.traffic.get()
    }
}
