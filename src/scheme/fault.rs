//! Why a step has no result.

use super::{Problem, State};
use std::fmt;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Fault {
    /// The first cell in which the state is impossible.
    OutOfRange { quantity: (&'static str, &'static str), value: f64, cell: [i64; 3], dimensions: usize },
    /// The named system's numbers are too large for single precision.
    Overflow(&'static str),
    /// c(T) is not positive at this temperature.
    NoInfluence(f64),
}

const QUANTITIES: [(&str, &str); 4] =
    [("molar_density", "mol/m³"), ("temperature", "K"), ("velocity", "m/s"), ("entropy", "J/(m³ K)")];

impl Fault {
    /// The same on every rank: the first of `QUANTITIES` that is out of range, in its first cell.
    #[cold]
    pub(super) fn find<const D: usize>(problem: &Problem<D>, state: &State<D>) -> Self {
        let (block, domain) = (problem.block(), &problem.grid.domain);
        let faults_in = |(index, cell): (usize, [usize; 3])| {
            let (n, temperature, entropy) = (state.density[index], state.temperature[index], state.entropy[index]);
            let velocity = state.velocity.iter().map(|u| u[index]).find(|u| !(u * u * n).is_finite());
            let values = [
                (!(n > 0.0 && n < problem.densest())).then_some(n),
                (!(temperature > 0.0 && temperature.is_finite())).then_some(temperature),
                velocity,
                (!entropy.is_finite()).then_some(entropy),
            ];
            let (quantity, value) = values.into_iter().enumerate().find_map(|(i, value)| Some((i, value?)))?;
            Some((quantity as u64 * domain.cell_count() + domain.cell_number(cell), quantity, cell, value))
        };
        let mine = block.located_cells().filter_map(faults_in).min_by_key(|fault| fault.0);
        let [first] = block.max([mine.map_or(f64::NEG_INFINITY, |fault| -(fault.0 as f64))]);
        let [quantity, x, y, z, value] = block.sum(match mine {
            Some((order, quantity, [x, y, z], value)) if -(order as f64) == first => {
                [quantity as f64, x as f64, y as f64, z as f64, value]
            }
            _ => [0.0; 5],
        });
        Self::OutOfRange {
            quantity: QUANTITIES[quantity as usize],
            value,
            cell: problem.grid.inner_coordinates([x, y, z].map(|c| c as usize)),
            dimensions: D,
        }
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match *self {
            Self::OutOfRange { quantity: (name, unit), value, cell, dimensions } => {
                let cell = cell.map(|c| c.to_string())[..dimensions].join(", ");
                write!(out, "{name} is {value:.6e} {unit} in cell ({cell})")
            }
            Self::NoInfluence(temperature) => write!(
                out,
                "the influence parameter c(T) reached zero at {temperature:.2} K, so start again with a \
                 fluid.reference_temperature nearer to that"
            ),
            Self::Overflow(system) => {
                write!(
                    out,
                    "the {system} solve overflowed, so look for a viscosity, conductivity or force that is far too large"
                )
            }
        }
    }
}
