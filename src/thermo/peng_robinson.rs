//! The Helmholtz energy density of Kou and Sun, and its derivatives:
//!
//! ```text
//! f = n (ϑ_ideal(T) − T s_free(n, T))  +  n a(T) L(n)  +  ½ c(T) |∇n|²
//!     └── convex in n ──────────────┘     └ concave ┘
//! s_free = R ln((1 − bn) P₀ / (nRT)) + ∫ c_p/T dT
//! L = ln((1 + (1 − √2) bn) / (1 + (1 + √2) bn)) / (2√2 b)
//! ```

use super::Real;
use std::f64::consts::SQRT_2;

/// R, in J/(mol K).
pub(crate) const GAS_CONSTANT: f64 = 8.314462618;
/// The paper's ϑ₀, in J/mol.
pub(crate) const PAPER_REFERENCE_ENERGY: f64 = -2478.95687512;
/// T₀ and P₀, where the ideal gas has its reference energy and entropy.
const REFERENCE_TEMPERATURE: f64 = 298.15;
const REFERENCE_PRESSURE: f64 = 1e5;
const R: f64 = GAS_CONSTANT;

/// What defines a fluid, in SI units.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Constants {
    pub molar_mass: f64,
    pub critical_temperature: f64,
    pub critical_pressure: f64,
    pub acentric_factor: f64,
    /// The ideal gas's molar c_p, as a cubic in T.
    pub heat_capacity: [f64; 4],
    pub reference_energy: f64,
    pub reference_entropy: f64,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct PengRobinson {
    pub constants: Constants,
    /// b.
    pub covolume: f64,
    /// a(T_c) and the slope m of √a against 1 − √(T/T_c).
    pub(super) critical_attraction: f64,
    pub(super) slope: f64,
    inverse_critical_temperature: f64,
    log_scale: f64,
    /// c/a as a line in T (Miqueu's correlation).
    influence_line: [f64; 2],
    /// ϑ_ideal as a quartic in T, and the cubic part of s_free.
    energy_polynomial: [f64; 5],
    entropy_polynomial: [f64; 4],
}

/// A function of temperature, with its first two derivatives.
#[derive(Clone, Copy)]
pub(crate) struct Curve<X> {
    pub value: X,
    pub slope: X,
    pub curvature: X,
}

/// The fluid at one temperature. Whatever a caller leaves unused is never computed.
#[derive(Clone, Copy)]
pub(crate) struct Isotherm<'a, X> {
    fluid: &'a PengRobinson,
    temperature: X,
    /// a(T).
    pub attraction: Curve<X>,
    /// c(T).
    pub influence: Curve<X>,
}

#[inline(always)]
fn polynomial<X: Real, const N: usize>(coefficients: &[f64; N], x: X) -> X {
    let mut value = x.scaled_plus(coefficients[N - 1], coefficients[N - 2]);
    for power in (0..N - 2).rev() {
        value = value.times_plus(x, coefficients[power]);
    }
    value
}

impl PengRobinson {
    pub fn new(constants: Constants) -> Self {
        let Constants { critical_temperature: tc, critical_pressure: pc, acentric_factor: w, .. } = constants;
        let covolume = 0.07780 * R * tc / pc;
        let slope = if w <= 0.49 {
            polynomial(&[0.37464, 1.54226, -0.26992], w)
        } else {
            polynomial(&[0.379642, 1.485030, -0.164423, 0.016666], w)
        };
        let beta = [-1e-16 / (1.2326 + 1.3757 * w), 1e-16 / (0.9051 + 1.5410 * w)];
        let [c0, c1, c2, c3] = constants.heat_capacity;
        let mut energy_polynomial = [0.0, c0 - R, c1 / 2.0, c2 / 3.0, c3 / 4.0];
        energy_polynomial[0] = constants.reference_energy - polynomial(&energy_polynomial, REFERENCE_TEMPERATURE);
        let mut entropy_polynomial = [0.0, c1, c2 / 2.0, c3 / 3.0];
        entropy_polynomial[0] = constants.reference_entropy + R * (REFERENCE_PRESSURE / R).ln()
            - c0 * REFERENCE_TEMPERATURE.ln()
            - polynomial(&entropy_polynomial, REFERENCE_TEMPERATURE);
        Self {
            constants,
            covolume,
            critical_attraction: 0.45724 * (R * tc).powi(2) / pc,
            slope,
            inverse_critical_temperature: 1.0 / tc,
            log_scale: 1.0 / (2.0 * SQRT_2 * covolume),
            influence_line: [beta[0] + beta[1], -beta[0] / tc].map(|term| term * covolume.powf(2.0 / 3.0)),
            energy_polynomial,
            entropy_polynomial,
        }
    }

