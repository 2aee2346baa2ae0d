//! The flat interface of gradient theory. With ΔΩ(n) = f(n) − n μ_sat + p_sat,
//! the profile obeys ½ c (dn/dx)² = ΔΩ, and the tension is σ = ∫ √(2 c ΔΩ) dn.

use super::error::{Result, ThermoError};
use super::{FluidModel, Saturation};
use crate::numerics::simpson;

/// A flat interface at rest between the saturated phases, in SI units.
#[derive(Clone, Copy, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct Interface {
    /// In N/m.
    pub surface_tension: f64,
    /// From 10 % to 90 % of the jump in density, in m.
    pub interface_thickness: f64,
    /// c(T), in J m⁵/mol².
    pub influence_parameter: f64,
}

/// The integrals run over z, where the liquid fraction is 1/(1 + e⁻ᶻ). In z the tails are smooth.
fn liquid_fraction(z: f64) -> f64 {
    1.0 / (1.0 + (-z).exp())
}

struct Slopes<'a> {
    fluid: &'a FluidModel,
    temperature: f64,
    saturation: Saturation,
}

impl Slopes<'_> {
    /// dn/dz and dn/dx.
    fn at(&self, z: f64) -> (f64, f64) {
        let Saturation { vapour_molar_density: vapour, liquid_molar_density: liquid, .. } = self.saturation;
        let (isotherm, fraction) = (self.fluid.at(self.temperature), liquid_fraction(z));
        let n = vapour + fraction * (liquid - vapour);
        // ΔΩ = ∫ (n − m) dμ/dm dm from the nearer phase. The plain difference loses its digits in
        // the tails and near the critical point, so it serves only far from both phases.
        let phase = if z < 0.0 { vapour } else { liquid };
        let excess = if (n - phase).abs() < 0.02 * phase {
            simpson(phase, n, 16, |m| (n - m) * isotherm.pressure_by_density(m) / m)
        } else {
            isotherm.excess_grand_potential(n, [isotherm.potential(phase), isotherm.pressure(phase)])
        };
        ((liquid - vapour) * fraction * (1.0 - fraction), (2.0 * excess.max(0.0) / isotherm.influence.value).sqrt())
    }

    fn distance(&self, from: f64, to: f64, pairs: usize) -> f64 {
        simpson(from, to, pairs, |z| {
            let (by_z, by_x) = self.at(z);
            by_z / by_x
        })
    }
}

/// The shape of the interface, as a table of position against z.
pub(crate) struct Profile {
    positions: Vec<f64>,
}

impl Profile {
    const REACH: f64 = 24.0;
    const STEP: f64 = 1.0 / 32.0;

    /// The liquid fraction at `depth` into the liquid from the middle density.
    pub fn liquid_fraction(&self, depth: f64) -> f64 {
        let position = depth + self.positions[self.positions.len() / 2];
        match self.positions.partition_point(|&x| x <= position) {
            0 => 0.0,
            above if above == self.positions.len() => 1.0,
            above => {
                let (low, high) = (self.positions[above - 1], self.positions[above]);
                let steps = (above - 1) as f64 + (position - low) / (high - low);
                liquid_fraction(steps * Self::STEP - Self::REACH)
            }
        }
    }
}

impl FluidModel {
    fn slopes(&self, temperature: f64) -> Result<Slopes<'_>> {
        let saturation = self.saturation(temperature)?;
        self.check_influence(temperature)?;
        Ok(Slopes { fluid: self, temperature, saturation })
    }

    /// An interface has a positive energy only where c(T) > 0.
    pub fn check_influence(&self, temperature: f64) -> Result<()> {
        match self.influence_root().zip(self.calibration_temperature()) {
            Some((root, reference)) if self.at(temperature).influence.value <= 0.0 => {
                Err(ThermoError::NoInfluence { temperature, reference, root })
            }
            _ => Ok(()),
        }
    }

    pub fn interface(&self, temperature: f64) -> Result<Interface> {
        let (slopes, influence) = (self.slopes(temperature)?, self.at(temperature).influence.value);
        let tension = simpson(-16.0, 16.0, 160, |z| {
            let (by_z, by_x) = slopes.at(z);
            influence * by_x * by_z
        });
        Ok(Interface {
            surface_tension: tension,
            interface_thickness: slopes.distance(-9_f64.ln(), 9_f64.ln(), 64),
            influence_parameter: influence,
        })
    }

    /// A length beyond which the gradient energy plays no part: the interface's thickness, but at least ten times
    /// the distance √(c n/RT) over which the densest fluid feels its neighbours.
    pub fn capillary_length(&self, temperature: f64) -> f64 {
        let molecular =
            (self.at(temperature).influence.value * self.densest() / (super::GAS_CONSTANT * temperature)).sqrt();
        self.interface(temperature).map_or(0.0, |flat| flat.interface_thickness).max(10.0 * molecular)
    }

    /// dx, n and dn/dx at the points of a quadrature across the interface, which reaches far into the vapour.
    pub(super) fn across_interface(&self, temperature: f64) -> Result<Vec<[f64; 3]>> {
        const STEP: f64 = 1.0 / 8.0;
        let slopes = self.slopes(temperature)?;
        let Saturation { vapour_molar_density: vapour, liquid_molar_density: liquid, .. } = slopes.saturation;
        let first = -12.0 - (liquid / vapour).ln();
        let point = |z: f64| {
            let (by_z, by_x) = slopes.at(z);
            (by_x > 0.0).then(|| [STEP * by_z / by_x, vapour + liquid_fraction(z) * (liquid - vapour), by_x])
        };
        Ok((0..((12.0 - first) / STEP) as usize).filter_map(|step| point(first + step as f64 * STEP)).collect())
    }

    pub fn profile(&self, temperature: f64) -> Result<Profile> {
        let slopes = self.slopes(temperature)?;
        let mut positions = vec![0.0];
        for step in 0..(2.0 * Profile::REACH / Profile::STEP) as usize {
            let z = step as f64 * Profile::STEP - Profile::REACH;
            positions.push(positions[step] + slopes.distance(z, z + Profile::STEP, 1));
        }
        Ok(Profile { positions })
    }
}
