//! Solids from shapes and scans, and what `meniscus check` tells of them.

mod connections;
pub(crate) mod geometry;
pub(crate) mod histogram;
pub(crate) mod inspection;
mod interpolation;
mod map;
pub(crate) mod pores;
pub(crate) mod solid;
pub(crate) mod voxels;
