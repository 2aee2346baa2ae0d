//! The free energy's derivatives at one temperature. Kernels get all their thermodynamics from here.

use super::{Curve, FluidModel, GAS_CONSTANT as R, polynomial};
use crate::real::Real;

/// The fluid at one temperature. Whatever a caller leaves unused is never computed.
#[derive(Clone, Copy)]
pub(crate) struct Isotherm<'a, X> {
    pub(super) fluid: &'a FluidModel,
    pub temperature: X,
    /// a(T).
    pub(in crate::thermo) attraction: Curve<X>,
    /// c(T).
    pub influence: Curve<X>,
}

impl<X: Real> Isotherm<'_, X> {
    #[inline(always)]
    fn ideal_energy(&self) -> X {
        polynomial(&self.fluid.energy_polynomial, self.temperature)
    }

    /// The ideal gas's molar c_v.
    #[inline(always)]
    pub fn ideal_heat_capacity(&self) -> X {
        polynomial(&self.fluid.constants.heat_capacity, self.temperature) - R
    }

    #[inline(always)]
    fn free_entropy(&self, n: X) -> X {
        (self.fluid.free_fraction(n) / n).ln() * R
            + self.temperature.ln() * (self.fluid.constants.heat_capacity[0] - R)
            + polynomial(&self.fluid.entropy_polynomial, self.temperature)
    }

    /// ϑ = f + T s, per volume.
    #[inline(always)]
    pub fn energy(&self, n: X, cache: X, gradient_squared: X) -> X {
        let (a, c, t) = (self.attraction, self.influence, self.temperature);
        n * (self.ideal_energy() + (a.value - t * a.slope) * cache) + (c.value - t * c.slope) * gradient_squared * 0.5
    }

    /// ∂ϑ/∂T, per volume.
    #[inline(always)]
    pub fn heat_capacity(&self, n: X, cache: X, gradient_squared: X) -> X {
        let (a, c, t) = (self.attraction, self.influence, self.temperature);
        n * (self.ideal_heat_capacity() - t * a.curvature * cache) - t * c.curvature * gradient_squared * 0.5
    }

    /// s = −∂f/∂T, per volume.
    #[inline(always)]
    pub fn entropy(&self, n: X, cache: X, gradient_squared: X) -> X {
        n * (self.free_entropy(n) - self.attraction.slope * cache) - self.influence.slope * gradient_squared * 0.5
    }

    /// μ_convex.
    #[inline(always)]
    pub fn convex_potential(&self, n: X) -> X {
        self.ideal_energy() + self.temperature * (self.fluid.free_fraction(n).recip() * R - self.free_entropy(n))
    }

    /// ∂μ_convex/∂n.
    #[inline(always)]
    pub fn convex_potential_by_density(&self, n: X) -> X {
        let free = self.fluid.free_fraction(n);
        self.temperature * R / (n * free * free)
    }

    /// μ_concave.
    #[inline(always)]
    pub fn concave_potential(&self, n: X, cache: X) -> X {
        self.attraction.value * (cache - n / self.fluid.denominator(n))
    }

    /// The bulk pressure.
    #[inline(always)]
    pub fn pressure(&self, n: X) -> X {
        n * (self.temperature * R / self.fluid.free_fraction(n) - self.attraction.value * n / self.fluid.denominator(n))
    }

    /// ∂ϑ/∂n of the bulk.
    #[inline(always)]
    pub fn energy_by_density(&self, n: X, cache: X) -> X {
        let a = self.attraction;
        self.ideal_energy() + (a.value - self.temperature * a.slope) * (cache - n / self.fluid.denominator(n))
    }

    /// ∂p/∂n. It is negative inside the spinodal.
    #[inline(always)]
    pub fn pressure_by_density(&self, n: X) -> X {
        let denominator = self.fluid.denominator(n);
        let attraction = n * 2.0 * (n * (self.fluid.cubic.middle * self.fluid.covolume + self.fluid.shift) + 1.0)
            / (denominator * denominator);
        n * self.convex_potential_by_density(n) - self.attraction.value * attraction
    }

    /// ∂p/∂T.
    #[inline(always)]
    pub fn pressure_by_temperature(&self, n: X) -> X {
        n * (self.fluid.free_fraction(n).recip() * R - self.attraction.slope * n / self.fluid.denominator(n))
    }
}

impl Isotherm<'_, f64> {
    /// The bulk chemical potential.
    pub fn potential(&self, n: f64) -> f64 {
        self.convex_potential(n) + self.concave_potential(n, self.fluid.cache(n))
    }

    /// ΔΩ = f − n μ₀ + p₀, against a bulk phase with μ₀ and p₀.
    pub fn excess_grand_potential(&self, n: f64, [potential, pressure]: [f64; 2]) -> f64 {
        n * (self.potential(n) - potential) - (self.pressure(n) - pressure)
    }
}
