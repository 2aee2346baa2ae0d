//! Walls, solids and open sides.
//!
//! A new kind of boundary gets its values in `condition`, and its faces are listed by `geometry`. Its terms are
//! added face by face after the kernel that they complete, as `wetting`, `edges` and `opening` do. What it
//! brings into the domain goes into an `Inflow`, so that the budgets still close. Its keys are read in `case/side.rs`.

pub(crate) mod condition;
pub(crate) mod edges;
pub(crate) mod geometry;
pub(crate) mod opening;
pub(crate) mod wetting;
