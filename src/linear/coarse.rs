//! The operator on a coarse level, from that on the finer one.
//!
//! The reaction terms of a cell's children add up. A coarse face conducts as its fine faces together do, but over
//! a longer distance, and so does a Dirichlet term. A screened cycle takes that distance to be twice as long. A global
//! cycle has many levels and no conjugate gradients to correct it, so it measures the distance.

use super::helmholtz::Helmholtz;
use super::{Depth, Operator};
use crate::grid::{Block, Coarsening, Field, Reach, sweep};
use arrayvec::ArrayVec;

impl<const D: usize, const K: usize, const COUPLED: bool> Operator<D, K, COUPLED> {
    /// Sets the reaction terms. Given the cycle's depth, it sets the weights and the Dirichlet terms anew too.
    pub(super) fn coarsen(
        &mut self,
        step: &Coarsening,
        (fine_block, fine): (&Block, &Self),
        new_weights: Option<Depth>,
        is_first: bool,
    ) {
        self.has_dirichlet = fine.has_dirichlet;
        self.restrict(step, (fine_block, fine), new_weights.is_some());
        if let Some(depth) = new_weights {
            self.parts.iter_mut().filter(|_| depth == Depth::Global).for_each(|part| part.measure_distances(step));
            step.block.exchange(self.parts.iter_mut().flat_map(|part| &mut part.weight), Reach::Faces);
        }
        for (k, part) in self.parts.iter_mut().enumerate().filter(|(k, _)| fine.has_dirichlet_faces(*k)) {
            // Each of D independent unknowns is a component of a vector, on the faces normal to it.
            let staggered_axis = (!COUPLED && K == D && is_first).then_some(k);
            match new_weights {
                Some(Depth::Screened) => part.halve_dirichlet(step),
                Some(Depth::Global) => part.weaken_dirichlet(step, staggered_axis),
                None => {}
            }
            sweep!(f32, step.block.cells(), |p| part.reaction.add(p, -part.dirichlet_loss.at(p)));
        }
        self.invert_diagonal(&step.block);
    }

    /// Sums the coefficients over each cell's children. A gathered level gets all of them in one message.
    fn restrict<'a>(&'a mut self, step: &Coarsening, (fine_block, fine): (&Block, &Self), has_new_weights: bool) {
        let mut restricted = ArrayVec::<_, 15>::new();
        let mut restrict = |source, target: &'a mut Field<f32>, faces_of, factor| {
            step.restrict((fine_block, source), target, faces_of, factor);
            restricted.push(target);
        };
        for (k, (coarse, source)) in self.parts.iter_mut().zip(&fine.parts).enumerate() {
            if k > 0 || fine.has_dirichlet_faces(0) {
                restrict(&source.reaction, &mut coarse.reaction, None, 1.0);
            }
            if has_new_weights && fine.has_dirichlet_faces(k) {
                restrict(&source.dirichlet, &mut coarse.dirichlet, None, 1.0);
            }
            for (axis, weight) in coarse.weight.iter_mut().enumerate().filter(|_| has_new_weights) {
                let factor = if step.collapsed[axis] { 0.0 } else { usual_share(step, axis) };
                restrict(&source.weight[axis], weight, Some(axis), factor);
            }
        }
        if COUPLED && !std::mem::replace(&mut self.has_coupling, true) {
            restrict(&fine.coupling, &mut self.coupling, None, 1.0);
        }
        step.complete(&mut restricted);
    }
}

/// The distance between two cells on the finer level over that on this one, among equal cells.
fn usual_share(step: &Coarsening, axis: usize) -> f64 {
    if step.merged[axis] { 0.5 } else { 1.0 }
}

impl<const D: usize> Helmholtz<D> {
    /// Corrects the weights beside cells of unequal widths.
    fn measure_distances(&mut self, step: &Coarsening) {
        for (axis, weight) in self.weight.iter_mut().enumerate() {
            let factors = step.proportions[axis].iter().map(|cell| (cell.distance / usual_share(step, axis)) as f32);
            for (layer, factor) in factors.enumerate().filter(|&(_, factor)| factor != 1.0) {
                step.block.layer(axis, layer).indices().for_each(|face| weight[face] *= factor);
            }
        }
    }

    /// A Dirichlet term has no axis, so its distance doubles only when all axes are merged.
    fn halve_dirichlet(&mut self, step: &Coarsening) {
        if step.merged[..D].iter().all(|&merged| merged) {
            sweep!(f32, step.block.cells(), |p| {
                let half = self.dirichlet.at(p) * p.all(0.5);
                self.dirichlet.set(p, half);
                self.dirichlet_loss.set(p, half);
            });
        }
    }

    /// A Dirichlet term's distance grows only towards a closed face. In a cell that is open all round it belongs
    /// to an obstacle inside, and acts as a reaction term. In doubt it stays the stronger, since a coarse
    /// operator that is too weak makes the cycle diverge.
    fn weaken_dirichlet(&mut self, step: &Coarsening, staggered_axis: Option<usize>) {
        let block = &step.block;
        for (index, cell) in block.located_cells() {
            let (mut share, sum) = (0.0, self.dirichlet[index]);
            for axis in (0..D).filter(|&axis| sum > 0.0 && !(step.collapsed[axis] && block.is_periodic(axis))) {
                if self.weight[axis][index] == 0.0 || self.weight[axis][index + block.stride[axis]] == 0.0 {
                    // A wall is a whole cell from the first face beside it, and not half a cell.
                    let own = if staggered_axis == Some(axis) { 1.0 } else { step.proportions[axis][cell[axis]].width };
                    share = f32::max(share, own as f32);
                }
            }
            self.dirichlet[index] = if share > 0.0 { sum * share } else { sum };
            self.dirichlet_loss[index] = sum - self.dirichlet[index];
        }
    }
}
