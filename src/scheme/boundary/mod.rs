//! Walls, solids and open sides.
//!
//! A new kind of boundary condition touches these places:
//!
//! - Its keys are listed in `case/boundary.rs`. They are read in `case/side.rs`, or for solids in `case/solids/solid.rs`.
//! - `condition` holds its values, and `geometry` lists its faces.
//! - Thermal conditions are applied in `terms/heat.rs`, free slip in `geometry` and `edges`, slip lengths and
//!   resistances in `contact`, wall energies in `wetting`, and open sides in `coupled/open.rs`.
//! - Whatever it brings into the domain must be added to an `Inflow`, so that the budgets still close.

pub(crate) mod condition;
pub(crate) mod contact;
pub(crate) mod edges;
pub(crate) mod geometry;
pub(crate) mod opening;
pub(crate) mod wetting;
