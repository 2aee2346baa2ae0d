//! Matrix-free conjugate gradients and multigrid. This module knows operators, and no physics.
//!
//! Its fields are in single precision. Each solve only finds a correction from a residual that was
//! taken in double precision, so the outer iteration still converges to double precision.

mod advection;
mod cg;
mod diffusion;
mod direct;
mod global;
mod graph_cycle;
mod hierarchy;
mod multigrid;
mod operator;
mod pair;
mod scalar;
#[cfg(test)]
mod tests;
mod velocity;

use advection::Advection;
pub(crate) use cg::{Solved, System, Workspace, conjugate_gradients};

pub(crate) use global::GlobalCycle;
pub(crate) use hierarchy::Hierarchy;
pub(crate) use multigrid::{CHEBYSHEV, Cycle, FULL_SMOOTHING, Level, Multigrid, Smoothing};
pub(crate) use operator::{Distances, Operator};
pub(crate) use pair::Pair;
pub(crate) use scalar::Scalar;
pub(crate) use velocity::Velocity;

/// One field for each of a system's `K` unknowns.
pub(crate) type Vector<const K: usize> = [crate::grid::Field<f32>; K];
