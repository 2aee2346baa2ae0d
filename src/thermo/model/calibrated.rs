//! The calibrated model, which has the measured liquid density and tension at a reference temperature T_r.
//!
//! ```text
//! a = a_c t^(2M − 2) exp(L (1 − t^(2M)))        c = c_r + c′ (T − T_r)        t = T/T_c
//! ```
//!
//! a(T) has Twu's form, and is fitted to the saturation pressure over the whole range. It is never
//! refitted near T_r, since that could make a″ negative. The shift v_s gives the liquid's density at T_r.
//! c(T) is the tangent at T_r to the c that gives the measured tension. It is not clipped at zero,
//! since a kink would break c″ ≤ 0.

use super::peng_robinson::CUBIC;
use super::{Constants, Curve, FluidModel, TemperatureLaws, polynomial};
use crate::real::Real;
use crate::thermo::error::{Result, ThermoError};

/// The half-width of the central difference for c′, over T_c.
const DIFFERENCE: f64 = 0.005;

/// Fits to a fluid's measured properties, with τ = 1 − T/T_c.
#[derive(Clone, Copy, Debug, PartialEq, serde::Deserialize)]
pub(crate) struct Calibration {
    /// The temperatures between which the fits hold.
    pub range: [f64; 2],
    /// L and M. a″ ≥ 0 holds at every temperature if L ≥ 0 and 0 < M ≤ 0.947.
    pub attraction: [f64; 2],
    /// The saturated liquid's molar density, as a quartic in τ^(1/3).
    pub liquid_density: [f64; 5],
    /// ln σ = e₀ + e₁ ln τ + e₂ τ + e₃ τ².
    pub surface_tension: [f64; 4],
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Calibrated {
    pub reference_temperature: f64,
    critical_attraction: f64,
    inverse_critical_temperature: f64,
    /// L and M.
    attraction: [f64; 2],
    /// c(0) and c′.
    pub influence_line: [f64; 2],
}

impl FluidModel {
    pub fn calibrated(constants: Constants, fits: &Calibration, reference_temperature: f64) -> Result<Self> {
        let ([coldest, hottest], critical) = (fits.range, constants.critical_temperature);
        if !(coldest..=hottest).contains(&reference_temperature) {
            return Err(ThermoError::OutsideCalibration { reference: reference_temperature, coldest, hottest });
        }
        let model = |shift, influence_line| {
            let laws = Calibrated {
                reference_temperature,
                critical_attraction: CUBIC.critical_attraction(&constants),
                inverse_critical_temperature: 1.0 / critical,
                attraction: fits.attraction,
                influence_line,
            };
            Self::new(constants, CUBIC, TemperatureLaws::Calibrated(laws), shift)
        };
        let unshifted = model(0.0, [1.0, 0.0]).saturation(reference_temperature)?.liquid_molar_density;
        let measured = polynomial(&fits.liquid_density, (1.0 - reference_temperature / critical).cbrt());
        let shift = 1.0 / unshifted - 1.0 / measured;
        // The model needs v_s < b. Near the critical point, water's shift passes half of that.
        if !(-0.9..0.9).contains(&(shift / CUBIC.covolume(&constants))) {
            return Err(ThermoError::ShiftTooLarge { measured, unshifted });
        }

        // The tension grows as √c, so the tension for c = 1 tells which c gives the measured one.
        let influence_at = |temperature: f64| {
            let (tau, [e0, e1, e2, e3]) = (1.0 - temperature / critical, fits.surface_tension);
            let measured = (e1 * tau.ln() + polynomial(&[e0, e2, e3], tau)).exp();
            Ok::<_, ThermoError>((measured / model(shift, [1.0, 0.0]).interface(temperature)?.surface_tension).powi(2))
        };
        let (value, step) = (influence_at(reference_temperature)?, DIFFERENCE * critical);
        let slope =
            (influence_at(reference_temperature + step)? - influence_at(reference_temperature - step)?) / (2.0 * step);
        if !(value.is_normal() && slope.is_finite()) {
            return Err(ThermoError::NoTension);
        }
        Ok(model(shift, [value - slope * reference_temperature, slope]))
    }
}

impl Calibrated {
    /// a(T) and c(T).
    #[inline(always)]
    pub fn at<X: Real>(&self, temperature: X) -> [Curve<X>; 2] {
        let ([l, m], inverse) = (self.attraction, temperature.recip());
        let log = (temperature * self.inverse_critical_temperature).ln();
        let power = (log * (2.0 * m)).exp();
        // Far above T_c the exponent would leave the exponential's range, and a is zero for all purposes.
        let exponent = (log * (2.0 * m - 2.0) + power.mul_add(-l, l)).max(-600.0);
        let value = exponent.exp() * self.critical_attraction;
        // This is d ln a / d ln T.
        let rate = power.mul_add(-2.0 * m * l, 2.0 * m - 2.0);
        let a = Curve {
            value,
            slope: value * rate * inverse,
            curvature: value * (rate * (rate - 1.0) - power * (4.0 * m * m * l)) * inverse * inverse,
        };
        let zero = temperature * 0.0;
        [
            a,
            Curve {
                value: polynomial(&self.influence_line, temperature),
                slope: zero + self.influence_line[1],
                curvature: zero,
            },
        ]
    }

    pub fn influence_root(&self) -> f64 {
        -self.influence_line[0] / self.influence_line[1]
    }
}
