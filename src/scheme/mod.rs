//! One time step of Kou and Sun's scheme, and the budgets that it keeps.
//!
//! n is the molar density, ϑ and s the internal energy and entropy per volume, c the influence
//! parameter and Θ the conductivity. A superscript k is the old time level. G and D are the grid's
//! gradient and divergence.

#[cfg(feature = "benchmark")]
mod benchmark;
mod doubling;
mod fault;
mod frozen;
mod heat;
mod iterate;
mod mass;
mod medium;
mod model;
mod momentum;
mod property;
mod setting;
mod state;
mod stopwatch;
mod totals;
mod viscosity;
mod wetting;

pub(crate) use doubling::Doubling;
pub(crate) use fault::Fault;
pub(crate) use iterate::Iterate;
pub(crate) use model::{Advection, Material, Model, SOLIDS, Scenery, Solver, Surface, Thermal};
pub(crate) use property::Property;
pub(crate) use setting::Setting;
pub(crate) use state::State;
pub(crate) use stopwatch::{Phase, Stopwatch};
pub(crate) use totals::{Inflow, Totals};

use crate::grid::{Field, Sum, sweep};
use crate::linear::Workspace;
use frozen::Frozen;
use heat::Heat;
use mass::{Mass, Transport};
use momentum::Momentum;
use wetting::Wetting;

/// The share of an iteration's change that the next one has left to make, if the solves are exact.
const CONTRACTION: f64 = 0.02;
/// A relative change means nothing at rest, so slower flows count as this fast, in m/s.
const SLOWEST_SPEED: f64 = 1e-3;

/// What the parts of a step share.
#[derive(Clone, Copy)]
struct Step<'a, const D: usize> {
    setting: &'a Setting<D>,
    frozen: &'a Frozen<D>,
    old: &'a State<D>,
    dt: f64,
    /// Of the linear solves in the current iteration.
    reduction: f64,
}

/// A step, which may be part of a longer one.
#[derive(Clone, Copy)]
struct Leg<'a, const D: usize> {
    dt: f64,
    /// The time from the last state that was built to the new one.
    lead: f64,
    /// The velocity that says which way is upwind.
    wind: &'a [Field; D],
}

/// What a step did.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Report {
    pub inflow: Inflow,
    /// Outer iterations, then those of the mass, momentum and heat solves.
    pub iterations: [usize; 4],
    pub converged: bool,
}

pub(crate) struct Scheme<const D: usize> {
    pub setting: Setting<D>,
    pub iterate: Iterate<D>,
    pub stopwatch: Stopwatch,
    frozen: Frozen<D>,
    transport: Transport<D>,
    mass: Mass<D>,
    momentum: Momentum<D>,
    heat: Heat<D>,
    work: Workspace<D>,
}

impl<const D: usize> Scheme<D> {
    pub fn new(setting: Setting<D>) -> Self {
        let (block, work) = (setting.block(), Workspace::new(&setting.grid));
        Self {
            iterate: Iterate::new(block),
            stopwatch: Stopwatch::new(),
            frozen: Frozen::new(&setting.grid),
            transport: Transport { velocity: block.fields(), flux: block.fields() },
            mass: Mass::new(&setting, &work.scratch),
            momentum: Momentum::new(&setting, &work.scratch),
            heat: Heat::new(&setting, &work.scratch),
            work,
            setting,
        }
    }

    /// Makes `state` the guess for the next step, as at the start and after a refused step.
    pub fn guess_from(&mut self, state: &State<D>) {
        self.iterate.reset(&self.setting, state);
    }

    /// Builds the state `dt` after `old` in `new`.
    pub fn step(&mut self, old: &State<D>, new: &mut State<D>, dt: f64) -> Result<Report, Fault> {
        self.step_as(Leg { dt, lead: dt, wind: &old.velocity }, old, new)
    }

    fn step_as(&mut self, leg: Leg<D>, old: &State<D>, new: &mut State<D>) -> Result<Report, Fault> {
        // SAFETY: nothing in a step depends on a denormal number. Ahead of a front the corrections
        // fade through that range, where many CPUs are a hundred times slower.
        unsafe { no_denormals::no_denormals(|| self.solve_step(leg, old, new)) }
    }