    #[inline(always)]
    pub fn at<X: Real>(&self, temperature: X) -> Isotherm<'_, X> {
        let (m, critical) = (self.slope, self.critical_attraction);
        let root = (temperature * self.inverse_critical_temperature).square_root();
        let (factor, inverse) = (root.scaled_plus(-m, 1.0 + m), temperature.inverse());
        let a = Curve {
            value: factor * factor * critical,
            slope: factor * root * inverse * (-critical * m),
            curvature: root * inverse * inverse * (0.5 * critical * m * (1.0 + m)),
        };
        let (line, rise) = (polynomial(&self.influence_line, temperature), self.influence_line[1]);
        let influence = Curve {
            value: a.value * line,
            slope: a.slope * line + a.value * rise,
            curvature: a.curvature * line + a.slope * (2.0 * rise),
        };
        Isotherm { fluid: self, temperature, attraction: a, influence }
    }

    /// L(n). Its logarithm is dear, so callers keep it and pass it in as `cohesion`.
    #[inline(always)]
    pub fn cohesion<X: Real>(&self, n: X) -> X {
        let bn = n * self.covolume;
        (bn.scaled_plus(1.0 - SQRT_2, 1.0) / bn.scaled_plus(1.0 + SQRT_2, 1.0)).logarithm() * self.log_scale
    }

    /// 1 − bn.
    #[inline(always)]
    pub fn free_fraction<X: Real>(&self, n: X) -> X {
        n.scaled_plus(-self.covolume, 1.0)
    }

    /// 1 + 2bn − (bn)².
    #[inline(always)]
    fn crowding<X: Real>(&self, n: X) -> X {
        let bn = n * self.covolume;
        bn * (-bn + 2.0) + 1.0
    }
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
        (self.fluid.free_fraction(n) / n).logarithm() * R
            + self.temperature.logarithm() * (self.fluid.constants.heat_capacity[0] - R)
            + polynomial(&self.fluid.entropy_polynomial, self.temperature)
    }

    /// ϑ = f + T s, per volume.
    #[inline(always)]
    pub fn energy(&self, n: X, cohesion: X, gradient_squared: X) -> X {
        let (a, c, t) = (self.attraction, self.influence, self.temperature);
        n * (self.ideal_energy() + (a.value - t * a.slope) * cohesion)
            + (c.value - t * c.slope) * gradient_squared * 0.5
    }

    /// ∂ϑ/∂T, per volume.
    #[inline(always)]
    pub fn heat_capacity(&self, n: X, cohesion: X, gradient_squared: X) -> X {
        let (a, c, t) = (self.attraction, self.influence, self.temperature);
        n * (self.ideal_heat_capacity() - t * a.curvature * cohesion) - t * c.curvature * gradient_squared * 0.5
    }

    /// s = −∂f/∂T, per volume.
    #[inline(always)]
    pub fn entropy(&self, n: X, cohesion: X, gradient_squared: X) -> X {
        n * (self.free_entropy(n) - self.attraction.slope * cohesion) - self.influence.slope * gradient_squared * 0.5
    }

    /// μ_convex.
    #[inline(always)]
    pub fn convex_potential(&self, n: X) -> X {
        self.ideal_energy() + self.temperature * (self.fluid.free_fraction(n).inverse() * R - self.free_entropy(n))
    }

    /// ∂μ_convex/∂n.
    #[inline(always)]
    pub fn convex_stiffness(&self, n: X) -> X {
        let free = self.fluid.free_fraction(n);
        self.temperature * R / (n * free * free)
    }

    /// μ_concave.
    #[inline(always)]
    pub fn concave_potential(&self, n: X, cohesion: X) -> X {
        self.attraction.value * (cohesion - n / self.fluid.crowding(n))
    }

    /// The bulk pressure.
    #[inline(always)]
    pub fn pressure(&self, n: X) -> X {
        n * (self.temperature * R / self.fluid.free_fraction(n) - self.attraction.value * n / self.fluid.crowding(n))
    }

    /// ∂ϑ/∂n of the bulk.
    #[inline(always)]
    pub fn energy_by_density(&self, n: X, cohesion: X) -> X {
        let a = self.attraction;
        self.ideal_energy() + (a.value - self.temperature * a.slope) * (cohesion - n / self.fluid.crowding(n))
    }

    /// ∂p/∂n. It is negative inside the spinodal.
    #[inline(always)]
    pub fn pressure_by_density(&self, n: X) -> X {
        let crowding = self.fluid.crowding(n);
        let pull = n * 2.0 * (n * self.fluid.covolume + 1.0) / (crowding * crowding);
        n * self.convex_stiffness(n) - self.attraction.value * pull
    }

    /// ∂p/∂T.
    #[inline(always)]
    pub fn pressure_by_temperature(&self, n: X) -> X {
        n * (self.fluid.free_fraction(n).inverse() * R - self.attraction.slope * n / self.fluid.crowding(n))
    }
}

