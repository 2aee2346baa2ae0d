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
const HUGE_PAGE: usize = 2 << 20;
/// Addresses this far apart share a set of the second-level cache.
const CACHE_WAY: usize = 1 << 16;

/// A precision in which fields are kept. Kernels of either precision read and write both.
pub(crate) trait Stored: Copy + Default + Into<f64> + bytemuck::Pod + ndarray::LinalgScalar {
    fn read<V: Lanes>(isa: V::Isa, source: &[Self]) -> V;
    fn write<V: Lanes>(lanes: V, target: &mut [Self]);
}

macro_rules! stored {
    ($type:ty, $read:ident, $write:ident) => {
        impl Stored for $type {
            #[inline(always)]
            fn read<V: Lanes>(isa: V::Isa, source: &[Self]) -> V {
                V::$read(isa, source)
            }
            #[inline(always)]
            fn write<V: Lanes>(lanes: V, target: &mut [Self]) {
                lanes.$write(target)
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
        // Each field starts in another set of the caches, or a kernel's streams would evict each other.
        static MADE: AtomicUsize = AtomicUsize::new(0);
        let bytes = length * size_of::<T>();
        let (page, spread) = if bytes >= HUGE_PAGE { (HUGE_PAGE, CACHE_WAY) } else { (PAGE, PAGE) };
        let offset = MADE.fetch_add(1, Ordering::Relaxed) * 77 * CACHE_LINE % spread;
        let room = Array1::<T>::zeros(length + (page + spread) / size_of::<T>());
        let to_page = (room.as_ptr() as usize).wrapping_neg() % page;
        // Only whole huge pages are taken, so that none holds unused memory.
        prefer_huge_pages(room.as_ptr() as usize + to_page, bytes / HUGE_PAGE * HUGE_PAGE);
        let skip = (to_page + offset) / size_of::<T>();
        // Slicing keeps the whole allocation.
        Self { values: room.slice_move(s![skip..skip + length]) }
    }

    #[inline(always)]
    pub fn at<V: Lanes>(&self, p: At<V>) -> V {
        let address = p.address_within(self.values.as_ptr(), self.values.len());
        if p.prefetches {
            prefetch(address.wrapping_add(p.prefetch_distance));
        }
        // SAFETY: `address_within` has checked that a whole vector lies there.
        T::read(p.isa, unsafe { std::slice::from_raw_parts(address, V::WIDTH) })
    }

    /// Writes the lanes that lie in the row, and zeros past its end.
    #[inline(always)]
    pub fn set<V: Lanes>(&mut self, p: At<V>, lanes: V) {
        let address = p.address_within(self.values.as_mut_ptr(), self.values.len()).cast_mut();
        // SAFETY: `address_within` has checked that a whole vector lies there.
        T::write(p.in_row(lanes), unsafe { std::slice::from_raw_parts_mut(address, V::WIDTH) })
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

/// A kernel streams through dozens of fields, whose small pages would overflow the TLB.
fn prefer_huge_pages(_start: usize, _bytes: usize) {
    #[cfg(target_os = "linux")]
    if _bytes > 0 {
        // SAFETY: this advice changes no content, whatever the range holds.
        unsafe { libc::madvise(_start as *mut libc::c_void, _bytes, libc::MADV_HUGEPAGE) };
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
    /// Sets a residual, or zero in place of one that is far below round-off. Ahead of a front, or at rest,
    /// it would fade through the denormal numbers, with which many CPUs are a hundred times slower.
    #[inline(always)]
    pub fn set_residual<V: Lanes>(&mut self, p: At<V>, lanes: V) {
        const NEGLIGIBLE: f64 = 1e-22;
        self.set(p, (p.splat(NEGLIGIBLE) - lanes.abs()).select(p.zero(), lanes));
    }

    /// Ghosts included.
    pub fn round_from(&mut self, other: &Field) {
        self.values.zip_mut_with(&other.values, |single, &double| *single = double as f32);
    }
}
