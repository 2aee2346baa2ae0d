//! The fluid's properties. These are pure functions, which know no grid and no MPI.

mod adsorption;
mod error;
mod fluid;
mod interface;
mod kinetic;
mod library;
mod model;
mod phase;
mod saturation;
mod transport;

pub(crate) use error::ThermoError;
pub use fluid::{BulkState, Fluid};
pub use interface::Interface;
pub(crate) use interface::Profile;
pub(crate) use kinetic::{Evaporation, KineticLimit};
pub(crate) use library::{BuiltInFluid, LIBRARY};
pub(crate) use model::{
    Calibration, Constants, FluidModel, GAS_CONSTANT, Isotherm, ModelKind, PAPER_REFERENCE_ENERGY,
    VAN_DER_WAALS_ACENTRIC_FACTOR,
};
pub(crate) use phase::{Phase, SaturationCurve};
pub use saturation::Saturation;
pub(crate) use transport::TransportLaw;
