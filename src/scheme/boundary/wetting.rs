//! The free energy of a wall that the fluid wets, per area:
//!
//! ```text
//! f_w = −σ cos θ · φ²(3 − 2φ),    φ = (n − n_G)/(n_L − n_G), clipped to 0…1      if it forms no film
//! f_w = −γ n                                                                   if it adsorbs
//! ```
//!
//! σ, n_G and n_L belong to one fixed temperature, so f_w is pure internal energy. The split step puts
//! its secant into μ, so that μ δn is the exact change of f_w, and both laws stay exact.

use crate::grid::Field;
use crate::scheme::{Model, Wettability};

pub(crate) struct Wetting {
    /// Each wetted cell's index, and the sums over its wall faces of cos θ and of γ, times area / volume.
    cells: Vec<(usize, f64, f64)>,
    tension: f64,
    vapour: f64,
    jump: f64,
}

impl Wetting {
    pub fn new(model: &Model) -> Self {
        // A case without two phases at this temperature may have no contact angle.
        let temperature = model.reference_temperature;
        let tension = model.fluid.interface(temperature).map_or(0.0, |flat| flat.surface_tension);
        let (vapour, liquid) = model
            .fluid
            .saturation(temperature)
            .map_or((0.0, 1.0), |phases| (phases.vapour_molar_density, phases.liquid_molar_density));
        Self { cells: Vec::new(), tension, vapour, jump: liquid - vapour }
    }

    pub fn add_face(&mut self, cell: usize, wettability: Wettability, area_share: f64, inverse_spacing: f64) {
        let strengths = match wettability {
            Wettability::Cubic(0.0) => return,
            Wettability::Cubic(cosine) => [cosine, 0.0],
            Wettability::Adsorbing(adsorption) => [0.0, adsorption],
        };
        let [strength, adsorption] = strengths.map(|strength| strength * area_share * inverse_spacing);
        match self.cells.last_mut() {
            Some(last) if last.0 == cell => *last = (cell, last.1 + strength, last.2 + adsorption),
            _ => self.cells.push((cell, strength, adsorption)),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.cells.is_empty()
    }

    fn fraction(&self, density: f64) -> f64 {
        (density - self.vapour) / self.jump
    }

    /// Each wetted cell with its wall energy per volume.
    pub fn energies(&self, density: &Field) -> impl Iterator<Item = (usize, f64)> {
        self.cells.iter().map(move |&(cell, strength, adsorption)| {
            let phi = self.fraction(density[cell]).clamp(0.0, 1.0);
            (cell, -self.tension * strength * phi * phi * (3.0 - 2.0 * phi) - adsorption * density[cell])
        })
    }

    /// Each wetted cell with the second derivative of that energy. It serves only the preconditioner. Beyond
    /// 0 ≤ φ ≤ 1 it keeps its last value if that is positive, since a step may cross the kink.
    pub fn stiffnesses(&self, density: &Field) -> impl Iterator<Item = (usize, f64)> {
        self.cells.iter().map(move |&(cell, strength, _)| {
            let phi = self.fraction(density[cell]);
            let stiffness = -self.tension * strength * (6.0 - 12.0 * phi.clamp(0.0, 1.0)) / self.jump.powi(2);
            (cell, if (0.0..=1.0).contains(&phi) { stiffness } else { stiffness.max(0.0) })
        })
    }

    /// Each wetted cell with the secant of that energy between two densities.
    pub fn potentials(&self, old: &Field, new: &Field) -> impl Iterator<Item = (usize, f64)> {
        self.cells.iter().map(move |&(cell, strength, adsorption)| {
            let (from, to) = (self.fraction(old[cell]), self.fraction(new[cell]));
            let (a, b) = (from.clamp(0.0, 1.0), to.clamp(0.0, 1.0));
            let unclipped_share = if from == to { 1.0 } else { (b - a) / (to - from) };
            let secant = (3.0 * (a + b) - 2.0 * (a * a + a * b + b * b)) * unclipped_share;
            (cell, -self.tension * strength * secant / self.jump - adsorption)
        })
    }
}
