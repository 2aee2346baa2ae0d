//! How a kernel runs over the cells, one vector of them at a time.

pub(crate) mod accumulator;
pub(crate) mod active;
pub(crate) mod at;
pub(crate) mod cells;
pub(crate) mod lanes;
pub(crate) mod sweep;
