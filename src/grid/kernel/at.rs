//! A kernel's place in a block.
//!
//! A stencil takes at most `STEPS` steps each way from its centre, which the compiler checks at no
//! cost. The centre keeps that far from both ends of a length that is fixed for the whole sweep. So an access need
//! only check that its field has that length, and all accesses of one field share the check.

use crate::grid::metric::{Measure, Measures};
use crate::grid::region::{STEPS, WIDEST};
use crate::grid::{Lanes, Region};

/// A run of cells in one row. Add or subtract an `Axis` to reach a neighbour.
#[derive(Clone, Copy)]
pub(crate) struct At<V: Lanes> {
    index: usize,
    /// The length that the sweep's fields need, and how far the centre may still move within that.
    length: usize,
    room: usize,
    /// Forward and back from the centre, so far.
    steps: [usize; 2],
    strides: [usize; 2],
    /// Whether a read here also asks for later values. It is known at compile time.
    pub(crate) prefetches: bool,
    /// How far ahead those values lie.
    pub(crate) prefetch_distance: usize,
    pub(crate) isa: V::Isa,
    /// How far each lane is from the row's end: positive inside the row.
    to_end: V,
    /// The row's length, its number and its plane's number in the region.
    row: [usize; 3],
    /// It is known at compile time. The other two are used only where the sizes differ.
    sizes: Sizes,
    measures: &'static Measures,
    place: [u32; 3],
}

/// What a sweep knows of its cells.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Sizes {
    Unknown,
    Equal,
    Different,
}

/// The rows of a region, with the length that a field needs for them.
#[derive(Clone, Copy)]
pub(crate) struct Rows {
    region: Region,
    length: usize,
    /// How far a stencil reaches each way.
    reach: usize,
}

impl Rows {
    pub fn of(region: Region) -> Self {
        let reach = region.stride.into_iter().fold(1, usize::max).saturating_mul(STEPS);
        let end = region.row_start(region.counts[1].max(1) - 1, region.counts[2].max(1) - 1) + region.counts[0];
        Self { region, length: reach + end + 3 * WIDEST, reach }
    }

    #[inline(always)]
    pub fn start<V: Lanes>(self, isa: V::Isa, [column, row, plane]: [usize; 3]) -> At<V> {
        const LANE: [f32; WIDEST] = [0., 1., 2., 3., 4., 5., 6., 7., 8., 9., 10., 11., 12., 13., 14., 15.];
        let Self { region, length, reach } = self;
        let to_end = V::splat(isa, (region.counts[0] - column) as i32 as f64) - V::from_singles(isa, &LANE[..V::WIDTH]);
        let (index, strides) = (opaque(region.row_start(row, plane) + column), [region.stride[1], region.stride[2]]);
        let Some(room) = (length - reach - V::WIDTH).checked_sub(index).filter(|_| index >= reach) else {
            out_of_bounds()
        };
        At {
            index,
            length,
            room,
            steps: [0; 2],
            row: [region.counts[0], row, plane],
            strides,
            prefetches: false,
            prefetch_distance: 8 * V::WIDTH,
            isa,
            to_end,
            sizes: Sizes::Unknown,
            measures: Measures::NONE,
            place: [0; 3],
        }
    }
}

impl<V: Lanes> At<V> {
    #[inline(always)]
    pub(crate) fn index(self) -> usize {
        self.index
    }

    /// The address of this place in the `length` values from `start`. They hold a whole vector from there on.
    #[inline(always)]
    pub(crate) fn address_within<T>(self, start: *const T, length: usize) -> *const T {
        if self.steps[0] > STEPS || self.steps[1] > STEPS {
            out_of_bounds();
        }
        let start = start.with_addr(if_at_least(start.addr(), length, self.length));
        // SAFETY: the field is not empty, and holds this index. The compiler would otherwise test each address for null.
        unsafe {
            std::hint::assert_unchecked(!start.is_null());
            start.add(self.index)
        }
    }

    /// In 3D a large kernel reads more streams of memory than a CPU follows unaided, so reads here,
    /// and straight above and below, ask for their next values early.
    #[inline(always)]
    pub fn prefetching<const D: usize>(self) -> Self {
        Self { prefetches: D == 3, ..self }
    }

