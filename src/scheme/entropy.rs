//! The entropy that a step has produced, and the round-off in it.
//!
//! It is the change of the total, less what came in. But the round-off in the total of a far field would hide all that
//! happens to a small bubble. So there each cell's change is taken relative to the mean state (T₀, μ₀):
//!
//! ```text
//! production = Σ (δs − (δe − μ₀ δn)/T₀) + (the energy that came in − μ₀ the moles)/T₀ − the entropy that came in
//! T δs = δϑ − μ_bulk δn − ½ c δ|∇n|²        where the cell has hardly changed
//! ```
//!
//! The added terms cancel, since mass and energy are conserved. A cell near the mean state then adds no round-off.

use super::{Inflow, Problem, State};
use crate::grid::{At, Lanes, Sum, sweep};
use crate::thermo::GAS_CONSTANT;

/// Of a sum, relative to the sizes of its terms.
const ROUND_OFF: f64 = 8.0 * f64::EPSILON;
/// The trapezoidal rule errs by at most this times the cube of a relative change, even in a stiff liquid.
const CUBIC_ERROR: f64 = 1e3;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct EntropyBalance {
    pub production: f64,
    round_off: f64,
    /// What the change of the total has over the production and the inflow.
    pub rounding_of_total: f64,
}

impl EntropyBalance {
    pub fn has_fallen(&self) -> bool {
        self.production < -self.round_off
    }

    /// For a step from `old` to `new`. With a far field it is collective.
    pub(super) fn of<const D: usize>(problem: &Problem<D>, [old, new]: [&State<D>; 2], inflow: &Inflow) -> Self {
        let totals = &new.totals;
        let of_total = totals.entropy - old.totals.entropy - inflow.entropy;
        if problem.grid.inner.far_field.is_none() {
            let scale = totals.entropy.abs()
                + totals.moles * GAS_CONSTANT
                + totals.internal_energy.abs() / totals.max_temperature;
            return Self { production: of_total, round_off: ROUND_OFF * scale, rounding_of_total: 0.0 };
        }
        let (coldness, fluid) = (totals.mean_temperature().recip(), &problem.model.fluid);
        let potential = fluid.at(totals.mean_temperature()).potential(totals.moles / problem.fluid_volume()) * coldness;
        let [in_cells, round_off] = problem.block().sum(sweep!(f64, problem.active(), |p| {
            let [production, round_off] = in_cell(problem, [old, new], [coldness, potential], p);
            Sum([problem.axes.integral(production, p), problem.axes.integral(round_off, p)])
        }));
        let from_outside = [
            (inflow.heats().sum::<f64>() + inflow.work + inflow.energy) * coldness,
            -inflow.moles.iter().sum::<f64>() * potential,
            -inflow.entropy,
            old.totals.wall_energy * coldness,
            -totals.wall_energy * coldness,
        ];
        let production = problem.axes.total(in_cells) + from_outside.iter().sum::<f64>();
        let through = inflow.moles.iter().map(|moles| moles.abs()).sum::<f64>() * (potential.abs() + GAS_CONSTANT)
            + inflow.heats().map(f64::abs).sum::<f64>() * coldness;
        let round_off = problem.axes.total(round_off)
            + ROUND_OFF * (through + from_outside.iter().map(|term| term.abs()).sum::<f64>());
        Self { production, round_off, rounding_of_total: of_total - production }
    }
}

/// The derivatives of s by ϑ, by −n and by −|∇n|², then |∇n|² and the kinetic energy.
#[inline(always)]
fn slopes<const D: usize, V: Lanes>(problem: &Problem<D>, state: &State<D>, p: At<V>) -> [V; 5] {
    let (n, isotherm) = (state.density.at(p), problem.model.fluid.at(state.temperature.at(p)));
    let (coldness, bulk) =
        (isotherm.temperature.recip(), isotherm.convex_potential(n) + isotherm.concave_potential(n, state.cache.at(p)));
    [
        coldness,
        bulk * coldness,
        isotherm.influence.value * coldness * 0.5,
        problem.geometry.gradient_squared(&problem.axes, &state.density, p),
        problem.kinetic_energy(&state.density, &state.velocity, p),
    ]
}

/// δs − (δe − μ₀ δn)/T₀ and its error, from 1/T₀ and μ₀/T₀.
#[inline(always)]
fn in_cell<const D: usize, V: Lanes>(
    problem: &Problem<D>,
    [old, new]: [&State<D>; 2],
    [coldness, potential]: [f64; 2],
    p: At<V>,
) -> [V; 2] {
    let (before, after, n) = (slopes(problem, old, p), slopes(problem, new, p), new.density.at(p));
    let (heat, moles) = (new.energy.at(p) - old.energy.at(p), n - old.density.at(p));
    let (colder, richer) = ((before[0] + after[0]) * 0.5 - coldness, (before[1] + after[1]) * 0.5 - potential);
    let by_gibbs = heat * colder - moles * richer - (after[3] - before[3]) * (before[2] + after[2]) * 0.5;
    let by_difference = (new.entropy.at(p) - old.entropy.at(p)) - heat * coldness + moles * potential;

    let scale =
        new.entropy.at(p).abs() + problem.geometry.fluid.at(p) * n * GAS_CONSTANT + new.energy.at(p).abs() * after[0];
    let change = (moles / n).abs() + (before[0] / after[0] - 1.0).abs();
    let departure = (colder * (1.0 / coldness)).abs() + (richer * (1.0 / GAS_CONSTANT)).abs();
    let error = change * change * change * CUBIC_ERROR + (change + departure) * ROUND_OFF;
    let production = (error - ROUND_OFF).select(by_difference, by_gibbs) - (after[4] - before[4]) * coldness;
    [production, scale * error.min(ROUND_OFF) + after[4] * (coldness * ROUND_OFF)]
}
