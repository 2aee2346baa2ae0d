//! An error estimate and second order in time, from one whole step and two half steps.
//!
//! Their difference estimates the error. Twice the halves less the whole cancels its leading term.
//! That combination is taken of density, velocity and total energy, so it conserves mass and
//! energy as each of them does. It is kept only if it is valid and its entropy has not fallen.

use super::{Fault, Inflow, Leg, Phase, Report, Scheme, Setting, State};
use crate::grid::{Block, Sum, sweep};

/// In the error estimate, slower flows count as this fast, in m/s. Sound is 10³ times faster.
const SLOWEST_SPEED: f64 = 0.1;

pub(crate) struct Doubling<const D: usize> {
    whole: State<D>,
    /// The state after the first half step, and later the combination.
    spare: State<D>,
    extrapolates: bool,
}

impl<const D: usize> Doubling<D> {
    pub fn new(block: &Block, extrapolates: bool) -> Self {
        Self { whole: State::new(block), spare: State::new(block), extrapolates }
    }

    /// Builds the state `dt` after `old` in `new`. Also returns the relative error of the halves.
    pub fn step(
        &mut self,
        scheme: &mut Scheme<D>,
        old: &State<D>,
        new: &mut State<D>,
        dt: f64,
    ) -> Result<(Report, f64), Fault> {
        // All three legs share one upwind direction: a switch between them would pass for an error.
        let half = Leg { dt: 0.5 * dt, lead: 0.5 * dt, wind: &old.velocity };
        let whole = scheme.step(old, &mut self.whole, dt)?;
        let first = scheme.step_as(Leg { lead: -half.lead, ..half }, old, &mut self.spare)?;
        let mut report = scheme.step_as(half, &self.spare, new)?;
        report.inflow = report.inflow.plus(1.0, first.inflow);
        report.converged &= whole.converged && first.converged;
        report.count(whole.iterations);
        report.count(first.iterations);

        let error = self.difference(&scheme.setting, new);
        if self.extrapolates && self.combine(&scheme.setting, new).is_ok() {
            let inflow = Inflow::default().plus(2.0, report.inflow).plus(-1.0, whole.inflow);
            if !self.spare.totals.entropy_fell(&old.totals, &inflow) {
                std::mem::swap(new, &mut self.spare);
                report.inflow = inflow;
            }
        }
        scheme.stopwatch.lap(Phase::Budgets);
        Ok((report, error))
    }

    /// The largest relative 2-norm difference in n, T or u between the whole step and the halves.
    /// Velocities are weighted by mass, as in the kinetic energy.
    fn difference(&self, setting: &Setting<D>, halves: &State<D>) -> f64 {
        let whole = &self.whole;
        let [dn, n, dt, t, du, u] = setting.block().sum(sweep!(f64, setting.cells(), |p| {
            let (n, temperature) = (halves.density.at(p), halves.temperature.at(p));
            let (dn, dt) = (n - whole.density.at(p), temperature - whole.temperature.at(p));
            let (mut du, mut u) = (p.zero(), p.zero());
            for a in 0..D {
                let (speed, gap) = (halves.velocity[a].at(p), halves.velocity[a].at(p) - whole.velocity[a].at(p));
                du += n * gap * gap;
                u += n * speed * speed;
            }
            Sum([dn * dn, setting.medium.fluid.at(p) * n * n, dt * dt, temperature * temperature, du, u])
        }));
        let u = u.max(halves.totals.moles / setting.grid.domain.cell_volume() * SLOWEST_SPEED.powi(2));
        (dn / n).max(dt / t).max(du / u).sqrt()
    }

    /// Sets `spare` to twice `halves` less `whole`.
    fn combine(&mut self, setting: &Setting<D>, halves: &State<D>) -> Result<(), Fault> {
        let Self { whole, spare: combined, .. } = self;
        sweep!(f64, setting.cells(), |p| {
            let n = halves.density.at(p);
            combined.density.set(p, n + (n - whole.density.at(p)));
            for a in 0..D {
                let u = halves.velocity[a].at(p);
                combined.velocity[a].set(p, u + (u - whole.velocity[a].at(p)));
            }
        });
        combined.spread(setting);
        sweep!(f64, setting.cells(), |p| {
            let (internal, kinetic) = (halves.energy.at(p), halves.kinetic_energy(setting, p));
            let spare_kinetic =
                kinetic + kinetic - whole.kinetic_energy(setting, p) - combined.kinetic_energy(setting, p);
            combined.energy.set(p, internal + (internal - whole.energy.at(p) + spare_kinetic));
        });
        let wetting = &setting.medium.wetting;
        for (factor, density) in [(2.0, &halves.density), (-1.0, &whole.density), (-1.0, &combined.density)] {
            for (cell, energy) in wetting.energies(density) {
                combined.energy[cell] += factor * energy;
            }
        }
        sweep!(f64, setting.cells(), |p| combined.find_temperature(setting, halves.temperature.at(p), p));
        combined.survey(setting)
    }
}
