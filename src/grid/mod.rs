//! The staggered grid and its split over ranks. All MPI calls are here.
//!
//! Scalars live in cells, and each velocity component on the faces normal to it. A cell's index
//! also names its low face on every axis, and its low edge on every pair of axes. So one layout
//! serves all fields, and a stencil is a place plus or minus an axis.

mod at;
mod block;
mod domain;
mod field;
mod gather;
mod halo;
mod lanes;
mod region;
mod size_class;
mod split;
mod stencil;
pub(crate) mod sweep;
mod tally;
mod team;
#[cfg(test)]
pub(crate) mod tests;
mod transfer;
mod world;

pub(crate) use at::At;
pub(crate) use block::Block;
pub(crate) use domain::{AXIS_NAMES, Domain, Point, shifted};
pub(crate) use field::{Field, Stored};
pub(crate) use halo::Reach;
pub(crate) use lanes::Lanes;
pub(crate) use region::Region;
pub(crate) use split::Split;
pub(crate) use stencil::{Axes, axis_pairs, pair_index, unrolled};
pub(crate) use sweep::sweep;
pub(crate) use tally::{Compensated, Max, Sum};
pub(crate) use team::Traffic;
pub(crate) use transfer::{Coarsening, Coarsest};
pub(crate) use world::{World, mpi_version};

use std::rc::Rc;

/// The domain, and this rank's block of it.
pub(crate) struct Grid {
    pub domain: Domain,
    pub block: Block,
}

impl Grid {
    pub fn new(world: &World, domain: &Domain, split: Split) -> Self {
        Self::on(team::Team::new(world, domain, split), domain)
    }

    /// The whole domain in one block, without MPI.
    #[cfg(test)]
    pub fn serial(domain: &Domain) -> Self {
        Self::on(team::Team::serial(domain), domain)
    }

    fn on(team: team::Team, domain: &Domain) -> Self {
        let (split, team) = (Split { blocks: team.blocks }, Rc::new(team));
        let ranges = [0, 1, 2].map(|a| split.cells_of(domain, a, team.place[a]));
        let first = ranges.clone().map(|range| range.start);
        let block = Block::new(team, first, ranges.map(|range| range.len()));
        Self { domain: domain.clone(), block }
    }

    pub fn axes<const D: usize>(&self) -> Axes<D> {
        Axes(std::array::from_fn(|axis| 1.0 / self.domain.spacing(axis)))
    }
}
