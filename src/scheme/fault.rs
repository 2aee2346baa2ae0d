//! Why a step has no result.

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

impl fmt::Display for Fault {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match *self {
            Self::OutOfRange { quantity: (name, unit), value, cell, dimensions } => {
                let cell = cell.map(|c| c.to_string())[..dimensions].join(", ");
                write!(out, "{name} is {value:.6e} {unit} in cell ({cell}), which is out of range")
            }
            Self::NoInfluence(temperature) => write!(
                out,
                "the influence parameter c(T) reached zero at {temperature:.2} K, so set \
                 fluid.reference_temperature closer to that temperature, and start again"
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
