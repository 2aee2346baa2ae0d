//! The values that a kernel handles at once: 256 bits of them, or 512 where the CPU has those. Their arithmetic is
//! that of `Real`, and this adds the way to and from memory.

use crate::real::{Packed, Real};
use fearless_simd::{Simd, SimdBase, f32x4, f32x8, f32x16, f64x4, f64x8};

pub(crate) trait Lanes: Real {
    /// The proof that this CPU has the instructions.
    type Isa: Simd;
    const WIDTH: usize;

    fn splat(isa: Self::Isa, value: f64) -> Self;
    fn from_singles(isa: Self::Isa, values: &[f32]) -> Self;
    fn from_doubles(isa: Self::Isa, values: &[f64]) -> Self;
    fn to_singles(self, values: &mut [f32]);
    fn to_doubles(self, values: &mut [f64]);
    /// Splits two runs of values into those at even and those at odd places.
    fn deinterleave(self, next: Self) -> (Self, Self);
    /// Two runs of values in which each of these stands twice.
    fn doubled(self) -> (Self, Self);
}

macro_rules! common_methods {
    ($vector:ident of $scalar:ty, $width:literal) => {
        type Isa = S;
        const WIDTH: usize = $width;

        #[inline(always)]
        fn splat(isa: S, value: f64) -> Self {
            Self($vector::splat(isa, value as $scalar))
        }
        #[inline(always)]
        fn deinterleave(self, next: Self) -> (Self, Self) {
            let (evens, odds) = self.0.deinterleave(next.0);
            (Self(evens), Self(odds))
        }
        #[inline(always)]
        fn doubled(self) -> (Self, Self) {
            let (low, high) = self.0.interleave(self.0);
            (Self(low), Self(high))
        }
    };
}

/// The two precisions of one size of register. `$halves` holds as many singles as `$doubles` doubles.
macro_rules! register {
    ($width:literal $doubles:ident, $double_width:literal $singles:ident, $halves:ident: $combine:ident $narrow:ident $split:ident $widen:ident) => {
        impl<S: Simd> Lanes for Packed<$doubles<S>> {
            common_methods!($doubles of f64, $width);

            #[inline(always)]
            fn from_singles(isa: S, values: &[f32]) -> Self {
                let half = $halves::from_slice(isa, values);
                Self(isa.$widen(isa.$combine(half, half)).0)
            }
            #[inline(always)]
            fn from_doubles(isa: S, values: &[f64]) -> Self {
                Self($doubles::from_slice(isa, values))
            }
            #[inline(always)]
            fn to_singles(self, values: &mut [f32]) {
                self.0.simd.$split(self.0.simd.$narrow(self.0, self.0)).0.store_slice(values);
            }
            #[inline(always)]
            fn to_doubles(self, values: &mut [f64]) {
                self.0.store_slice(values);
            }
        }

        impl<S: Simd> Lanes for Packed<$singles<S>> {
            common_methods!($singles of f32, $double_width);

            #[inline(always)]
            fn from_singles(isa: S, values: &[f32]) -> Self {
                Self($singles::from_slice(isa, values))
            }
            #[inline(always)]
            fn from_doubles(isa: S, values: &[f64]) -> Self {
                Self(isa.$narrow($doubles::from_slice(isa, &values[..$width]), $doubles::from_slice(isa, &values[$width..])))
            }
            #[inline(always)]
            fn to_singles(self, values: &mut [f32]) {
                self.0.store_slice(values);
            }
            #[inline(always)]
            fn to_doubles(self, values: &mut [f64]) {
                let (low, high) = self.0.simd.$widen(self.0);
                low.store_slice(&mut values[..$width]);
                high.store_slice(&mut values[$width..]);
            }
        }
    };
}
register!(4 f64x4, 8 f32x8, f32x4: combine_f32x4 narrow_f64x4 split_f32x8 widen_f32x8);
register!(8 f64x8, 16 f32x16, f32x8: combine_f32x8 narrow_f64x8 split_f32x16 widen_f32x16);

/// The vectors that suit an instruction set. Wider ones would spill out of its registers.
pub(crate) trait Native: Simd {
    type Doubles: Lanes<Isa = Self>;
    type Singles: Lanes<Isa = Self>;
}

macro_rules! native {
    ($isa:ident: $doubles:ident, $singles:ident) => {
        impl Native for fearless_simd::$isa {
            type Doubles = Packed<$doubles<Self>>;
            type Singles = Packed<$singles<Self>>;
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
