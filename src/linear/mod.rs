//! Matrix-free conjugate gradients and multigrid. This module knows operators, and no physics.
//!
//! Its fields are in single precision. Each solve only finds a correction from a residual that was
//! taken in double precision, so the outer iteration still converges to double precision.

mod cg;
mod coarse;
mod direct;
mod helmholtz;
mod multigrid;
mod smoother;
#[cfg(test)]
mod tests;

pub(crate) use cg::{Solved, System, conjugate_gradients};
pub(crate) use helmholtz::Operator;
pub(crate) use multigrid::{Depth, Hierarchy, Multigrid, Preconditioner};

use crate::grid::{Field, Grid};

/// One field for each of a system's `K` unknowns.
pub(crate) type Vector<const K: usize> = [Field<f32>; K];

/// The vectors of a solve, shared by all systems. None has more than `D` unknowns in a cell.
pub(crate) struct Workspace<const D: usize> {
    /// The right-hand side before a solve.
    pub residual: Vector<D>,
    /// The solution after it.
    pub correction: Vector<D>,
    direction: Vector<D>,
    direction_product: Vector<D>,
    preconditioned: Vector<D>,
    pub hierarchy: Hierarchy<D>,
}

impl<const D: usize> Workspace<D> {
    pub fn new(grid: &Grid, depth: Depth) -> Self {
        let block = &grid.block;
        Self {
            residual: block.fields(),
            correction: block.fields(),
            direction: block.fields(),
            direction_product: block.fields(),
            preconditioned: block.fields(),
            hierarchy: Hierarchy::new(grid, depth),
        }
    }
}

fn first<const K: usize>(fields: &mut [Field<f32>]) -> &mut Vector<K> {
    fields.first_chunk_mut().expect("a system has at most D unknowns in a cell")
}
