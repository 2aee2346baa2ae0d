//! Weighted Jacobi steps on one level of a cycle: x ← x + ω diag(B)⁻¹ (b − B x).
//!
//! Unlike Gauss-Seidel, they give the same result for any decomposition. Each exchanges x while it works on the
//! cells that need no ghosts.

use super::{Operator, Vector};
use crate::grid::{Block, Reach, sweep};

/// The equations B x = b of one level.
pub(super) struct Level<'a, const D: usize, const K: usize, const COUPLED: bool> {
    pub block: &'a Block,
    pub operator: &'a Operator<D, K, COUPLED>,
    pub right_side: &'a Vector<K>,
    pub solution: &'a mut Vector<K>,
    pub spare: &'a mut Vector<K>,
    /// A constant that belongs to a coupled pair's first unknown, and is kept apart from its field.
    pub offset: f64,
}

impl<const D: usize, const K: usize, const COUPLED: bool> Level<'_, D, K, COUPLED> {
    /// How many unknowns one sweep takes. Three would make more streams of memory than a CPU follows.
    const TOGETHER: usize = if K <= 2 { K } else { 1 };

    /// One step from x = 0, which needs no exchange.
    pub fn smooth_from_zero(&mut self, weight: f64) {
        let Self { block, operator, right_side, solution, .. } = self;
        sweep!(f32, block.active(), |p| for k in 0..K {
            solution[k]
                .set(p, operator.relax(k, [right_side[k].at(p), right_side[K - 1 - k].at(p)], p) * p.all(weight));
        });
    }

    pub fn smooth(&mut self, weight: f64) {
        let &mut Self { block, operator, right_side, offset, .. } = self;
        let to = &mut *self.spare;
        block.exchange_during(self.solution, Reach::Faces, |from, cells| {
            for first in (0..K).step_by(Self::TOGETHER) {
                sweep!(f32, cells, |p| {
                    let p = p.prefetching::<D>();
                    let (first, mut residual) = (if K <= 2 { 0 } else { first }, [p.zero(); 2]);
                    for j in 0..Self::TOGETHER {
                        residual[j] = right_side[first + j].at(p) - operator.product(first + j, from, p);
                    }
                    if COUPLED {
                        residual[1] -= operator.coupling.at(p) * p.all(offset);
                    }
                    for j in 0..Self::TOGETHER {
                        let (k, change) = (first + j, operator.relax(first + j, [residual[j], residual[1 - j]], p));
                        to[k].set(p, operator.if_active(k, from[k].at(p) + change * p.all(weight), p));
                    }
                });
            }
        });
        std::mem::swap(self.solution, self.spare);
    }

    /// b − B x.
    pub fn residual(&mut self) -> &Vector<K> {
        let &mut Self { block, operator, right_side, .. } = self;
        let residual = &mut *self.spare;
        block.exchange_during(self.solution, Reach::Faces, |solution, cells| {
            for first in (0..K).step_by(Self::TOGETHER) {
                sweep!(f32, cells, |p| for j in 0..Self::TOGETHER {
                    let (k, p) = (if K <= 2 { j } else { first }, p.prefetching::<D>());
                    residual[k].set(p, right_side[k].at(p) - operator.product(k, solution, p));
                });
            }
        });
        residual
    }
}
