//! Boiling, condensation and flow of a real fluid at the scale of its interface.
//!
//! Simulations run through the `meniscus` command, which is [`command_line`]. [`Fluid`] gives the
//! thermodynamic properties that it uses.

mod case;
mod cli;
mod error;
mod grid;
mod io;
mod linear;
mod numerics;
mod real;
mod run;
mod scheme;
mod thermo;

pub use cli::command_line;
pub use error::Error;
pub use thermo::{BulkState, Fluid, Interface, Saturation};
