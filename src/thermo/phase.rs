//! The state at a given pressure, and the saturation curve as a table.

use super::error::{Result, ThermoError};
use super::{FluidModel, Saturation};
use crate::numerics::bisect;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Phase {
    Vapour,
    Liquid,
}

impl Phase {
    pub const NAMES: [&str; 2] = ["vapour", "liquid"];

    pub fn named(name: &str) -> Self {
        if name == "liquid" { Self::Liquid } else { Self::Vapour }
    }

    pub fn saturated_density(self, phases: &Saturation) -> f64 {
        if self == Self::Liquid { phases.liquid_molar_density } else { phases.vapour_molar_density }
    }
}

impl FluidModel {
    /// The density of `phase`, which may be metastable, or else of the stable one. Above the critical
    /// temperature there is only one.
    pub fn density_at_pressure(&self, temperature: f64, pressure: f64, phase: Option<Phase>) -> Result<f64> {
        let (isotherm, mut range, mut name) = (self.at(temperature), [0.0, self.densest()], "fluid");
        if temperature < self.model_critical_temperature {
            let stable = || {
                Ok::<_, ThermoError>(if pressure > self.saturation(temperature)?.saturation_pressure {
                    Phase::Liquid
                } else {
                    Phase::Vapour
                })
            };
            let phase = phase.map_or_else(stable, Ok)? as usize;
            (range[1 - phase], name) = (self.spinodals(temperature)[phase], Phase::NAMES[phase]);
        }
        let [lowest, highest] = [range[0], range[1] * (1.0 - 1e-12)].map(|n| isotherm.pressure(n));
        if !(pressure > lowest && pressure < highest) {
            let limit = if pressure <= lowest { lowest } else { highest };
            return Err(ThermoError::NoSuchPhase { phase: name, pressure, temperature, limit });
        }
        Ok(bisect(range[0], range[1], 90, |n| isotherm.pressure(n) > pressure))
    }

    /// The density that has this chemical potential, in the same phase as `n`.
    pub fn density_at_potential(&self, temperature: f64, n: f64, potential: f64) -> Option<f64> {
        let (isotherm, mut range) = (self.at(temperature), [1e-12 * n, self.densest() * (1.0 - 1e-12)]);
        if temperature < self.model_critical_temperature {
            let phase = usize::from(!self.is_vapour(n));
            range[1 - phase] = self.spinodals(temperature)[phase];
        }
        let is_above = |n| isotherm.potential(n) > potential;
        (!is_above(range[0]) && is_above(range[1])).then(|| bisect(range[0], range[1], 90, is_above))
    }
}

/// μ_sat and p_sat as piecewise cubics in T, with their slopes from Clapeyron's equation.
pub(crate) struct SaturationCurve {
    coldest: f64,
    spacing: f64,
    /// μ_sat and p_sat, each with its slope.
    knots: Vec<[[f64; 2]; 2]>,
}

impl SaturationCurve {
    const INTERVALS: usize = 160;

    pub fn new(fluid: &FluidModel) -> Self {
        let range = fluid.two_phase_range();
        let spacing = (range.end * (1.0 - 1e-6) - range.start) / Self::INTERVALS as f64;
        let knot = |number: usize| {
            let temperature = range.start + number as f64 * spacing;
            let (phases, isotherm) = (fluid.saturation(temperature).expect("it is in range"), fluid.at(temperature));
            let (vapour, liquid) = (phases.vapour_molar_density, phases.liquid_molar_density);
            let rise = phases.latent_heat / temperature / (1.0 / vapour - 1.0 / liquid);
            let entropy = isotherm.entropy(liquid, fluid.cache(liquid), 0.0);
            [[isotherm.potential(liquid), (rise - entropy) / liquid], [phases.saturation_pressure, rise]]
        };
        Self { coldest: range.start, spacing, knots: (0..=Self::INTERVALS).map(knot).collect() }
    }

    /// μ_sat and p_sat, if there are two phases.
    pub fn at(&self, temperature: f64) -> Option<[f64; 2]> {
        let place = Some((temperature - self.coldest) / self.spacing).filter(|&place| place >= 0.0)?;
        let (low, high, t) = (self.knots.get(place as usize)?, self.knots.get(place as usize + 1)?, place.fract());
        Some([0, 1].map(|i| {
            let ([a, slope_a], [b, slope_b]) = (low[i], high[i]);
            a + t * (b - a)
                + t * (1.0 - t)
                    * ((1.0 - t) * (slope_a * self.spacing - (b - a)) - t * (slope_b * self.spacing - (b - a)))
        }))
    }
}
