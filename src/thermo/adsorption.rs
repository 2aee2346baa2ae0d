//! Cahn's wall, whose free energy per area is −γ n. Young's law gives γ for a contact angle.
//!
//! Beside the wall each phase thickens to the nearest density n_s at which √(2cΔΩ) = γ. Its tension
//! with the wall is −γ n_s + ∫ √(2cΔΩ) dn, from its own density to n_s.

use super::FluidModel;
use super::error::Result;
use crate::numerics::{bisect, simpson};

impl FluidModel {
    /// The γ whose slope √(2cΔΩ) goes with ΔΩ = RT per excluded volume. Complete wetting takes a fraction of it.
    pub fn adsorption_scale(&self, temperature: f64) -> f64 {
        (2.0 * self.at(temperature).influence.value * super::GAS_CONSTANT * temperature * self.densest()).sqrt()
    }

    /// γ, in J m/mol, for an angle under 90°.
    pub fn adsorption_strength(&self, temperature: f64, cosine: f64) -> Result<f64> {
        let (phases, isotherm) = (self.saturation(temperature)?, self.at(temperature));
        let (vapour, liquid) = (phases.vapour_molar_density, phases.liquid_molar_density);
        let potential = isotherm.potential(vapour);
        let slope = |n: f64| {
            let excess = isotherm.excess_grand_potential(n, [potential, phases.saturation_pressure]);
            (2.0 * isotherm.influence.value * excess.max(0.0)).sqrt()
        };
        let [thin, dense] = self.spinodals(temperature);
        let barrier = bisect(thin, dense, 60, |n| isotherm.potential(n) < potential);
        let wall_tension = |strength: f64, bulk: f64, densest: f64| {
            let surface = bisect(bulk, densest, 60, |n| slope(n) > strength);
            simpson(bulk, surface, 64, slope) - strength * surface
        };
        let wanted = cosine * self.interface(temperature)?.surface_tension;
        Ok(bisect(0.0, slope(barrier), 50, |strength| {
            wall_tension(strength, vapour, barrier) - wall_tension(strength, liquid, self.densest()) > wanted
        }))
    }
}
