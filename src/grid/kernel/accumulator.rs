//! The sums and maxima that a kernel can return.

use crate::grid::region::WIDEST;
use crate::grid::{At, Lanes};
use std::ops::Add;

/// What a kernel returns: nothing, `Sum`, `Compensated`, `Max`, or a pair of them.
pub(crate) trait Accumulator<V: Lanes> {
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

impl<V: Lanes> Accumulator<V> for () {
    type Running = ();
    type Total = ();
    fn start(_: V::Isa) {}
    #[inline(always)]
    fn add_to(self, (): &mut (), _: At<V>) {}
    fn finish((): ()) {}
}

impl<V: Lanes, const N: usize> Accumulator<V> for Sum<V, N> {
    type Running = [V; N];
    type Total = [f64; N];
    #[inline(always)]
    fn start(isa: V::Isa) -> [V; N] {
        [V::splat(isa, 0.0); N]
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

impl<V: Lanes, const N: usize> Accumulator<V> for Compensated<V, N> {
    type Running = [[V; N]; 2];
    type Total = [f64; N];
    #[inline(always)]
    fn start(isa: V::Isa) -> Self::Running {
        [[V::splat(isa, 0.0); N]; 2]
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

impl<V: Lanes, const N: usize> Accumulator<V> for Max<V, N> {
    type Running = [V; N];
    type Total = [f64; N];
    #[inline(always)]
    fn start(isa: V::Isa) -> [V; N] {
        [V::splat(isa, f64::NEG_INFINITY); N]
    }
    #[inline(always)]
    fn add_to(self, largest: &mut [V; N], p: At<V>) {
        for i in 0..N {
            largest[i] = p.if_in_row(largest[i].max(self.0[i]), largest[i]);
        }
    }
    #[inline(always)]
    fn finish(largest: [V; N]) -> [f64; N] {
        fold_lanes(largest, f64::max)
    }
}

impl<V: Lanes, A: Accumulator<V>, B: Accumulator<V>> Accumulator<V> for (A, B) {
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
