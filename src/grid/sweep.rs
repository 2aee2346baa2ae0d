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

use super::block::WIDEST;
use super::{Lanes, Region};
use fearless_simd::{Level, Simd};
use std::marker::PhantomData;
use std::ops::Add;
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
        match *$crate::grid::sweep::ISA {
            #[cfg(target_arch = "x86_64")]
            $crate::grid::sweep::Isa::Avx512($isa) => $work,
            #[cfg(target_arch = "x86_64")]
            $crate::grid::sweep::Isa::Avx2($isa) => $work,
            $crate::grid::sweep::Isa::Baseline($isa) => $work,
        }
    };
}

/// Runs a kernel in `f64` or `f32`, and returns this rank's total of what the kernel returns.
macro_rules! sweep {
    ($precision:ident, $region:expr, |$p:ident| $kernel:expr) => {
        $crate::grid::sweep::dispatch!(|isa| {
            let lanes = $crate::grid::sweep::precision::$precision(isa);
            $crate::grid::sweep::walk(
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
    use crate::grid::lanes::Native;
    use std::marker::PhantomData;

    pub fn f64<S: Native>(_: S) -> PhantomData<S::Doubles> {
        PhantomData
    }

    pub fn f32<S: Native>(_: S) -> PhantomData<S::Singles> {
        PhantomData
    }
}

/// A kernel's place: a run of cells in one row. Add or subtract an `Axis` to reach a neighbour.
#[derive(Clone, Copy)]
pub(crate) struct At<V: Lanes> {
    pub(super) index: usize,
    strides: [usize; 2],
    /// Whether a read here also asks for later values. It is known at compile time.
    pub(super) prefetches: bool,
    pub(super) isa: V::Isa,
    /// How far each lane is from the row's end: positive inside the row.
    to_end: V,
}

impl<V: Lanes> At<V> {
    #[inline(always)]
    pub(super) fn origin(isa: V::Isa, region: Region) -> Self {
        const LANE: [f32; WIDEST] = [0., 1., 2., 3., 4., 5., 6., 7., 8., 9., 10., 11., 12., 13., 14., 15.];
        let to_end = V::all(isa, region.counts[0] as f64) - V::from_singles(isa, &LANE[..V::WIDTH]);
        Self { index: 0, prefetches: false, strides: [region.stride[1], region.stride[2]], isa, to_end }
    }

    /// In 3D a large kernel reads more streams of memory than a CPU follows unaided, so reads here,
    /// and straight above and below, ask for their next values early.
    #[inline(always)]
    pub fn prefetching<const D: usize>(self) -> Self {
        Self { prefetches: D == 3, ..self }
    }

    /// The same place in the row that lies `offset` values on.
    #[inline(always)]
    pub(super) fn shifted(self, offset: usize) -> Self {
        Self { index: self.index + offset, ..self }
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
        Self { index: self.index + self.stride(axis), prefetches: self.prefetches && axis == 2, ..self }
    }

    #[inline(always)]
    pub fn behind(self, axis: usize) -> Self {
        Self { index: self.index - self.stride(axis), prefetches: self.prefetches && axis == 2, ..self }
    }

    #[inline(always)]
    pub(super) fn next(self) -> Self {
        Self { index: self.index + V::WIDTH, to_end: self.to_end - self.all(V::WIDTH as f64), ..self }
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
}

/// The loop behind `sweep!`.
#[inline(always)]
pub(crate) fn walk<S: Simd, V: Lanes<Isa = S>, T: Tally<V>>(
    isa: S,
    _: PhantomData<V>,
    region: Region,
    mut kernel: impl FnMut(At<V>) -> T,
) -> T::Total {
    isa.vectorize(
        #[inline(always)]
        move || {
            let mut running = T::start(isa);
            let first = At::<V>::origin(isa, region);
            for plane in 0..region.counts[2] {
                for row in 0..region.counts[1] {
                    let mut p = first.shifted(region.row_start(row, plane));
                    let end = p.index + region.counts[0];
                    while p.index < end {
                        kernel(p).add_to(&mut running, p);
                        p = p.next();
                    }
                }
            }
            T::finish(running)
        },
    )
}

/// What a kernel returns: nothing, `Sum`, `Compensated`, `Max`, or a pair of them.
pub(crate) trait Tally<V: Lanes> {
    type Running;
    type Total;
    fn start(isa: V::Isa) -> Self::Running;
    fn add_to(self, running: &mut Self::Running, p: At<V>);
    fn finish(running: Self::Running) -> Self::Total;
}

pub(crate) struct Sum<V, const N: usize>(pub [V; N]);
/// Kahan's sum, whose error does not grow with the number of cells.
pub(crate) struct Compensated<V, const N: usize>(pub [V; N]);
pub(crate) struct Max<V, const N: usize>(pub [V; N]);

/// Folds each vector's lanes in a fixed order.
#[inline(always)]
fn fold_lanes<V: Lanes, const N: usize>(vectors: [V; N], join: fn(f64, f64) -> f64) -> [f64; N] {
    let mut totals = [0.0; N];
    for i in 0..N {
        let mut lanes = [0.0; WIDEST];
        vectors[i].to_doubles(&mut lanes[..V::WIDTH]);
        let mut width = V::WIDTH;
        while width > 1 {
            width /= 2;
            for lane in 0..width {
                lanes[lane] = join(lanes[lane], lanes[lane + width]);
            }
        }
        totals[i] = lanes[0];
    }
    totals
}

impl<V: Lanes> Tally<V> for () {
    type Running = ();
    type Total = ();
    fn start(_: V::Isa) {}
    #[inline(always)]
    fn add_to(self, (): &mut (), _: At<V>) {}
    fn finish((): ()) {}
}

impl<V: Lanes, const N: usize> Tally<V> for Sum<V, N> {
    type Running = [V; N];
    type Total = [f64; N];
    #[inline(always)]
    fn start(isa: V::Isa) -> [V; N] {
        [V::all(isa, 0.0); N]
    }
    #[inline(always)]
    fn add_to(self, sums: &mut [V; N], p: At<V>) {
        for i in 0..N {
            sums[i] += p.in_row(self.0[i]);
        }
    }
    #[inline(always)]
    fn finish(sums: [V; N]) -> [f64; N] {
        fold_lanes(sums, f64::add)
    }
}

impl<V: Lanes, const N: usize> Tally<V> for Compensated<V, N> {
    type Running = [[V; N]; 2];
    type Total = [f64; N];
    #[inline(always)]
    fn start(isa: V::Isa) -> Self::Running {
        [[V::all(isa, 0.0); N]; 2]
    }
    #[inline(always)]
    fn add_to(self, [sums, lost]: &mut Self::Running, p: At<V>) {
        for i in 0..N {
            let term = p.in_row(self.0[i]) + lost[i];
            let sum = sums[i] + term;
            lost[i] = term - (sum - sums[i]);
            sums[i] = sum;
        }
    }
    #[inline(always)]
    fn finish([sums, _]: Self::Running) -> [f64; N] {
        fold_lanes(sums, f64::add)
    }
}

impl<V: Lanes, const N: usize> Tally<V> for Max<V, N> {
    type Running = [V; N];
    type Total = [f64; N];
    #[inline(always)]
    fn start(isa: V::Isa) -> [V; N] {
        [V::all(isa, f64::NEG_INFINITY); N]
    }
    #[inline(always)]
    fn add_to(self, largest: &mut [V; N], p: At<V>) {
        for i in 0..N {
            largest[i] = p.to_end.if_positive(largest[i].at_least(self.0[i]), largest[i]);
        }
    }
    #[inline(always)]
    fn finish(largest: [V; N]) -> [f64; N] {
        fold_lanes(largest, f64::max)
    }
}

impl<V: Lanes, A: Tally<V>, B: Tally<V>> Tally<V> for (A, B) {
    type Running = (A::Running, B::Running);
    type Total = (A::Total, B::Total);
    #[inline(always)]
    fn start(isa: V::Isa) -> Self::Running {
        (A::start(isa), B::start(isa))
    }
    #[inline(always)]
    fn add_to(self, running: &mut Self::Running, p: At<V>) {
        self.0.add_to(&mut running.0, p);
        self.1.add_to(&mut running.1, p);
    }
    #[inline(always)]
    fn finish(running: Self::Running) -> Self::Total {
        (A::finish(running.0), B::finish(running.1))
    }
}
