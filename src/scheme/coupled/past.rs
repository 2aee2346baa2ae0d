//! The two states before the current one, which give a step its second order and its predictor.
//!
//! The second-order backward difference formula (BDF2) is a backward Euler step from a virtual
//! state. With w = δt/δt_before,
//!
//! ```text
//! y⁰ = yᵏ + w²/(1 + 2w) (yᵏ − yᵏ⁻¹)        δt⁰ = δt (1 + w)/(1 + 2w)
//! ```
//!
//! for y = n, ρu, the cell's total energy and every inflow. All of those are conserved quantities,
//! so the budgets stay exact.

use super::unknowns::{Unknowns, relative_rms, squares};
use crate::grid::{At, Block, Field, Lanes, Max, Reach, Sum, sweep};
use crate::scheme::state::{damped_density, damped_temperature};
use crate::scheme::{Inflow, Setting, State};
use crate::thermo::Real;
use serde::{Deserialize, Serialize};

/// After a step that was cut this much shorter than the next, the older states are no guide. BDF2
/// is stable for ratios up to 1 + √2.
const LARGEST_RATIO: f64 = 2.4;

/// Part of the checkpoint's format.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct PastSteps {
    /// The last step and the one before it, in seconds. A step that was never taken is zero.
    pub sizes: [f64; 2],
    /// What came in during the last step.
    inflow: Inflow,
}

pub(crate) struct Past<const D: usize> {
    pub steps: PastSteps,
    /// The newer one first.
    pub states: [Unknowns<D>; 2],
    /// ϑ of the newer one.
    pub energy: Field,
}

/// The state that a backward Euler step starts from.
pub(super) struct Origin<const D: usize> {
    pub density: Field,
    pub velocity: [Field; D],
    /// ϑ, with the walls' energy.
    pub energy: Field,
    /// What the budgets count as having come in when the step starts.
    pub inflow: Inflow,
    pub dt: f64,
    pub is_virtual: bool,
}

impl<const D: usize> Origin<D> {
    pub fn new(block: &Block) -> Self {
        let (density, velocity, energy) = (block.field(), block.fields(), block.field());
        Self { density, velocity, energy, inflow: Inflow::default(), dt: 0.0, is_virtual: false }
    }

    /// For a step of first order.
    pub fn set_to(&mut self, setting: &Setting<D>, now: &State<D>, dt: f64) {
        self.density.copy_from(&now.density);
        self.energy.copy_from(&now.energy);
        self.velocity.iter_mut().zip(&now.velocity).for_each(|(u, source)| u.copy_from(source));
        self.add_wall_energy(setting, 1.0, &now.density);
        (self.inflow, self.dt, self.is_virtual) = (Inflow::default(), dt, false);
    }

    fn add_wall_energy(&mut self, setting: &Setting<D>, factor: f64, density: &Field) {
        setting.medium.wetting.energies(density).for_each(|(cell, energy)| self.energy[cell] += factor * energy);
    }
}

/// The polynomial through the last states, in ln(n/(1 − bn)), u and T.
pub(super) struct Predictor<'a, const D: usize> {
    setting: &'a Setting<D>,
    now: &'a State<D>,
    states: &'a [Unknowns<D>; 2],
    /// Of each past state's difference from the current one.
    weights: [f64; 2],
}

impl<const D: usize> Past<D> {
    pub fn new(block: &Block) -> Self {
        Self { steps: PastSteps::default(), states: [(); 2].map(|()| Unknowns::new(block)), energy: block.field() }
    }

    /// Takes in the state from which a step of `dt` was just made.
    pub(in crate::scheme) fn push(&mut self, old: &State<D>, dt: f64, inflow: Inflow) {
        self.steps = PastSteps { sizes: [dt, self.steps.sizes[0]], inflow };
        self.states.swap(0, 1);
        self.states[0].copy_from(old);
        self.energy.copy_from(&old.energy);
    }

    /// Completes states that were stored.
    pub fn restore(&mut self, setting: &Setting<D>, steps: PastSteps) {
        self.steps = steps;
        setting.block().exchange(&mut [&mut self.states[0].density], Reach::Faces);
        setting.block().exchange(&mut self.states[0].velocity, Reach::Faces);
    }

    /// How many past states a step of `dt` can use.
    fn usable(&self, dt: f64) -> usize {
        let [last, before] = self.steps.sizes;
        if dt > LARGEST_RATIO * last { 0 } else { 1 + usize::from(last <= LARGEST_RATIO * before) }
    }