    /// Makes the values that are asked for early those `prefetch_distance` further on.
    #[inline(always)]
    pub(crate) fn with_prefetch_distance(self, prefetch_distance: usize) -> Self {
        Self { prefetch_distance, ..self }
    }

    /// `cell` is this place within the block.
    #[inline(always)]
    pub(super) fn with_sizes(self, sizes: Sizes, measures: &'static Measures, [x, y, z]: [usize; 3]) -> Self {
        Self { sizes, measures, place: [(x + STEPS) as u32, (y + STEPS) as u32, (z + STEPS) as u32], ..self }
    }

    #[inline(always)]
    pub fn has_equal_cells(self) -> bool {
        assert!(self.sizes != Sizes::Unknown, "an operator needs a sweep over measured cells");
        self.sizes == Sizes::Equal
    }

    /// A measure along `axis` or its inverse, where the cells differ.
    #[inline(always)]
    pub(in crate::grid) fn measure(self, axis: usize, measure: Measure, is_inverse: bool) -> V {
        self.measures.load(self.isa, (axis, self.place[axis] as usize), measure, is_inverse)
    }

    #[inline(always)]
    fn moved(self, axis: usize, cells: i32) -> [u32; 3] {
        let [x, y, z] = self.place;
        match axis {
            0 => [x.wrapping_add_signed(cells), y, z],
            1 => [x, y.wrapping_add_signed(cells), z],
            _ => [x, y, z.wrapping_add_signed(cells)],
        }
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
            place: self.moved(axis, 1),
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
            place: self.moved(axis, -1),
            steps,
            prefetches: self.prefetches && axis == 2,
            ..self
        }
    }

    #[inline(always)]
    pub(crate) fn next(self) -> Self {
        let Some(room) = self.room.checked_sub(V::WIDTH) else { out_of_bounds() };
        Self {
            index: opaque(self.index.wrapping_add(V::WIDTH)),
            room,
            place: self.moved(0, V::WIDTH as i32),
            to_end: self.to_end - self.splat(V::WIDTH as f64),
            ..self
        }
    }

    #[inline(always)]
    pub fn splat(self, value: f64) -> V {
        V::splat(self.isa, value)
    }

    /// Each lane's coordinate along `axis` within the region, at the stencil's centre.
    #[inline(always)]
    pub(in crate::grid) fn coordinate(self, axis: usize) -> V {
        let number = self.splat(self.row[axis] as i32 as f64);
        if axis == 0 { number - self.to_end } else { number }
    }

    #[inline(always)]
    pub fn zero(self) -> V {
        self.splat(0.0)
    }

    /// `lanes` inside the row, and zero past its end.
    #[inline(always)]
    pub fn in_row(self, lanes: V) -> V {
        self.to_end.select_or_zero(lanes)
    }

    #[inline(always)]
    pub(crate) fn if_in_row(self, inside: V, beyond: V) -> V {
        self.to_end.select(inside, beyond)
    }
}

/// `index`, which the compiler can no longer relate to the loop's counter. It would otherwise keep an offset
/// for each neighbour of each field, and spend a third of a kernel's instructions on fetching those.
#[inline(always)]
fn opaque(mut index: usize) -> usize {
    // SAFETY: the instruction is empty.
    #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
    unsafe {
        std::arch::asm!("/* {0} */", inout(reg) index, options(pure, nomem, nostack, preserves_flags));
    }
    index
}

/// `address`, if `length` is at least `needed`. Otherwise the program ends.
///
/// A branch that the compiler can see cuts a kernel into pieces, and it then keeps every loaded vector on the stack
/// until the last one. That costs a large kernel a third of its speed. So a release build hides the branch, and traps.
#[inline(always)]
fn if_at_least(mut address: usize, length: usize, needed: usize) -> usize {
    if cfg!(any(test, debug_assertions, not(target_arch = "x86_64"))) {
        return if length < needed { out_of_bounds() } else { address };
    }
    // SAFETY: the instructions change only the flags. Every access depends on the result, so none precedes the trap.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        std::arch::asm!(
            "cmp {1}, {2} /* {0} */",
            "jae 2f",
            "ud2",
            "2:",
            inout(reg) address,
            in(reg) length,
            in(reg) needed,
            options(pure, nomem, nostack)
        );
    }
    address
}

#[cold]
#[inline(never)]
fn out_of_bounds() -> ! {
    panic!("a stencil reaches outside its field")
}
