//! One field for each unknown of the coupled step, and the distance between two sets of them.

use crate::grid::{At, Block, Field, Lanes, Stored};
use crate::scheme::{Problem, Totals};

/// In a relative distance, slower flows count as this fast, in m/s. Sound is 10³ times faster.
const ERROR_SPEED_FLOOR: f64 = 0.1;
/// In a relative distance, narrower ranges of temperature count as this wide, in K.
const NARROWEST_RANGE: f64 = 1.0;

/// Values of n, u and T, or the residuals or corrections that belong to them.
pub(crate) struct Unknowns<const D: usize, T = f64> {
    pub density: Field<T>,
    pub velocity: [Field<T>; D],
    pub temperature: Field<T>,
}

impl<const D: usize, T: Stored> Unknowns<D, T> {
    pub(super) fn new(block: &Block) -> Self {
        Self { density: block.field(), velocity: block.fields(), temperature: block.field() }
    }

    pub(super) fn copy_from(&mut self, other: &Self) {
        self.fields_mut().zip(other.fields()).for_each(|(field, source)| field.copy_from(source));
    }

    /// The density, the temperature, and then the velocity's components.
    pub(super) fn fields(&self) -> impl Iterator<Item = &Field<T>> {
        [&self.density, &self.temperature].into_iter().chain(&self.velocity)
    }

    pub(super) fn fields_mut(&mut self) -> impl Iterator<Item = &mut Field<T>> {
        [&mut self.density, &mut self.temperature].into_iter().chain(&mut self.velocity)
    }
}

pub(super) fn temperature_scale(totals: &Totals) -> f64 {
    (totals.max_temperature - totals.min_temperature).max(NARROWEST_RANGE)
}

/// A cell's δu², u² and δT².
#[inline(always)]
pub(super) fn squares<const D: usize, V: Lanes>(change: [V; D], u: &[Field; D], warming: V, p: At<V>) -> [V; 3] {
    let mut squares = [p.zero(), p.zero(), warming * warming];
    for a in 0..D {
        squares[0] += change[a] * change[a];
        squares[1] += u[a].at(p) * u[a].at(p);
    }
    squares
}

/// From the sums of `squares`: the larger of rms δu over rms u, times `velocity_weight`, and rms δT
/// over the range of T.
pub(super) fn relative_rms<const D: usize>(
    problem: &Problem<D>,
    totals: &Totals,
    [du_squared, u_squared, dtemp_squared]: [f64; 3],
    velocity_weight: f64,
) -> f64 {
    let cells = problem.geometry.fluid_cells;
    // As in the rms over all faces, each component counts for itself.
    let velocity = velocity_weight.powi(2) * du_squared / u_squared.max(D as f64 * cells * ERROR_SPEED_FLOOR.powi(2));
    velocity.max(dtemp_squared / cells / temperature_scale(totals).powi(2)).sqrt()
}
