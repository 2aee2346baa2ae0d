//! The operator on a coarse level, from that on the finer one.
//!
//! Sinks add up. A coarse face conducts as its fine faces together do, over a longer distance, and
//! so does an anchor. A screened cycle takes that distance to be twice as long. A global cycle has
//! many levels and no conjugate gradients to mend it, so it measures the distance.

use super::helmholtz::Helmholtz;
use super::{Depth, Stack};
use crate::grid::{Block, Coarsening, Reach, sweep};

impl<const D: usize, const K: usize, const COUPLED: bool> Stack<D, K, COUPLED> {
    /// Sets the weights, the anchors and the coupling.
    pub(super) fn coarsen_links(&mut self, step: &Coarsening, finer: (&Block, &Self), depth: Depth, is_first: bool) {
        self.is_anchored = finer.1.is_anchored;
        for (k, (coarse, fine)) in self.parts.iter_mut().zip(&finer.1.parts).enumerate() {
            coarse.coarsen_weights(step, (finer.0, fine), depth);
            if finer.1.has_anchors(k) {
                step.restrict((finer.0, &fine.anchor), &mut coarse.anchor, None, 1.0);
                step.complete(&mut [&mut coarse.anchor]);
                // Each of D independent unknowns is a component of a vector, on the faces normal to it.
                let staggered_axis = (!COUPLED && K == D && is_first).then_some(k);
                match depth {
                    Depth::Screened => coarse.halve_anchors(step),
                    Depth::Global => coarse.weaken_anchors(step, staggered_axis),
                }
            }
        }
        if COUPLED && !self.has_coupling {
            step.restrict((finer.0, &finer.1.coupling), &mut self.coupling, None, 1.0);
            step.complete(&mut [&mut self.coupling]);
            self.has_coupling = true;
        }
    }

    pub(super) fn coarsen_sinks(&mut self, step: &Coarsening, finer: (&Block, &Self)) {
        let without_sink = usize::from(!finer.1.has_anchors(0));
        for (k, (coarse, fine)) in self.parts.iter_mut().zip(&finer.1.parts).enumerate().skip(without_sink) {
            step.restrict((finer.0, &fine.sink), &mut coarse.sink, None, 1.0);
            step.complete(&mut [&mut coarse.sink]);
            if finer.1.has_anchors(k) {
                sweep!(f32, step.block.cells(), |p| coarse.sink.add(p, -coarse.anchor_loss.at(p)));
            }
        }
        self.invert_diagonal(&step.block);
    }
}

impl<const D: usize> Helmholtz<D> {
    fn coarsen_weights(&mut self, step: &Coarsening, (fine_block, fine): (&Block, &Self), depth: Depth) {
        let usual = |axis: usize| if step.merged[axis] { 0.5 } else { 1.0 };
        for axis in 0..D {
            let factor = if step.collapsed[axis] { 0.0 } else { usual(axis) };
            step.restrict((fine_block, &fine.weight[axis]), &mut self.weight[axis], Some(axis), factor);
        }
        step.complete(&mut self.weight);
        for (axis, weight) in self.weight.iter_mut().enumerate().filter(|_| depth == Depth::Global) {
            let factors = step.proportions[axis].iter().map(|cell| (cell.distance / usual(axis)) as f32);
            for (layer, factor) in factors.enumerate().filter(|&(_, factor)| factor != 1.0) {
                step.block.layer(axis, layer).indices().for_each(|face| weight[face] *= factor);
            }
        }
        step.block.exchange(&mut self.weight, Reach::Faces);
    }

    /// Anchors have no axis, so they count as twice as long only when all axes are merged.
    fn halve_anchors(&mut self, step: &Coarsening) {
        if step.merged[..D].iter().all(|&merged| merged) {
            sweep!(f32, step.block.cells(), |p| {
                let half = self.anchor.at(p) * p.all(0.5);
                self.anchor.set(p, half);
                self.anchor_loss.set(p, half);
            });
        }
    }

    /// An anchor grows longer only towards a closed face. In a cell that is open all round it belongs
    /// to an obstacle inside, and acts as a sink. In doubt it stays the stronger, since a coarse
    /// operator that is too weak makes the cycle diverge.
    fn weaken_anchors(&mut self, step: &Coarsening, staggered_axis: Option<usize>) {
        let block = &step.block;
        for (index, cell) in block.located_cells() {
            let (mut share, sum) = (0.0, self.anchor[index]);
            for axis in (0..D).filter(|&axis| sum > 0.0 && !(step.collapsed[axis] && block.is_periodic(axis))) {
                if self.weight[axis][index] == 0.0 || self.weight[axis][index + block.stride[axis]] == 0.0 {
                    // A wall is a whole cell from the first face beside it, and not half a cell.
                    let own = if staggered_axis == Some(axis) { 1.0 } else { step.proportions[axis][cell[axis]].width };
                    share = f32::max(share, own as f32);
                }
            }
            self.anchor[index] = if share > 0.0 { sum * share } else { sum };
            self.anchor_loss[index] = sum - self.anchor[index];
        }
    }
}
