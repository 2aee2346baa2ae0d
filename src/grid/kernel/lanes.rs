//! The values that a kernel handles at once: 256 bits of them, or 512 where the CPU has those.

use fearless_simd::{
    Bytes, Select, Simd, SimdBase, SimdFloat, SimdMask, f32x4, f32x8, f32x16, f64x4, f64x8, i32x8, i32x16, i64x4, i64x8,
};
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
    /// `self` + a b, in one instruction where the CPU has it.
    fn plus_product(self, a: Self, b: Self) -> Self;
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
    ($scalar:ty, $bits:ident, $width:literal) => {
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
            (self.simd_gt(0.0).to_vector() & value.bitcast::<$bits<S>>()).bitcast()
        }
        #[inline(always)]
        fn plus_product(self, a: Self, b: Self) -> Self {
            a.mul_add(b, self)
        }
        #[inline(always)]
        fn at_least(self, other: Self) -> Self {
            other.max(self)
        }
        #[inline(always)]
        fn at_most(self, other: Self) -> Self {
            other.min(self)
        }
        #[inline(always)]
        fn magnitude(self) -> Self {
            self.abs()
        }
        #[inline(always)]
        fn any_positive(self) -> bool {
            self.simd_gt(0.0).any_true()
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

/// The two precisions of one size of register. `$halves` holds as many singles as `$doubles` doubles.
macro_rules! register {
    ($width:literal $doubles:ident $longs:ident, $double_width:literal $singles:ident $words:ident, $halves:ident: $combine:ident $narrow:ident $decomposition:ident $widen:ident) => {
        impl<S: Simd> Lanes for $doubles<S> {
            common_methods!(f64, $longs, $width);

            #[inline(always)]
            fn from_singles(isa: S, values: &[f32]) -> Self {
                let half = $halves::from_slice(isa, values);
                isa.$widen(isa.$combine(half, half)).0
            }
            #[inline(always)]
            fn from_doubles(isa: S, values: &[f64]) -> Self {
                Self::from_slice(isa, values)
            }
            #[inline(always)]
            fn to_singles(self, values: &mut [f32]) {
                self.simd.$decomposition(self.simd.$narrow(self, self)).0.store_slice(values);
            }
            #[inline(always)]
            fn to_doubles(self, values: &mut [f64]) {
                self.store_slice(values);
            }
        }

        impl<S: Simd> Lanes for $singles<S> {
            common_methods!(f32, $words, $double_width);

            #[inline(always)]
            fn from_singles(isa: S, values: &[f32]) -> Self {
                Self::from_slice(isa, values)
            }
            #[inline(always)]
            fn from_doubles(isa: S, values: &[f64]) -> Self {
                isa.$narrow($doubles::from_slice(isa, &values[..$width]), $doubles::from_slice(isa, &values[$width..]))
            }
            #[inline(always)]
            fn to_singles(self, values: &mut [f32]) {
                self.store_slice(values);
            }
            #[inline(always)]
            fn to_doubles(self, values: &mut [f64]) {
                let (low, high) = self.simd.$widen(self);
                low.store_slice(&mut values[..$width]);
                high.store_slice(&mut values[$width..]);
            }
        }
    };
}
register!(4 f64x4 i64x4, 8 f32x8 i32x8, f32x4: combine_f32x4 narrow_f64x4 split_f32x8 widen_f32x8);
register!(8 f64x8 i64x8, 16 f32x16 i32x16, f32x8: combine_f32x8 narrow_f64x8 split_f32x16 widen_f32x16);

/// The vectors that suit an instruction set. Wider ones would spill out of its registers.
pub(crate) trait Native: Simd {
    type Doubles: Lanes<Isa = Self>;
    type Singles: Lanes<Isa = Self>;
}

macro_rules! native {
    ($isa:ident: $doubles:ident, $singles:ident) => {
        impl Native for fearless_simd::$isa {
            type Doubles = $doubles<Self>;
            type Singles = $singles<Self>;
        }
    };
}
#[cfg(target_arch = "x86_64")]
native!(Avx512: f64x8, f32x16);
#[cfg(target_arch = "x86_64")]
native!(Avx2: f64x4, f32x8);
#[cfg(target_arch = "x86_64")]
native!(Sse2: f64x4, f32x8);
#[cfg(target_arch = "aarch64")]
native!(Neon: f64x4, f32x8);
#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
native!(Fallback: f64x4, f32x8);
