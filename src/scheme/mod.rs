//! The time steps, and the budgets that they keep.
//!
//! There are two schemes. `coupled` solves for the whole new state at once, and `split` is Kou and
//! Sun's. Both are built from the terms and the linear systems in `advection`, `mass`, `momentum`
//! and `heat`.
//!
//! n is the molar density, ϑ and s the internal energy and entropy per volume, c the influence
//! parameter and Θ the conductivity. A superscript k is the old time level. G and D are the grid's
//! gradient and divergence.

mod advection;
mod condition;
mod coupled;
mod edges;
mod fault;
mod heat;
mod liquid;
mod mass;
mod medium;
mod model;
mod momentum;
mod opening;
mod property;
mod setting;
mod split;
mod state;
mod step;
mod stopwatch;
#[cfg(feature = "benchmark")]
mod timing;
mod totals;
mod transport;
mod viscosity;
mod wetting;

pub(crate) use condition::{Condition, Opening, SOLIDS, Series, Supply, Thermal, Wettability};
pub(crate) use coupled::{Coupled, Past, PastSteps};
pub(crate) use fault::Fault;
pub(crate) use model::{Advection, Material, Model, Scenery, Solver, Stepping, Surface};
pub(crate) use property::{Property, Table};
pub(crate) use setting::Setting;
pub(crate) use split::{Iterate, Split};
pub(crate) use state::State;
pub(crate) use step::Report;
pub(crate) use stopwatch::{Phase, Stopwatch};
pub(crate) use totals::{Inflow, Totals};

use step::Step;
use wetting::Wetting;

pub(crate) struct Scheme<const D: usize> {
    pub setting: Setting<D>,
    pub stopwatch: Stopwatch,
    pub method: Method<D>,
}

pub(crate) enum Method<const D: usize> {
    Split(Box<Split<D>>),
    Coupled(Box<Coupled<D>>),
}

impl<const D: usize> Scheme<D> {
    pub fn new(setting: Setting<D>) -> Self {
        let method = match setting.model.solver.stepping {
            Stepping::Split => Method::Split(Split::new(&setting).into()),
            Stepping::Coupled { order, accuracy } => Method::Coupled(Coupled::new(&setting, order, accuracy).into()),
        };
        Self { setting, stopwatch: Stopwatch::new(), method }
    }

    /// Forgets all earlier steps, so that the next one starts from `state` alone.
    pub fn start_from(&mut self, state: &State<D>) {
        match &mut self.method {
            Method::Split(split) => split.iterate.reset(&self.setting, state),
            Method::Coupled(coupled) => coupled.past.reset(state),
        }
    }

    /// Builds in `new` the state at `time`, which is `dt` after `old`.
    pub fn step(&mut self, old: &State<D>, new: &mut State<D>, dt: f64, time: f64) -> Result<Report, Fault> {
        self.setting.set_time(time);
        let Self { setting, stopwatch, method } = self;
        match method {
            Method::Split(split) => split.step(setting, stopwatch, old, new, dt),
            Method::Coupled(coupled) => coupled.step(setting, stopwatch, old, new, dt),
        }
    }

    /// Notes that the step of `dt` from `old` is kept.
    pub fn accept(&mut self, old: &State<D>, dt: f64, report: &Report) {
        if let Method::Coupled(coupled) = &mut self.method {
            coupled.accept(&self.setting, old, dt, report);
        }
    }
}