    /// Sets `origin` for a step of second order, and tells whether that is possible.
    pub(super) fn extrapolate(&self, setting: &Setting<D>, now: &State<D>, dt: f64, origin: &mut Origin<D>) -> bool {
        if self.usable(dt) == 0 {
            return false;
        }
        let (before, block, ratio) = (&self.states[0], setting.block(), dt / self.steps.sizes[0]);
        let share = ratio * ratio / (1.0 + 2.0 * ratio);
        let [out_of_range] = block.sum(sweep!(f64, block.cells(), |p| {
            let n = now.density.at(p) + (now.density.at(p) - before.density.at(p)) * share;
            origin.density.set(p, n);
            Sum([(n * (-n + setting.densest())).if_positive(p.zero(), p.all(1.0))])
        }));
        if out_of_range > 0.0 {
            return false;
        }
        block.exchange(&mut [&mut origin.density], Reach::Faces);
        for (a, axis) in setting.axes.iter().enumerate() {
            sweep!(f64, block.cells().grown(a), |p| {
                let flux = axis.on_face(&now.density, p) * now.velocity[a].at(p);
                let earlier = axis.on_face(&before.density, p) * before.velocity[a].at(p);
                origin.velocity[a].set(p, (flux + (flux - earlier) * share) / axis.on_face(&origin.density, p));
            });
        }
        sweep!(f64, block.cells(), |p| {
            let kinetic = setting.kinetic_energy(&now.density, &now.velocity, p);
            let gain = (now.energy.at(p) - self.energy.at(p))
                + (kinetic - setting.kinetic_energy(&before.density, &before.velocity, p));
            let spare_kinetic = kinetic - setting.kinetic_energy(&origin.density, &origin.velocity, p);
            origin.energy.set(p, now.energy.at(p) + (gain * share + spare_kinetic));
        });
        origin.add_wall_energy(setting, 1.0 + share, &now.density);
        origin.add_wall_energy(setting, -share, &before.density);
        origin.inflow = Inflow::default().plus(share, self.steps.inflow);
        (origin.dt, origin.is_virtual) = (dt * (1.0 + ratio) / (1.0 + 2.0 * ratio), true);
        true
    }

    /// The predictor for `dt` after `now`, of at most the given degree.
    pub(super) fn predictor<'a>(
        &'a self,
        setting: &'a Setting<D>,
        now: &'a State<D>,
        dt: f64,
        degree: usize,
    ) -> Predictor<'a, D> {
        let [last, before] = self.steps.sizes;
        let weights = match self.usable(dt).min(degree) {
            0 => [0.0; 2],
            1 => [-dt / last, 0.0],
            _ => [-dt * (dt + last + before) / (last * before), dt * (dt + last) / (before * (last + before))],
        };
        Predictor { setting, now, states: &self.states, weights }
    }
}

impl<const D: usize> Predictor<'_, D> {
    /// n, u and T at `p`.
    #[inline(always)]
    fn at<V: Lanes + Real>(&self, p: At<V>) -> (V, [V; D], V) {
        let (now, fluid) = (self.now, &self.setting.model.fluid);
        let (n, temperature, mut velocity) = (now.density.at(p), now.temperature.at(p), [p.zero(); D]);
        let (free, mut exponent, mut warming) = (fluid.free_fraction(n), p.zero(), p.zero());
        for a in 0..D {
            velocity[a] = now.velocity[a].at(p);
        }
        for (state, &weight) in self.states.iter().zip(&self.weights) {
            if weight != 0.0 {
                let earlier = state.density.at(p);
                exponent += (earlier * free / (n * fluid.free_fraction(earlier))).logarithm() * weight;
                warming += (state.temperature.at(p) - temperature) * weight;
                for a in 0..D {
                    velocity[a] += (state.velocity[a].at(p) - now.velocity[a].at(p)) * weight;
                }
            }
        }
        let growth = exponent.at_most(p.all(10.0)).at_least(p.all(-10.0)).exponential() - 1.0;
        let change = n * free * growth / (n * growth * fluid.covolume + 1.0);
        let is_fluid = self.setting.medium.fluid.at(p);
        let density = n + is_fluid.gate(damped_density(n, change, self.setting.densest(), p));
        (density, velocity, temperature + damped_temperature(temperature, warming, p))
    }

    pub fn write(&self, x: &mut Unknowns<D>) {
        sweep!(f64, self.setting.cells(), |p| {
            let (density, velocity, temperature) = self.at(p);
            x.density.set(p, density);
            x.temperature.set(p, temperature);
            for a in 0..D {
                x.velocity[a].set(p, velocity[a]);
            }
        });
    }

    /// The relative distance to `new`: the largest of max |δn/n| and the rms changes in u and T.
    pub fn distance(&self, new: &State<D>) -> f64 {
        let block = self.setting.block();
        let (sums, largest) = sweep!(f64, block.cells(), |p| {
            let (density, mut change, temperature) = self.at(p);
            for a in 0..D {
                change[a] -= new.velocity[a].at(p);
            }
            let squares = squares(change, &new.velocity, temperature - new.temperature.at(p), p);
            (Sum(squares), Max([(density / new.density.at(p) - 1.0).magnitude()]))
        });
        relative_rms(self.setting, &new.totals, block.sum(sums)).max(block.max(largest)[0])
    }
}
