//! Upwind advection on one block:
//!
//! ```text
//! (N x)ᵢ = Σ over the faces through which the flux enters cell i: |flux| (xᵢ − x_neighbour)
//! ```
//!
//! A closed face has no flux. On a coarse level, the fluxes of a face's children add up.

use super::operator::{Restricted, Transfer};
use crate::grid::{At, Block, Direction, Field, Lanes};

pub(crate) struct Advection<const D: usize> {
    /// While it is off, `flux` is never read. It must be the same on all ranks.
    pub is_on: bool,
    pub flux: [Field<f32>; D],
}

impl<const D: usize> Advection<D> {
    pub(super) fn new(block: &Block) -> Self {
        Self { is_on: false, flux: block.fields() }
    }

    #[inline(always)]
    pub(super) fn product<V: Lanes>(&self, x: &Field<f32>, p: At<V>) -> V {
        let (own, mut sum) = (x.at(p), p.zero());
        for axis in 0..D {
            let (flux, high) = (&self.flux[axis], p.ahead(axis));
            sum = flux.at(p).max(0.0).mul_add(own - x.at(p.behind(axis)), sum);
            sum = flux.at(high).min(0.0).mul_add(x.at(high) - own, sum);
        }
        sum
    }

    #[inline(always)]
    pub(super) fn diagonal<V: Lanes>(&self, p: At<V>) -> V {
        let mut sum = p.zero();
        for axis in 0..D {
            sum += self.flux[axis].at(p).max(0.0) - self.flux[axis].at(p.ahead(axis)).min(0.0);
        }
        sum
    }

    /// What enters a cell through the `face` on one `side` of it.
    pub(super) fn inflow(&self, side: Direction, face: usize) -> f64 {
        let flux = if self.is_on { f64::from(self.flux[side.axis()][face]) } else { 0.0 };
        if side.is_upward() { -flux } else { flux }.max(0.0)
    }

    pub(super) fn restrict<'a>(&'a mut self, transfer: Transfer, fine: &Self, done: &mut Restricted<'a>) {
        self.is_on = fine.is_on;
        if self.is_on {
            transfer.sum_faces(&fine.flux, &mut self.flux, |_| 1.0, done);
        }
    }

    /// The fields that need ghosts.
    pub fn fields(&mut self) -> &mut [Field<f32>] {
        if self.is_on { &mut self.flux } else { &mut [] }
    }
}
