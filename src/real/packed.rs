//! A SIMD register as a `Real`.

use super::elementary::Elementary;
use super::{Operand, Real};
use fearless_simd::{Bytes, Select, Simd, SimdBase, SimdFloat, SimdMask};
use fearless_simd::{f32x8, f32x16, f64x4, f64x8, i32x8, i32x16, i64x4, i64x8};
use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub, SubAssign};

/// The wrapper lets vectors of both precisions take a plain `f64` as an operand.
#[derive(Clone, Copy)]
pub(crate) struct Packed<T>(pub T);

macro_rules! operators {
    ($vector:ident: $($trait:ident $method:ident),*) => {$(
        impl<S: Simd> $trait for Packed<$vector<S>> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0.$method(other.0))
            }
        }

        impl<S: Simd> $trait<f64> for Packed<$vector<S>> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                Self(self.0.$method(self.operand(other).0))
            }
        }
    )*};
}

macro_rules! packed {
    ($vector:ident of $scalar:ident, $bits:ident) => {
        operators!($vector: Add add, Sub sub, Mul mul, Div div);

        impl<S: Simd> Neg for Packed<$vector<S>> {
            type Output = Self;
            #[inline(always)]
            fn neg(self) -> Self {
                Self(-self.0)
            }
        }

        impl<S: Simd> AddAssign for Packed<$vector<S>> {
            #[inline(always)]
            fn add_assign(&mut self, other: Self) {
                self.0 += other.0;
            }
        }

        impl<S: Simd> SubAssign for Packed<$vector<S>> {
            #[inline(always)]
            fn sub_assign(&mut self, other: Self) {
                self.0 -= other.0;
            }
        }

        impl<S: Simd> Operand<Self> for Packed<$vector<S>> {
            #[inline(always)]
            fn operand(self, value: Self) -> Self {
                value
            }
        }

        impl<S: Simd> Operand<f64> for Packed<$vector<S>> {
            #[inline(always)]
            fn operand(self, value: f64) -> Self {
                Self($vector::splat(self.0.simd, value as $scalar))
            }
        }

        impl<S: Simd> Real for Packed<$vector<S>> {
            #[inline(always)]
            fn mul_add<A, B>(self, a: A, b: B) -> Self
            where
                Self: Operand<A> + Operand<B>,
            {
                Self(self.0.mul_add(<Self as Operand<A>>::operand(self, a).0, <Self as Operand<B>>::operand(self, b).0))
            }
            #[inline(always)]
            fn max<A>(self, other: A) -> Self
            where
                Self: Operand<A>,
            {
                Self(self.operand(other).0.max(self.0))
            }
            #[inline(always)]
            fn min<A>(self, other: A) -> Self
            where
                Self: Operand<A>,
            {
                Self(self.operand(other).0.min(self.0))
            }
            #[inline(always)]
            fn abs(self) -> Self {
                Self(self.0.abs())
            }
            #[inline(always)]
            fn sqrt(self) -> Self {
                Self(self.0.sqrt())
            }
            #[inline(always)]
            fn recip(self) -> Self {
                self.operand(1.0) / self
            }
            #[inline(always)]
            fn ln(self) -> Self {
                Self(self.0.ln())
            }
            #[inline(always)]
            fn exp(self) -> Self {
                Self(self.0.exp())
            }
            #[inline(always)]
            fn select(self, yes: Self, no: Self) -> Self {
                Self(self.0.simd_gt(0.0).select(yes.0, no.0))
            }
            #[inline(always)]
            fn select_or_zero(self, value: Self) -> Self {
                Self((self.0.simd_gt(0.0).to_vector() & value.0.bitcast::<$bits<S>>()).bitcast())
            }
            #[inline(always)]
            fn any_positive(self) -> bool {
                self.0.simd_gt(0.0).any_true()
            }
        }
    };
}
packed!(f64x4 of f64, i64x4);
packed!(f64x8 of f64, i64x8);
packed!(f32x8 of f32, i32x8);
packed!(f32x16 of f32, i32x16);
