//! The budgets of mass, energy and entropy since the start, and their rows in the history.

use super::clock::Clock;
use crate::case::WALL_NAMES;
use crate::grid::AXIS_NAMES;
use crate::io::Number::{self, Count, Real};
use crate::scheme::{Report, SOLIDS, Totals};
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Ledger {
    first_energy: f64,
    energy_scale: f64,
    heat_in: f64,
    work: f64,
    /// The entropy at the previous row, and what the walls have given since.
    row_entropy: f64,
    entropy_in: f64,
    /// Of the last step.
    heat_flows: [f64; SOLIDS + 1],
    iterations: [usize; 4],
}

impl Ledger {
    pub fn open(totals: &Totals) -> Self {
        let first_energy = totals.energy();
        Self {
            first_energy,
            energy_scale: first_energy.abs().max(totals.thermal_energy),
            row_entropy: totals.entropy,
            ..Self::default()
        }
    }

    pub fn enter(&mut self, report: &Report, dt: f64) {
        self.heat_in += report.inflow.heat.iter().sum::<f64>();
        self.work += report.inflow.work;
        self.entropy_in += report.inflow.entropy;
        self.heat_flows = report.inflow.heat.map(|heat| heat / dt);
        self.iterations = report.iterations;
    }

    /// A new contact angle changes the walls' energy, which is work done from outside.
    pub fn enter_work(&mut self, work: f64) {
        self.work += work;
    }

    /// Entropy production counts from this state on.
    pub fn turn_page(&mut self, totals: &Totals) {
        (self.row_entropy, self.entropy_in) = (totals.entropy, 0.0);
    }

    pub fn energy_error(&self, totals: &Totals) -> f64 {
        (totals.energy() - self.first_energy - self.heat_in - self.work) / self.energy_scale
    }

    fn named_columns(&self, clock: &Clock, totals: &Totals) -> [(&'static str, Number); 22] {
        let [outer, mass, momentum, heat] = self.iterations.map(|count| Count(count as u64));
        [
            ("step", Count(clock.step)),
            ("time", Real(clock.time)),
            ("dt", Real(clock.dt)),
            ("moles", Real(totals.moles)),
            ("kinetic_energy", Real(totals.kinetic_energy)),
            ("internal_energy", Real(totals.internal_energy)),
            ("entropy", Real(totals.entropy)),
            ("heat_in", Real(self.heat_in)),
            ("energy_error", Real(self.energy_error(totals))),
            ("entropy_production", Real(totals.entropy - self.row_entropy - self.entropy_in)),
            ("min_molar_density", Real(totals.min_density)),
            ("max_molar_density", Real(totals.max_density)),
            ("min_temperature", Real(totals.min_temperature)),
            ("max_temperature", Real(totals.max_temperature)),
            ("max_speed", Real(totals.max_speed)),
            ("iterations", outer),
            ("mass_iterations", mass),
            ("momentum_iterations", momentum),
            ("heat_iterations", heat),
            ("work", Real(self.work)),
            ("liquid_volume", Real(totals.liquid_volume)),
            ("interface_area", Real(totals.interface_area)),
        ]
    }

    /// A new column goes last, here and in `row`: a resumed file keeps its own first ones.
    pub fn column_names(dimensions: usize) -> Vec<String> {
        let named =
            Self::default().named_columns(&Clock::default(), &Totals::default()).map(|column| column.0.to_owned());
        let flows = walls(dimensions).map(|wall| format!("heat_flow_{}", WALL_NAMES.get(wall).unwrap_or(&"solids")));
        let momenta = AXIS_NAMES[..dimensions].iter().map(|axis| format!("momentum_{axis}"));
        named.into_iter().chain(flows).chain(momenta).collect()
    }

    pub fn row(&self, clock: &Clock, totals: &Totals, dimensions: usize) -> impl Iterator<Item = Number> {
        let flows = walls(dimensions).map(|wall| Real(self.heat_flows[wall]));
        let momenta = totals.momentum.into_iter().take(dimensions).map(Real);
        self.named_columns(clock, totals).into_iter().map(|column| column.1).chain(flows).chain(momenta)
    }
}

fn walls(dimensions: usize) -> impl Iterator<Item = usize> {
    (0..2 * dimensions).chain([SOLIDS])
}
