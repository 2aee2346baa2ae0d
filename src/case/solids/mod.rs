//! Solids from shapes and scans, and what `meniscus check` tells of them.

pub(crate) mod geometry;
pub(crate) mod histogram;
pub(crate) mod inspection;
mod map;
pub(crate) mod pores;
pub(crate) mod solid;
pub(crate) mod voxels;
