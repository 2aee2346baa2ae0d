//! The numbers that all formulas take: one value, or a vector of them. The methods have the names that `f64` gives them.

mod elementary;
mod packed;

pub(crate) use packed::Packed;

use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub, SubAssign};

/// Lets a method take a vector or a plain number alike.
pub(crate) trait Operand<T>: Sized {
    fn operand(self, value: T) -> Self;
}

pub(crate) trait Real:
    Copy
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
    + AddAssign
    + SubAssign
    + Add<f64, Output = Self>
    + Sub<f64, Output = Self>
    + Mul<f64, Output = Self>
    + Operand<Self>
    + Operand<f64>
{
    /// `self` × a + b. For a vector it is one instruction, where the CPU has that.
    fn mul_add<A, B>(self, a: A, b: B) -> Self
    where
        Self: Operand<A> + Operand<B>;
    fn max<A>(self, other: A) -> Self
    where
        Self: Operand<A>;
    fn min<A>(self, other: A) -> Self
    where
        Self: Operand<A>;
    fn abs(self) -> Self;
    fn sqrt(self) -> Self;
    fn recip(self) -> Self;
    /// Of a positive, normal number.
    fn ln(self) -> Self;
    /// Of a number between −700 and 700.
    fn exp(self) -> Self;
    /// `yes` where `self > 0`, and `no` elsewhere, NaN included.
    fn select(self, yes: Self, no: Self) -> Self;
    /// `value` where `self > 0`, and zero elsewhere, whatever `value` holds there.
    fn select_or_zero(self, value: Self) -> Self;
    fn any_positive(self) -> bool;
}

impl Operand<f64> for f64 {
    fn operand(self, value: f64) -> f64 {
        value
    }
}

impl Real for f64 {
    fn mul_add<A, B>(self, a: A, b: B) -> f64
    where
        Self: Operand<A> + Operand<B>,
    {
        self * <f64 as Operand<A>>::operand(self, a) + <f64 as Operand<B>>::operand(self, b)
    }
    fn max<A>(self, other: A) -> f64
    where
        Self: Operand<A>,
    {
        f64::max(self, self.operand(other))
    }
    fn min<A>(self, other: A) -> f64
    where
        Self: Operand<A>,
    {
        f64::min(self, self.operand(other))
    }
    fn abs(self) -> f64 {
        f64::abs(self)
    }
    fn sqrt(self) -> f64 {
        f64::sqrt(self)
    }
    fn recip(self) -> f64 {
        f64::recip(self)
    }
    fn ln(self) -> f64 {
        f64::ln(self)
    }
    fn exp(self) -> f64 {
        f64::exp(self)
    }
    fn select(self, yes: f64, no: f64) -> f64 {
        if self > 0.0 { yes } else { no }
    }
    fn select_or_zero(self, value: f64) -> f64 {
        self.select(value, 0.0)
    }
    fn any_positive(self) -> bool {
        self > 0.0
    }
}
