//! The logarithm and the exponential of a vector.

use fearless_simd::{Bytes, Simd, SimdFloat, f32x8, f32x16, f64x4, f64x8, u64x4, u64x8};
use std::f64::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};

pub(super) trait Elementary {
    fn ln(self) -> Self;
    fn exp(self) -> Self;
}

macro_rules! of_doubles {
    ($doubles:ident, $bits:ident) => {
        impl<S: Simd> Elementary for $doubles<S> {
            /// With x = 2ᵉ m and √½ ≤ m < √2, ln x = e ln 2 + 2 atanh s, where s = (m − 1)/(m + 1).
            /// Since s² < 0.03, ten terms of the series reach round-off.
            #[inline(always)]
            fn ln(self) -> Self {
                const LOWEST: u64 = FRAC_1_SQRT_2.to_bits();
                const TWO_TO_52: f64 = (1_u64 << 52) as f64;
                let shifted = self.bitcast::<$bits<S>>() + (1_f64.to_bits() - LOWEST);
                let m: Self = ((shifted & ((1 << 52) - 1)) + LOWEST).bitcast();
                // An integer placed in the low bits of 2⁵² is added to it.
                let e = ((shifted >> 52) | TWO_TO_52.to_bits()).bitcast::<Self>() - (TWO_TO_52 + 1023.0);
                let s = (m - 1.0) / (m + 1.0);
                let (s2, s4) = (s * s, s * s * (s * s));
                let s8 = s4 * s4;
                let low = s2.mul_add(2. / 9., 2. / 7.).mul_add(s4, s2.mul_add(2. / 5., 2. / 3.));
                let high = s2.mul_add(2. / 17., 2. / 15.).mul_add(s4, s2.mul_add(2. / 13., 2. / 11.));
                let tail = s8.mul_add(2. / 19., high).mul_add(s8, low);
                e.mul_add(LN_2, (s * s2).mul_add(tail, s + s))
            }
            /// With x = k ln 2 + r and |r| ≤ ½ ln 2, eˣ = 2ᵏ eʳ. Thirteen terms of the series reach round-off.
            #[inline(always)]
            fn exp(self) -> Self {
                // Adding this rounds to a whole number, which then stands in the low bits with the exponent's bias.
                const ROUNDER: f64 = (3_u64 << 51) as f64 + 1023.0;
                // ln 2 in two parts, the first of which has few enough digits for exact multiples.
                const HIGH: f64 = f64::from_bits(LN_2.to_bits() & !0xffff_ffff);
                const LOW: f64 = (LN_2 - HIGH) + 2.319_046_813_846_299_6e-17;
                let rounded = self.mul_add(LOG2_E, ROUNDER);
                let k = rounded - ROUNDER;
                let r = k.mul_add(-LOW, k.mul_add(-HIGH, self));
                let (r2, r4) = (r * r, r * r * (r * r));
                let low = r.mul_add(1. / 120., 1. / 24.).mul_add(r2, r.mul_add(1. / 6., 0.5));
                let middle = r.mul_add(1. / 362_880., 1. / 40_320.).mul_add(r2, r.mul_add(1. / 5040., 1. / 720.));
                let high = r
                    .mul_add(1. / 6_227_020_800., 1. / 479_001_600.)
                    .mul_add(r2, r.mul_add(1. / 39_916_800., 1. / 3_628_800.));
                let series = high.mul_add(r4, middle).mul_add(r4, low).mul_add(r2, r) + 1.0;
                series * (rounded.bitcast::<$bits<S>>() << 52).bitcast::<Self>()
            }
        }
    };
}
of_doubles!(f64x4, u64x4);
of_doubles!(f64x8, u64x8);

/// Single precision serves only linear algebra, so these go lane by lane.
macro_rules! of_singles {
    ($singles:ident) => {
        impl<S: Simd> Elementary for $singles<S> {
            fn ln(mut self) -> Self {
                self.iter_mut().for_each(|lane| *lane = lane.ln());
                self
            }
            fn exp(mut self) -> Self {
                self.iter_mut().for_each(|lane| *lane = lane.exp());
                self
            }
        }
    };
}
of_singles!(f32x8);
of_singles!(f32x16);

#[cfg(test)]
mod tests {
    use super::*;
    use fearless_simd::SimdBase;

    #[test]
    fn the_vector_exponential_is_right_to_round_off() {
        for x in (-70_000..70_000).map(|i| f64::from(i) / 100.1) {
            let ours = fearless_simd::dispatch!(fearless_simd::Level::new(), isa => f64x8::splat(isa, x).exp()[0]);
            assert!((ours / x.exp() - 1.0).abs() <= 5e-16, "exp {x} = {ours}");
        }
    }

    #[test]
    fn the_vector_logarithm_is_right_to_round_off() {
        let wide = (-30_000..30_000).map(|i| 10_f64.powf(f64::from(i) / 100.1));
        let near_one = (-20_000..20_000).map(|i| 1.0 + f64::from(i) * 2.3e-5);
        for x in wide.chain(near_one) {
            let ours = fearless_simd::dispatch!(fearless_simd::Level::new(), isa => f64x8::splat(isa, x).ln()[0]);
            assert!((ours - x.ln()).abs() <= 5e-16 * x.ln().abs(), "ln {x} = {ours}");
        }
    }
}