    fn solve_step(&mut self, leg: Leg<D>, old: &State<D>, new: &mut State<D>) -> Result<Report, Fault> {
        let Leg { dt, lead, wind } = leg;
        let Self { setting, iterate, stopwatch, frozen, transport, mass, momentum, heat, work } = self;
        frozen.take_from(setting, old, wind, dt);
        iterate.forecast(setting, lead);
        let step = &mut Step { setting, frozen, old, dt, reduction: reduction_for(iterate.first_change) };
        mass.begin(step, iterate, &work.scratch);
        momentum.begin(step, &work.scratch);
        heat.begin(step, &work.scratch);
        stopwatch.lap(Phase::Coefficients);

        let (mut report, mut is_in_range) = (Report::default(), true);
        while !report.converged && report.iterations[0] < setting.model.solver.max_iterations {
            let density = mass.solve(step, iterate, work, transport, new);
            stopwatch.lap(Phase::Mass);
            let velocity = momentum.solve(step, transport, iterate, work);
            stopwatch.lap(Phase::Momentum);
            let temperature = heat.solve(step, (transport, &momentum.losses), iterate, work, new);
            stopwatch.lap(Phase::Heat);

            report.count([1, density.iterations, velocity.0, temperature.0]);
            let verdict = step.judge(&density, velocity.1, temperature.1);
            (report.converged, is_in_range) = (verdict.has_converged, verdict.is_in_range);
            if report.iterations[0] == 1 {
                iterate.first_change = verdict.change;
            }
            step.reduction = reduction_for(verdict.change * step.reduction.max(CONTRACTION));
        }
        if !is_in_range {
            sweep!(f64, setting.cells(), |p| new.density.set(p, step.carried_density(&transport.flux, p)));
            return Err(Fault::find(setting, new));
        }

        for (velocity, solved) in new.velocity.iter_mut().zip(&iterate.velocity) {
            velocity.copy_from(solved);
        }
        let inflow = Inflow { work: step.body_work(transport), ..heat::close(step, iterate, new) };
        report.inflow = inflow.of_all_ranks(setting);
        new.survey(setting)?;
        stopwatch.lap(Phase::Budgets);
        Ok(report)
    }
}

impl Report {
    pub fn count(&mut self, iterations: [usize; 4]) {
        self.iterations = std::array::from_fn(|i| self.iterations[i] + iterations[i]);
    }
}

/// How far linear solves bring their residuals down, if they are about to change the solution by
/// this many tolerances. What they leave should be well within one. The next step's forecast
/// magnifies it, so even a good guess is improved threefold.
fn reduction_for(expected_change: f64) -> f64 {
    (0.4 / expected_change).clamp(CONTRACTION, 0.3)
}

/// Where an iteration has got to.
struct Verdict {
    /// The largest relative change among n, u and T, in tolerances.
    change: f64,
    has_converged: bool,
    /// Whether the density is in range everywhere.
    is_in_range: bool,
}

impl<const D: usize> Step<'_, D> {
    fn judge(&self, density: &mass::Outcome, [du, u]: [f64; 2], [dt, t]: [f64; 2]) -> Verdict {
        let [dn, n] = density.change;
        let [dn, n, du, u, dt, t, unsettled, out_of_range] =
            self.setting.block().sum([dn, n, du, u, dt, t, density.unsettled, density.out_of_range]);
        let u = u.max(self.setting.medium.fluid_cells * SLOWEST_SPEED.powi(2));
        let changes = [dn / n, du / u, dt / t].map(|squared| squared.sqrt() / self.setting.model.solver.tolerance);
        Verdict {
            change: changes.into_iter().fold(0.0, f64::max).min(f64::MAX),
            has_converged: changes.iter().all(|&change| change <= 1.0) && unsettled + out_of_range == 0.0,
            is_in_range: out_of_range == 0.0,
        }
    }

    /// This rank's Σ δt ρᵏ u* · g × volume.
    fn body_work(&self, transport: &Transport<D>) -> f64 {
        let Setting { model, axes, grid, .. } = self.setting;
        let along = |a: usize| {
            let [momentum] = sweep!(f64, grid.block.cells(), |p| Sum([
                axes.along(a).on_face(&self.old.density, p) * transport.velocity[a].at(p)
            ]));
            momentum * model.acceleration[a]
        };
        let power = (0..D).filter(|&a| model.acceleration[a] != 0.0).fold(0.0, |sum, a| sum + along(a));
        power * self.dt * model.fluid.constants.molar_mass * grid.domain.cell_volume()
    }
}