impl Isotherm<'_, f64> {
    /// The bulk chemical potential.
    pub fn potential(&self, n: f64) -> f64 {
        self.convex_potential(n) + self.concave_potential(n, self.fluid.cohesion(n))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::thermo::LIBRARY;
    use num_dual::{DualNum, HyperDual64};
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    /// The free energy as the paper prints it, with none of the rearrangements above.
    fn helmholtz(fluid: &PengRobinson, n: HyperDual64, t: HyperDual64, gradient_squared: f64) -> HyperDual64 {
        let Constants { critical_temperature: tc, acentric_factor: w, heat_capacity: cp, .. } = fluid.constants;
        let (b, t0) = (fluid.covolume, REFERENCE_TEMPERATURE);
        let a = ((-(t / tc).sqrt() + 1.0) * fluid.slope + 1.0).powi(2) * fluid.critical_attraction;
        let c = a * b.powf(2.0 / 3.0) * ((t / tc - 1.0) * 1e-16 / (1.2326 + 1.3757 * w) + 1e-16 / (0.9051 + 1.541 * w));
        let integral = |i: usize, power: i32| (t.powi(power) - t0.powi(power)) * cp[i] / f64::from(power);
        let enthalpy = integral(0, 1) + integral(1, 2) + integral(2, 3) + integral(3, 4);
        let entropy = (t / t0).ln() * cp[0] + integral(1, 1) + integral(2, 2) + integral(3, 3);
        let ideal = enthalpy + PAPER_REFERENCE_ENERGY - (t - t0) * R + t * R * (n * t * R / 1e5).ln() - t * entropy;
        let ratio = (n * b * (1.0 - SQRT_2) + 1.0) / (n * b * (1.0 + SQRT_2) + 1.0);
        n * (ideal - t * R * (-n * b + 1.0).ln() + a * ratio.ln() / (2.0 * SQRT_2 * b)) + c * 0.5 * gradient_squared
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]
        #[test]
        fn derivatives_match_dual_numbers(which in 0..14_usize, bn in 1e-3..0.95, reduced in 0.4..2.0, slope in 0.0..1e13) {
            let fluid = PengRobinson::new(LIBRARY[which].constants());
            let (n, t): (f64, f64) = (bn / fluid.covolume, reduced * fluid.constants.critical_temperature);
            let (isotherm, cohesion, squared): (_, _, f64) = (fluid.at(t), fluid.cohesion(n), slope * slope);
            let f = |dn: [f64; 2], dt: [f64; 2], squared| {
                helmholtz(&fluid, HyperDual64::new(n, dn[0], dn[1], 0.0), HyperDual64::new(t, dt[0], dt[1], 0.0), squared)
            };
            let (nn, tt) = (f([1.0; 2], [0.0; 2], 0.0), f([0.0; 2], [1.0; 2], squared));
            let nt = f([1.0, 0.0], [0.0, 1.0], 0.0);
            for (ours, theirs, scale) in [
                (isotherm.potential(n), nn.eps1, R * t),
                (isotherm.pressure(n), n * nn.eps1 - nn.re, n * R * t),
                (isotherm.pressure_by_density(n), n * nn.eps1eps2, R * t),
                (isotherm.pressure_by_temperature(n), n * nt.eps1eps2 - nt.eps2, n * R),
                (isotherm.entropy(n, cohesion, squared), -tt.eps1, n * R),
                (isotherm.energy(n, cohesion, squared), tt.re - t * tt.eps1, n * R * t),
                (isotherm.energy_by_density(n, cohesion), nt.eps1 - t * nt.eps1eps2, R * t),
                (isotherm.heat_capacity(n, cohesion, squared), -t * tt.eps1eps2, n * R),
            ] {
                prop_assert!((ours - theirs).abs() < 1e-12 * (theirs.abs() + scale), "{ours} against {theirs}");
            }
        }
    }
}
