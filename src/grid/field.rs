//! One value for each cell, face or edge of a block.
//!
//! Ghost values behind a wall are zero for ever. The others are void from the moment that a
//! kernel writes the field until its next exchange.

use super::{At, Lanes};
use ndarray::{Array1, s};
use std::ops::{Index, IndexMut};
use std::sync::atomic::{AtomicUsize, Ordering};

const CACHE_LINE: usize = 64;
const PAGE: usize = 4096;

/// A precision in which fields are kept. Kernels of either precision read and write both.
pub(crate) trait Stored: Copy + Default + Into<f64> + ndarray::LinalgScalar {
    /// # Safety
    /// `source` must point to `V::WIDTH` values.
    unsafe fn read<V: Lanes>(isa: V::Isa, source: *const Self) -> V;
    /// # Safety
    /// `target` must point to `V::WIDTH` values.
    unsafe fn write<V: Lanes>(lanes: V, target: *mut Self);
}

macro_rules! stored {
    ($type:ty, $read:ident, $write:ident) => {
        impl Stored for $type {
            #[inline(always)]
            unsafe fn read<V: Lanes>(isa: V::Isa, source: *const Self) -> V {
                // SAFETY: the caller's promise.
                V::$read(isa, unsafe { std::slice::from_raw_parts(source, V::WIDTH) })
            }
            #[inline(always)]
            unsafe fn write<V: Lanes>(lanes: V, target: *mut Self) {
                // SAFETY: the caller's promise.
                lanes.$write(unsafe { std::slice::from_raw_parts_mut(target, V::WIDTH) })
            }
        }
    };
}
stored!(f32, from_singles, to_singles);
stored!(f64, from_doubles, to_doubles);

pub(crate) struct Field<T = f64> {
    values: Array1<T>,
}

impl<T: Stored> Field<T> {
    /// Pages that are never written cost no memory, so a field that a case leaves unused is free.
    pub(super) fn zeros(length: usize) -> Self {
        // Each field starts on another line of its page, or a kernel's streams would evict each other.
        static MADE: AtomicUsize = AtomicUsize::new(0);
        let wanted = MADE.fetch_add(1, Ordering::Relaxed) * 13 * CACHE_LINE;
        let room = Array1::zeros(length + PAGE / size_of::<T>());
        prefer_huge_pages(room.as_slice().unwrap_or_default());
        let skip = wanted.wrapping_sub(room.as_ptr() as usize) % PAGE / size_of::<T>();
        Self { values: room.slice_move(s![skip..skip + length]) }
    }

    #[inline(always)]
    pub fn at<V: Lanes>(&self, p: At<V>) -> V {
        debug_assert!(p.index + V::WIDTH <= self.values.len());
        // SAFETY: `p` is within one layer of a region of this field's block, which `layout` pads.
        let place = unsafe { self.values.as_ptr().add(p.index) };
        if p.prefetches {
            prefetch(place.wrapping_add(8 * V::WIDTH));
        }
        // SAFETY: as above.
        unsafe { T::read(p.isa, place) }
    }

    /// Writes the lanes that lie in the row, and zeros past its end.
    #[inline(always)]
    pub fn set<V: Lanes>(&mut self, p: At<V>, lanes: V) {
        debug_assert!(p.index + V::WIDTH <= self.values.len());
        // SAFETY: as in `at`.
        unsafe { T::write(p.in_row(lanes), self.values.as_mut_ptr().add(p.index)) }
    }

    #[inline(always)]
    pub fn add<V: Lanes>(&mut self, p: At<V>, lanes: V) {
        self.set(p, self.at(p) + lanes);
    }

    /// Ghosts included.
    pub fn copy_from(&mut self, other: &Self) {
        self.values.assign(&other.values);
    }

    pub fn clear(&mut self) {
        self.values.fill(T::default());
    }

    pub(super) fn as_slice(&self) -> &[T] {
        self.values.as_slice().expect("a field is contiguous")
    }

    pub(super) fn as_mut_slice(&mut self) -> &mut [T] {
        self.values.as_slice_mut().expect("a field is contiguous")
    }
}

#[inline(always)]
fn prefetch<T>(_place: *const T) {
    // SAFETY: a prefetch reads nothing, so any address will do.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(_place.cast());
    }
}

/// A kernel streams through dozens of fields, whose small pages would overflow the CPU's page cache.
fn prefer_huge_pages<T>(values: &[T]) {
    #[cfg(target_os = "linux")]
    {
        const HUGE_PAGE: usize = 2 << 20;
        let (start, end) =
            ((values.as_ptr() as usize).next_multiple_of(PAGE), values.as_ptr_range().end as usize / PAGE * PAGE);
        if end >= start + HUGE_PAGE {
            // SAFETY: the range lies within `values`, and this advice changes no content.
            unsafe { libc::madvise(start as *mut libc::c_void, end - start, libc::MADV_HUGEPAGE) };
        }
    }
}

impl<T> Index<usize> for Field<T> {
    type Output = T;
    fn index(&self, index: usize) -> &T {
        &self.values[index]
    }
}

impl<T> IndexMut<usize> for Field<T> {
    fn index_mut(&mut self, index: usize) -> &mut T {
        &mut self.values[index]
    }
}

/// Lets an exchange take an array of fields or a list of references alike.
impl<T> AsMut<Self> for Field<T> {
    fn as_mut(&mut self) -> &mut Self {
        self
    }
}

impl Field<f32> {
    /// Ghosts included.
    pub fn round_from(&mut self, other: &Field) {
        self.values.zip_mut_with(&other.values, |single, &double| *single = double as f32);
    }
}
