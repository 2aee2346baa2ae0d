//! The Peng-Robinson fluid with a gradient energy. Pure functions: no grid and no MPI.

mod adsorption;
mod fluid;
mod interface;
mod library;
mod peng_robinson;
mod phase;
mod real;
mod saturation;

pub use fluid::{BulkState, Fluid};
pub use interface::Interface;
pub(crate) use interface::Profile;
pub(crate) use library::{Entry, LIBRARY};
pub(crate) use peng_robinson::{Constants, GAS_CONSTANT, PAPER_REFERENCE_ENERGY, PengRobinson};
pub(crate) use phase::{Phase, SaturationCurve};
pub(crate) use real::Real;
pub use saturation::Saturation;
