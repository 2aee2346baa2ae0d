//! Whether the flow and the totals have stopped changing over the last third of the run.
//!
//! A quantity's change counts against its size, or against how far it has moved in the whole run if
//! that is less. So a slow drift of a large total is not taken for rest.

use crate::grid::Domain;
use crate::scheme::Totals;
use serde::{Deserialize, Serialize};

/// The last third of the run starts at this share of its time.
pub(super) const WINDOW_START: f64 = 2.0 / 3.0;
const QUANTITIES: usize = 10;
/// A new span of time starts when the time has grown by this factor.
const SPAN: f64 = 1.05;
/// The first steps are too short for anything to change in them.
const FEWEST_STEPS: u64 = 20;
/// Slower flows count as this fast, in m/s.
const STEADY_SPEED_FLOOR: f64 = 1e-3;
/// A change counts against at least this share of a quantity's natural scale.
const LEAST_SHARE: f64 = 1e-4;
/// The iteration leaves about this share of a scale, however steady the run is.
const NOISE: f64 = 1e-8;
/// It leaves more in the mean velocity, where a component that is zero by symmetry shows nothing else.
const VELOCITY_NOISE: f64 = 1e-5;
const MEAN_VELOCITY: std::ops::Range<usize> = 1..4;
const ROUND_OFF: f64 = 1e-11;
/// Sound has crossed a few cells by this time, in seconds. Later, a change too small to count is noise.
const EARLY: f64 = 1e-11;

/// The least and the largest value of each quantity, from a time on.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Span {
    start: f64,
    extremes: [[f64; 2]; QUANTITIES],
}

impl Span {
    fn joined(mut self, other: &Self) -> Self {
        for (own, other) in self.extremes.iter_mut().zip(other.extremes) {
            *own = [own[0].min(other[0]), own[1].max(other[1])];
        }
        self
    }
}

/// Part of the checkpoint's format.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Steadiness {
    whole: Option<Span>,
    /// They cover the last third of the run, and a little more.
    recent: Vec<Span>,
    steps: u64,
    /// The least share for which the run counts as steady now.
    pub change: Option<f64>,
}

/// Each quantity with its natural scale.
fn quantities(totals: &Totals, molar_mass: f64, domain: &Domain) -> [(f64, f64); QUANTITIES] {
    let volume = domain.cell_volume() * domain.cell_count() as f64;
    let moment = |a: usize| {
        let extent = if a < domain.dimensions { domain.upper[a] - domain.lower[a] } else { 1.0 };
        (totals.liquid_volume * (totals.liquid_centroid[a] - domain.lower[a]), volume * extent)
    };
    let speed = (2.0 * totals.kinetic_energy / (molar_mass * totals.moles)).sqrt();
    let [x, y, z] = totals.mean_velocity.map(|velocity| (velocity, speed.max(STEADY_SPEED_FLOOR)));
    [
        (speed, STEADY_SPEED_FLOOR),
        x,
        y,
        z,
        (totals.moles, totals.moles),
        (totals.internal_energy, totals.sum_of_nrt),
        (totals.liquid_volume, volume),
        moment(0),
        moment(1),
        moment(2),
    ]
}

impl Steadiness {
    /// Takes in the state at `time`.
    pub fn follow(&mut self, time: f64, totals: &Totals, molar_mass: f64, domain: &Domain) {
        let quantities = quantities(totals, molar_mass, domain);
        let now = Span { start: time, extremes: quantities.map(|(value, _)| [value; 2]) };
        let whole = *self.whole.insert(self.whole.unwrap_or(now).joined(&now));
        match self.recent.last_mut() {
            Some(last) if time < SPAN * last.start => *last = last.joined(&now),
            _ => self.recent.push(now),
        }
        let outdated = self.recent.iter().rposition(|span| span.start <= time * WINDOW_START);
        self.recent.drain(..outdated.unwrap_or(0));
        self.steps += 1;

        let recent = self.recent.iter().fold(now, Span::joined);
        let share = |i: usize| {
            let ((value, scale), [change, range]) =
                (quantities[i], [recent, whole].map(|span| span.extremes[i][1] - span.extremes[i][0]));
            let size = range.min(value.abs().max(LEAST_SHARE * range)).max(LEAST_SHARE * scale);
            // Early on, what still grows in step with the time has only begun, however small it is.
            let has_only_begun = change > 0.25 * range && change > ROUND_OFF * scale && time < EARLY;
            let noise = if MEAN_VELOCITY.contains(&i) { VELOCITY_NOISE } else { NOISE };
            if has_only_begun { 1.0 } else { (change - noise * scale) / size }
        };
        self.change =
            (outdated.is_some() && self.steps > FEWEST_STEPS).then(|| (0..QUANTITIES).map(share).fold(0.0, f64::max));
    }
}
