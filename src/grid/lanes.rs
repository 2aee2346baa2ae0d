//! The values that a kernel handles at once: 8 in double precision, 16 in single.
//!
//! The widths are the same on every CPU and nothing is fused, so every CPU gives the same bits.

use fearless_simd::{Select, Simd, SimdBase, f32x8, f32x16, f64x8};
use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub, SubAssign};

pub(crate) trait Lanes:
    Copy
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
    + AddAssign
    + SubAssign
{
    /// The proof that this CPU has the instructions.
    type Isa: Simd;
    const WIDTH: usize;

    fn all(isa: Self::Isa, value: f64) -> Self;
    fn from_singles(isa: Self::Isa, values: &[f32]) -> Self;
    fn from_doubles(isa: Self::Isa, values: &[f64]) -> Self;
    fn to_singles(self, values: &mut [f32]);
    fn to_doubles(self, values: &mut [f64]);
    /// Lane by lane: `yes` where `self > 0`, and `no` elsewhere, NaN included.
    fn if_positive(self, yes: Self, no: Self) -> Self;
    /// `value` where `self > 0`, and zero elsewhere, whatever `value` holds there.
    fn gate(self, value: Self) -> Self;
    fn at_least(self, other: Self) -> Self;
    fn at_most(self, other: Self) -> Self;
    fn magnitude(self) -> Self;
    fn any_positive(self) -> bool;
    /// Splits two runs of values into those at even and those at odd places.
    fn evens_and_odds(self, next: Self) -> (Self, Self);
    /// Two runs of values in which each of these stands twice.
    fn doubled(self) -> (Self, Self);
}

macro_rules! common_methods {
    ($scalar:ty, $width:literal) => {
        type Isa = S;
        const WIDTH: usize = $width;

        #[inline(always)]
        fn all(isa: S, value: f64) -> Self {
            Self::splat(isa, value as $scalar)
        }
        #[inline(always)]
        fn if_positive(self, yes: Self, no: Self) -> Self {
            self.simd_gt(0.0).select(yes, no)
        }
        #[inline(always)]
        fn gate(self, value: Self) -> Self {
            self.if_positive(value, Self::splat(self.simd, 0.0))
        }
        #[inline(always)]
        fn at_least(self, other: Self) -> Self {
            other.simd_gt(self).select(other, self)
        }
        #[inline(always)]
        fn at_most(self, other: Self) -> Self {
            other.simd_lt(self).select(other, self)
        }
        #[inline(always)]
        fn magnitude(self) -> Self {
            self.abs()
        }
        #[inline(always)]
        fn any_positive(self) -> bool {
            fearless_simd::SimdMask::any_true(self.simd_gt(0.0))
        }
        #[inline(always)]
        fn evens_and_odds(self, next: Self) -> (Self, Self) {
            self.deinterleave(next)
        }
        #[inline(always)]
        fn doubled(self) -> (Self, Self) {
            self.interleave(self)
        }
    };
}

impl<S: Simd> Lanes for f64x8<S> {
    common_methods!(f64, 8);

    #[inline(always)]
    fn from_singles(isa: S, values: &[f32]) -> Self {
        let (low, high) = isa.widen_f32x8(f32x8::from_slice(isa, values));
        isa.combine_f64x4(low, high)
    }
    #[inline(always)]
    fn from_doubles(isa: S, values: &[f64]) -> Self {
        Self::from_slice(isa, values)
    }
    #[inline(always)]
    fn to_singles(self, values: &mut [f32]) {
        self.simd.split_f32x16(self.simd.narrow_f64x8(self, self)).0.store_slice(values);
    }
    #[inline(always)]
    fn to_doubles(self, values: &mut [f64]) {
        self.store_slice(values);
    }
}

impl<S: Simd> Lanes for f32x16<S> {
    common_methods!(f32, 16);

    #[inline(always)]
    fn from_singles(isa: S, values: &[f32]) -> Self {
        Self::from_slice(isa, values)
    }
    #[inline(always)]
    fn from_doubles(isa: S, values: &[f64]) -> Self {
        isa.narrow_f64x8(f64x8::from_slice(isa, &values[..8]), f64x8::from_slice(isa, &values[8..]))
    }
    #[inline(always)]
    fn to_singles(self, values: &mut [f32]) {
        self.store_slice(values);
    }
    #[inline(always)]
    fn to_doubles(self, values: &mut [f64]) {
        let (low, high) = self.simd.widen_f32x16(self);
        low.store_slice(&mut values[..8]);
        high.store_slice(&mut values[8..]);
    }
}
