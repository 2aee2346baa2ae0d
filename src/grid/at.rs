//! A kernel's place in a block, and the bounds check of every access to a field.
//!
//! A stencil takes at most `STEPS` steps each way from its centre. The compiler counts them, so that
//! check costs nothing. What remains is one comparison for each field: whether it holds the whole
//! stencil. Debug assertions check each access on its own as well.

use super::region::WIDEST;
use super::{Lanes, Region};

/// The most steps forward, and the most back, that a stencil may take from its centre.
pub(super) const STEPS: usize = 2;

/// A run of cells in one row. Add or subtract an `Axis` to reach a neighbour.
#[derive(Clone, Copy)]
pub(crate) struct At<V: Lanes> {
    /// At least `STEPS` of the longest stride from zero at the stencil's centre.
    index: usize,
    /// Past the last value that the stencil can reach.
    limit: usize,
    /// Forward and back from the centre, so far.
    steps: [usize; 2],
    strides: [usize; 2],
    /// Whether a read here also asks for later values. It is known at compile time.
    pub(super) prefetches: bool,
    pub(super) isa: V::Isa,
    /// How far each lane is from the row's end: positive inside the row.
    to_end: V,
}

impl<V: Lanes> At<V> {
    /// The start of a row of `region`.
    #[inline(always)]
    pub(super) fn row(isa: V::Isa, region: Region, row: usize, plane: usize) -> Self {
        const LANE: [f32; WIDEST] = [0., 1., 2., 3., 4., 5., 6., 7., 8., 9., 10., 11., 12., 13., 14., 15.];
        let to_end = V::all(isa, region.counts[0] as f64) - V::from_singles(isa, &LANE[..V::WIDTH]);
        let (index, strides) = (region.row_start(row, plane), [region.stride[1], region.stride[2]]);
        let reach = strides[0].max(strides[1]).max(1).saturating_mul(STEPS);
        assert!(reach <= index && index <= isize::MAX as usize / 2, "a region lies outside its block");
        Self { index, limit: index + reach + V::WIDTH, steps: [0; 2], strides, prefetches: false, isa, to_end }
    }

    #[inline(always)]
    pub(super) fn index(self) -> usize {
        self.index
    }

    /// The index, if a field of `length` values holds a whole vector from there. Otherwise it panics.
    #[inline(always)]
    pub(super) fn index_in(self, length: usize) -> usize {
        if self.limit > length || self.steps[0] > STEPS || self.steps[1] > STEPS {
            out_of_bounds();
        }
        debug_assert!(self.index + V::WIDTH <= length);
        self.index
    }

    /// In 3D a large kernel reads more streams of memory than a CPU follows unaided, so reads here,
    /// and straight above and below, ask for their next values early.
    #[inline(always)]
    pub fn prefetching<const D: usize>(self) -> Self {
        Self { prefetches: D == 3, ..self }
    }

    #[inline(always)]
    fn stride(self, axis: usize) -> usize {
        match axis {
            0 => 1,
            1 => self.strides[0],
            _ => self.strides[1],
        }
    }

    #[inline(always)]
    pub fn ahead(self, axis: usize) -> Self {
        let steps = [self.steps[0] + 1, self.steps[1]];
        Self {
            index: self.index.wrapping_add(self.stride(axis)),
            steps,
            prefetches: self.prefetches && axis == 2,
            ..self
        }
    }

    #[inline(always)]
    pub fn behind(self, axis: usize) -> Self {
        let steps = [self.steps[0], self.steps[1] + 1];
        Self {
            index: self.index.wrapping_sub(self.stride(axis)),
            steps,
            prefetches: self.prefetches && axis == 2,
            ..self
        }
    }

    #[inline(always)]
    pub(super) fn next(self) -> Self {
        Self {
            index: self.index + V::WIDTH,
            limit: self.limit + V::WIDTH,
            to_end: self.to_end - self.all(V::WIDTH as f64),
            ..self
        }
    }

    #[inline(always)]
    pub fn all(self, value: f64) -> V {
        V::all(self.isa, value)
    }

    #[inline(always)]
    pub fn zero(self) -> V {
        self.all(0.0)
    }

    /// `lanes` inside the row, and zero past its end.
    #[inline(always)]
    pub fn in_row(self, lanes: V) -> V {
        self.to_end.gate(lanes)
    }

    #[inline(always)]
    pub(super) fn if_in_row(self, inside: V, beyond: V) -> V {
        self.to_end.if_positive(inside, beyond)
    }
}

#[cold]
#[inline(never)]
fn out_of_bounds() -> ! {
    panic!("a stencil reaches outside its field")
}
