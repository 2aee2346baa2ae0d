//! Runs a kernel over a region, a vector of cells at a time, with the best instructions at hand.
//!
//! ```text
//! let [total] = sweep!(f64, block.cells(), |p| {
//!     slope.set(p, density.at(p) - density.at(p.behind(0)));
//!     Sum([density.at(p)])
//! });
//! ```
//!
//! All that a kernel calls must be `#[inline(always)]`: anything else is compiled for the oldest
//! CPU and is many times slower. So kernels use plain loops and no closures.

use super::accumulator::Accumulator;
use super::active::CellBox;
use super::at::{Rows, Sizes};
use super::cells::Cells;
use crate::grid::metric::Measures;
use crate::grid::{At, Lanes, Measured};
use fearless_simd::{Level, Simd};
use std::marker::PhantomData;
use std::sync::LazyLock;

/// The instruction sets that kernels are compiled for.
#[derive(Clone, Copy)]
pub(crate) enum Isa {
    #[cfg(target_arch = "x86_64")]
    Avx512(fearless_simd::Avx512),
    #[cfg(target_arch = "x86_64")]
    Avx2(fearless_simd::Avx2),
    #[cfg(target_arch = "x86_64")]
    Baseline(fearless_simd::Sse2),
    #[cfg(target_arch = "aarch64")]
    Baseline(fearless_simd::Neon),
    #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
    Baseline(fearless_simd::Fallback),
}

pub(crate) static ISA: LazyLock<Isa> = LazyLock::new(|| Isa::detect(Level::new()));

impl Isa {
    /// The widest that the CPU has and `MENISCUS_SIMD` allows.
    #[cfg(target_arch = "x86_64")]
    fn detect(level: Level) -> Self {
        let cap = std::env::var("MENISCUS_SIMD").unwrap_or_default();
        match (cap.as_str(), level.as_avx512(), level.as_avx2()) {
            ("baseline", ..) | (_, _, None) => Self::Baseline(level.as_sse2().expect("x86-64 has SSE2")),
            ("avx2", _, Some(isa)) | (_, None, Some(isa)) => Self::Avx2(isa),
            (_, Some(isa), _) => Self::Avx512(isa),
        }
    }

    #[cfg(target_arch = "aarch64")]
    fn detect(level: Level) -> Self {
        Self::Baseline(level.as_neon().expect("AArch64 has NEON"))
    }

    #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
    fn detect(_: Level) -> Self {
        Self::Baseline(fearless_simd::Fallback::new())
    }

    /// How many values of single precision a vector holds.
    pub(crate) fn width(self) -> u32 {
        if self.name() == "avx512" { 16 } else { 8 }
    }

    pub fn name(self) -> &'static str {
        match self {
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(_) => "avx512",
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(_) => "avx2",
            Self::Baseline(_) => "baseline",
        }
    }
}

/// Compiles `$work` once for each instruction set, and runs the one for this CPU.
macro_rules! dispatch {
    (|$isa:ident| $work:expr) => {
        match *$crate::grid::kernel::sweep::ISA {
            #[cfg(target_arch = "x86_64")]
            $crate::grid::kernel::sweep::Isa::Avx512($isa) => $work,
            #[cfg(target_arch = "x86_64")]
            $crate::grid::kernel::sweep::Isa::Avx2($isa) => $work,
            $crate::grid::kernel::sweep::Isa::Baseline($isa) => $work,
        }
    };
}

/// Runs a kernel in `f64` or `f32`, and returns this rank's total of what the kernel returns.
macro_rules! sweep {
    ($precision:ident, $region:expr, |$p:ident| $kernel:expr) => {
        $crate::grid::kernel::sweep::dispatch!(|isa| {
            let lanes = $crate::grid::kernel::sweep::precision::$precision(isa);
            $crate::grid::kernel::sweep::for_each_vector(
                isa,
                lanes,
                $region,
                #[inline(always)]
                |$p| $kernel,
            )
        })
    };
}
pub(crate) use {dispatch, sweep};

/// Names the type of a kernel's vectors.
pub(crate) mod precision {
    use crate::grid::kernel::lanes::Native;
    use std::marker::PhantomData;

    pub fn f64<S: Native>(_: S) -> PhantomData<S::Doubles> {
        PhantomData
    }

    pub fn f32<S: Native>(_: S) -> PhantomData<S::Singles> {
        PhantomData
    }
}

/// Among solids, a kernel asks early for the values of the run that lies this many further on.
const RUNS_AHEAD: usize = 6;

/// The loop behind `sweep!`.
#[inline(always)]
pub(crate) fn for_each_vector<'a, S: Simd, V: Lanes<Isa = S>, T: Accumulator<V>, C: Cells<'a>>(
    isa: S,
    _: PhantomData<V>,
    cells: C,
    kernel: impl FnMut(At<V>) -> T,
) -> T::Total {
    if C::MAY_DIFFER && cells.parts().measures.is_some() {
        visit::<S, V, T, C, true>(isa, cells, kernel)
    } else {
        visit::<S, V, T, C, false>(isa, cells, kernel)
    }
}

#[inline(always)]
fn visit<'a, S: Simd, V: Lanes<Isa = S>, T: Accumulator<V>, C: Cells<'a>, const DIFFER: bool>(
    isa: S,
    cells: C,
    mut kernel: impl FnMut(At<V>) -> T,
) -> T::Total {
    let Measured { cells, measures, origin } = cells.parts();
    let measures = measures.unwrap_or(Measures::NONE);
    let (rows, whole) = (Rows::of(cells.region), [CellBox::whole(cells.region)]);
    let boxes = cells.boxes.unwrap_or(&whole);
    isa.vectorize(
        #[inline(always)]
        move || {
            let mut running = T::start(isa);
            let sizes = match (DIFFER, C::ARE_MEASURED) {
                (true, _) => Sizes::Different,
                (_, true) => Sizes::Equal,
                _ => Sizes::Unknown,
            };
            for (number, own @ CellBox([columns, box_rows, planes])) in boxes.iter().enumerate() {
                // Among solids each box is a short run, and the values that come next are those of a later box.
                let later = boxes
                    .get(number + RUNS_AHEAD)
                    .map(|later| later.start(cells.region).wrapping_sub(own.start(cells.region)));
                let (column, length) = (columns.start as usize, columns.len());
                for plane in planes.clone() {
                    for row in box_rows.clone() {
                        let first = [column, row as usize, plane as usize];
                        let mut p = rows
                            .start(isa, first)
                            .with_sizes(
                                sizes,
                                measures,
                                [origin[0] + first[0], origin[1] + first[1], origin[2] + first[2]],
                            )
                            .with_prefetch_distance(later.unwrap_or(8 * V::WIDTH));
                        let end = p.index() + length;
                        while p.index() < end {
                            kernel(p).add_to(&mut running, p);
                            p = p.next();
                        }
                    }
                }
            }
            T::finish(running)
        },
    )
}
