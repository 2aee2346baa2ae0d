//! The public interface to the thermodynamics.

use super::{BuiltInFluid, FluidModel, Interface, LIBRARY, Saturation, ThermoError};
use crate::error::Result;

/// A pure fluid. All quantities are in SI units.
///
/// ```
/// let butane = meniscus::Fluid::named("n-butane")?;
/// let liquid = butane.saturation(345.0)?.liquid_molar_density;
/// assert!((liquid - 9058.372).abs() < 1e-3);
/// assert!(butane.state(liquid, 345.0)?.pressure > 8e5);
/// # Ok::<(), meniscus::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Fluid(pub(crate) FluidModel);

/// A uniform state. Energies, entropy and heat capacity are per mole.
#[derive(Clone, Copy, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct BulkState {
    /// In Pa.
    pub pressure: f64,
    /// In J/mol.
    pub internal_energy: f64,
    /// In J/(mol K).
    pub entropy: f64,
    /// In J/mol.
    pub chemical_potential: f64,
    /// In J/(mol K).
    pub isochoric_heat_capacity: f64,
    /// In m/s. `None` deep inside the spinodal, where no sound travels.
    pub sound_speed: Option<f64>,
}

impl Fluid {
    /// A built-in fluid with the plain Peng-Robinson model, by name, alias or formula in any letter case.
    pub fn named(name: &str) -> Result<Self> {
        Ok(Self(FluidModel::peng_robinson(BuiltInFluid::find(name)?.constants())))
    }

    /// A built-in fluid that has the measured liquid density and surface tension at this temperature.
    ///
    /// ```
    /// let water = meniscus::Fluid::calibrated("water", 373.15)?;
    /// assert!((water.interface(373.15)?.surface_tension - 0.0589).abs() < 2e-4);
    /// # Ok::<(), meniscus::Error>(())
    /// ```
    pub fn calibrated(name: &str, reference_temperature: f64) -> Result<Self> {
        Ok(Self(BuiltInFluid::find(name)?.calibrated(reference_temperature)?))
    }

    /// The names of the built-in fluids.
    pub fn names() -> impl Iterator<Item = &'static str> {
        LIBRARY.iter().map(|entry| entry.name.as_str())
    }

    /// The model's own critical temperature, below which it has two phases.
    pub fn critical_temperature(&self) -> f64 {
        self.0.model_critical_temperature
    }

    /// The coexisting phases, from a fifth of the critical temperature up to it.
    pub fn saturation(&self, temperature: f64) -> Result<Saturation> {
        Ok(self.0.saturation(temperature)?)
    }

    /// The flat interface between the coexisting phases, by gradient theory.
    pub fn interface(&self, temperature: f64) -> Result<Interface> {
        Ok(self.0.interface(temperature)?)
    }

    /// The uniform state at this density and temperature, stable or not.
    pub fn state(&self, molar_density: f64, temperature: f64) -> Result<BulkState> {
        let (n, densest) = (molar_density, self.0.densest());
        if !(temperature > 0.0 && temperature.is_finite()) {
            return Err(ThermoError::ImpossibleTemperature(temperature).into());
        }
        if !(n > 0.0 && n < densest) {
            return Err(ThermoError::ImpossibleDensity { density: n, densest }.into());
        }
        let (isotherm, cache) = (self.0.at(temperature), self.0.cache(n));
        let heat_capacity = isotherm.heat_capacity(n, cache, 0.0) / n;
        let thermal = temperature * (isotherm.pressure_by_temperature(n) / n).powi(2) / heat_capacity;
        let speed_squared = (isotherm.pressure_by_density(n) + thermal) / self.0.constants.molar_mass;
        Ok(BulkState {
            pressure: isotherm.pressure(n),
            internal_energy: isotherm.energy(n, cache, 0.0) / n,
            entropy: isotherm.entropy(n, cache, 0.0) / n,
            chemical_potential: isotherm.potential(n),
            isochoric_heat_capacity: heat_capacity,
            sound_speed: (speed_squared >= 0.0).then(|| speed_squared.sqrt()),
        })
    }
}
