//! The geometric V-cycle, for any operator. Its caller chooses the smoothing, the depth and the last level's solver.
//!
//! It smooths by weighted Jacobi steps, x ← x + ω diag(B)⁻¹ (b − B x). Unlike Gauss-Seidel, they give the same
//! result for any decomposition. Each exchanges x while it works on the cells that need no ghosts.

use super::hierarchy::CoarseLevel;
use super::operator::{JacobiStep, Transfer};
use super::{Distances, Hierarchy, Operator};
use crate::grid::{Block, Field, Stencil};

/// Jacobi weights: 1 over the roots of the Chebyshev quadratic on 0.75 ≤ λ ≤ 1.95, the eigenvalues of the
/// roughest errors. A wider range took more iterations in all three systems.
pub(crate) const CHEBYSHEV: [f64; 2] = [0.565, 1.08];

/// The weights of the Jacobi steps before and after the coarse correction.
pub(crate) type Smoothing = [&'static [f64]; 2];
pub(crate) const FULL_SMOOTHING: Smoothing = [&CHEBYSHEV, &[CHEBYSHEV[1], CHEBYSHEV[0]]];

/// The choices that make a cycle.
pub(crate) trait Cycle<O> {
    /// How many coarse levels it visits.
    fn depth(&self) -> usize;

    /// For the level with this number, which is 0 on the finest.
    fn smoothing(&self, number: usize) -> Smoothing;

    /// Sets the solution of the last level, whose smoothing is given.
    fn solve_last(&self, level: &mut Level<O>, smoothing: Smoothing);
}

pub(crate) struct Multigrid<O> {
    /// The caller fills in its coefficients.
    pub finest: O,
    coarser: Vec<O>,
    /// How many coarser levels have up-to-date weights and Dirichlet terms.
    up_to_date_levels: usize,
}

impl<O: Operator> Multigrid<O> {
    pub fn new(block: &Block, hierarchy: &Hierarchy) -> Self {
        Self {
            finest: O::new(block),
            coarser: hierarchy.steps().map(|step| O::new(&step.block)).collect(),
            up_to_date_levels: 0,
        }
    }

    /// Call this after a change to the finest weights or Dirichlet terms.
    pub fn weights_changed(&mut self) {
        self.up_to_date_levels = 0;
    }

    /// Brings the diagonal and `depth` coarser levels up to date with the finest. It returns the last of them.
    pub fn prepare(&mut self, block: &Block, hierarchy: &Hierarchy, depth: usize, distances: Distances) -> &O {
        self.finest.invert_diagonal(block);
        let (mut fine_block, mut fine) = (block, &self.finest);
        for (number, (operator, step)) in self.coarser.iter_mut().zip(hierarchy.steps()).take(depth).enumerate() {
            let distances = (number >= self.up_to_date_levels).then_some(distances);
            operator.coarsen(Transfer { step, fine_block, is_from_finest: number == 0, distances }, fine);
            operator.invert_diagonal(&step.block);
            (fine_block, fine) = (&step.block, operator);
        }
        self.up_to_date_levels = self.up_to_date_levels.max(depth);
        fine
    }

    /// Sets `solution` by one cycle, and returns its offset.
    pub fn apply(
        &self,
        cycle: &impl Cycle<O>,
        (block, hierarchy): (&Block, &mut Hierarchy),
        right_side: &[Field<f32>],
        solution: &mut [Field<f32>],
    ) -> f64 {
        let mut finest = Level::new(block, &self.finest, right_side, solution, &mut hierarchy.spare);
        finest.cycle(cycle, 0, &self.coarser[..cycle.depth()], &mut hierarchy.levels);
        finest.offset
    }
}

/// The equations B x = b of one level.
pub(crate) struct Level<'a, O> {
    pub(super) block: &'a Block,
    pub(super) operator: &'a O,
    pub(super) right_side: &'a [Field<f32>],
    pub(super) solution: &'a mut [Field<f32>],
    pub(super) spare: &'a mut [Field<f32>],
    /// A constant that belongs to a pair's first unknown, and is kept apart from its field.
    pub(super) offset: f64,
}

impl<'a, O: Operator> Level<'a, O> {
    fn new(
        block: &'a Block,
        operator: &'a O,
        right_side: &'a [Field<f32>],
        solution: &'a mut [Field<f32>],
        spare: &'a mut [Field<f32>],
    ) -> Self {
        let (solution, spare) = (&mut solution[..O::UNKNOWNS], &mut spare[..O::UNKNOWNS]);
        Self { block, operator, right_side, solution, spare, offset: 0.0 }
    }

    fn cycle(&mut self, cycle: &impl Cycle<O>, number: usize, operators: &[O], levels: &mut [CoarseLevel]) {
        let smoothing @ [before, after] = cycle.smoothing(number);
        let ([operator, operators @ ..], [CoarseLevel { step, right_side, solution, spare }, levels @ ..]) =
            (operators, levels)
        else {
            return cycle.solve_last(self, smoothing);
        };
        self.smooth_from_zero(before);
        self.find_residual();
        (0..O::UNKNOWNS).for_each(|k| step.restrict((self.block, &self.spare[k]), &mut right_side[k], None, 1.0));
        step.complete(&mut right_side[..O::UNKNOWNS]);
        let mut coarse = Level::new(&step.block, operator, right_side, solution, spare);
        coarse.cycle(cycle, number + 1, operators, levels);
        self.offset = coarse.offset;
        (0..O::UNKNOWNS).for_each(|k| step.prolong(&solution[k], (self.block, &mut self.solution[k])));
        self.smooth(after);
    }

    /// Jacobi steps from x = 0, the first of which needs no exchange.
    pub fn smooth_from_zero(&mut self, weights: &[f64]) {
        self.operator.smooth_from_zero(self.block.active(), self.right_side, self.solution, weights[0]);
        self.smooth(&weights[1..]);
    }

    pub fn smooth(&mut self, weights: &[f64]) {
        let Self { block, operator, right_side, solution, spare, offset } = self;
        for &weight in weights {
            block.exchange_during(&mut **solution, Stencil::Star, |x, cells| {
                operator.smooth(cells, right_side, x, spare, JacobiStep { weight, offset: *offset })
            });
            solution.swap_with_slice(spare);
        }
    }

    /// Leaves b − B x in `spare`.
    pub(super) fn find_residual(&mut self) {
        let Self { block, operator, right_side, solution, spare, .. } = self;
        block
            .exchange_during(&mut **solution, Stencil::Star, |x, cells| operator.residual(cells, right_side, x, spare));
    }
}
