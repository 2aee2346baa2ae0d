//! The budgets: what the domain holds, and what came into it during a step.

use super::liquid::liquid_fraction;
use super::{Fault, SOLIDS, Setting, State};
use crate::grid::{At, Compensated, Lanes, Max, Reach, Sum, sweep};
use crate::thermo::{GAS_CONSTANT, Real};

/// Sums over the whole domain, per metre of depth in 2D, and extremes over its fluid.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Totals {
    pub moles: f64,
    pub momentum: [f64; 3],
    pub kinetic_energy: f64,
    /// With that of the walls and the conducting solids.
    pub internal_energy: f64,
    pub wall_energy: f64,
    pub entropy: f64,
    /// Σ nRT, a scale for energies that owes nothing to their zero.
    pub thermal_energy: f64,
    pub liquid_volume: f64,
    pub interface_area: f64,
    pub min_density: f64,
    pub max_density: f64,
    pub min_temperature: f64,
    pub max_temperature: f64,
    pub max_speed: f64,
}

impl Totals {
    pub fn energy(&self) -> f64 {
        self.kinetic_energy + self.internal_energy
    }

    /// Whether the entropy fell by more than round-off since `before`, the walls' share aside.
    pub fn entropy_fell(&self, before: &Self, inflow: &Inflow) -> bool {
        let scale = self.entropy.abs() + self.moles * GAS_CONSTANT + self.internal_energy.abs() / self.max_temperature;
        self.entropy - before.entropy - inflow.entropy < -8.0 * f64::EPSILON * scale
    }
}

/// What the walls and the body force gave during a step.
#[derive(Clone, Copy, Debug, Default, serde::Serialize, serde::Deserialize)]
pub(crate) struct Inflow {
    /// By the wall's number.
    pub heat: [f64; SOLIDS + 1],
    pub entropy: f64,
    pub work: f64,
}

impl Inflow {
    /// `self` plus `factor` times `other`.
    pub fn plus(self, factor: f64, other: Self) -> Self {
        Self {
            heat: std::array::from_fn(|wall| self.heat[wall] + factor * other.heat[wall]),
            entropy: self.entropy + factor * other.entropy,
            work: self.work + factor * other.work,
        }
    }

    pub(super) fn of_all_ranks<const D: usize>(self, setting: &Setting<D>) -> Self {
        let mut mine = [self.entropy; SOLIDS + 3];
        mine[1] = self.work;
        mine[2..].copy_from_slice(&self.heat);
        let [entropy, work, heat @ ..] = setting.block().sum(mine);
        Self { heat, entropy, work }
    }
}

impl<const D: usize> State<D> {
    /// Finds the entropy and the totals, or the first cell that is out of range.
    pub(super) fn survey(&mut self, setting: &Setting<D>) -> Result<(), Fault> {
        let (medium, block) = (&setting.medium, setting.block());
        let ((conserved, measured), extremes) = sweep!(f64, block.cells(), |p| {
            let (n, temperature, is_fluid) = (self.density.at(p), self.temperature.at(p), medium.fluid.at(p));
            let mut entropy = setting.fluid_entropy(&self.density, self.cohesion.at(p), temperature, p);
            if medium.conductors.is_some() {
                entropy += medium.solid_heat_capacity(p) * temperature.logarithm();
            }
            self.entropy.set(p, entropy);

            let kinetic = setting.kinetic_energy(&self.density, &self.velocity, p);
            let (mut speed_squared, mut flux) = (p.zero(), [p.zero(); 3]);
            for (a, axis) in setting.axes.iter().enumerate() {
                // Σ n̄ u over faces is Σ n ū over cells.
                let u = axis.in_cell(&self.velocity[a], p);
                speed_squared += u * u;
                flux[a] = n * u;
            }
            let is_finite = (entropy + kinetic + temperature) * 0.0 + 1.0;
            let is_sound = is_finite.gate(temperature).gate(n * (p.all(setting.densest()) - n));
            let [liquid, interface] = self.liquid_and_interface(setting, p);
            let mut extremes = [-n, n, -temperature, temperature, speed_squared];
            for extreme in &mut extremes {
                *extreme = is_fluid.if_positive(*extreme, p.all(f64::NEG_INFINITY));
            }
            let unsound = is_sound.if_positive(p.zero(), p.all(1.0));
            let measured = [is_fluid * n * temperature, liquid, interface, unsound, flux[0], flux[1], flux[2]];
            ((Compensated([is_fluid * n, kinetic, self.energy.at(p), entropy]), Sum(measured)), Max(extremes))
        });
        let walls = medium.wetting.energies(&self.density).fold(0.0, |sum, (_, energy)| sum + energy);
        let ([a, b, c, d], [e, f, g, h, x, y, z], volume) = (conserved, measured, setting.grid.domain.cell_volume());
        let [
            moles,
            kinetic_energy,
            in_cells,
            entropy,
            warmth,
            liquid_volume,
            interface_area,
            unsound,
            wall_energy,
            flux @ ..,
        ] = block.sum([a, b, c, d, e, f, g, h, walls, x, y, z]).map(|sum| sum * volume);
        if unsound > 0.0 {
            return Err(Fault::find(setting, self));
        }
        let [thinnest, max_density, coldest, max_temperature, speed_squared] = block.max(extremes);
        block.exchange([&mut self.entropy], Reach::Faces);
        self.totals = Totals {
            moles,
            momentum: flux.map(|flux| flux * setting.model.fluid.constants.molar_mass),
            kinetic_energy,
            internal_energy: in_cells + wall_energy,
            wall_energy,
            entropy,
            thermal_energy: GAS_CONSTANT * warmth,
            liquid_volume,
            interface_area,
            min_density: -thinnest,
            max_density,
            min_temperature: -coldest,
            max_temperature,
            max_speed: speed_squared.sqrt(),
        };
        Ok(())
    }

    /// How far the interface has moved since `earlier`, on average over its area.
    pub fn interface_travel(&self, setting: &Setting<D>, earlier: &Self) -> f64 {
        let [swept] = setting.block().sum(sweep!(f64, setting.cells(), |p| {
            let ramp = setting.liquid.ramp(self.temperature.at(p), p);
            let change = liquid_fraction(self.density.at(p), ramp, p) - liquid_fraction(earlier.density.at(p), ramp, p);
            Sum([setting.medium.fluid.at(p) * change.magnitude()])
        }));
        let area = self.totals.interface_area.max(earlier.totals.interface_area);
        if area > 0.0 { swept * setting.grid.domain.cell_volume() / area } else { 0.0 }
    }

    /// The liquid fraction φ and |∇φ|, whose integral is the area of the interface.
    #[inline(always)]
    fn liquid_and_interface<V: Lanes + Real>(&self, setting: &Setting<D>, p: At<V>) -> [V; 2] {
        let ramp = setting.liquid.ramp(self.temperature.at(p), p);
        let (own, mut slope_squared) = (liquid_fraction(self.density.at(p), ramp, p), p.zero());
        for (axis, open) in setting.axes.iter().zip(&setting.medium.open) {
            let low = open.at(p).gate(own - liquid_fraction(self.density.at(p - axis), ramp, p));
            let high = open.at(p + axis).gate(liquid_fraction(self.density.at(p + axis), ramp, p) - own);
            let slope = axis.per_length(p, low + high);
            slope_squared += slope * slope;
        }
        [setting.medium.fluid.at(p) * own, slope_squared.square_root() * 0.5]
    }
}
