//! A geometric V-cycle with Chebyshev smoothing, as a preconditioner.
//!
//! The split scheme's steps are short, so its systems are screened: a cell affects only its surroundings. Its cycle
//! stops at the level whose cells are as large as those, and is symmetric, as conjugate gradients need. The coupled
//! scheme's cycle is global: it always goes down to a few dozen cells, which every rank solves for directly.

use super::direct::{self, Direct};
use super::smoother::Level;
use super::{Operator, Vector, first};
use crate::grid::{Block, Coarsening, Coarsest, Grid};

/// Jacobi weights at the roots of the Chebyshev quadratic on 0.75 ≤ λ ≤ 1.95, the eigenvalues of the
/// roughest errors. A wider range took more iterations in all three systems.
const WEIGHTS: [f64; 2] = [0.565, 1.08];

/// The weights of the Jacobi steps before and after the coarse correction.
type Smoothing = [&'static [f64]; 2];
const FULL: Smoothing = [&WEIGHTS, &[WEIGHTS[1], WEIGHTS[0]]];
const LIGHT: Smoothing = [&[0.8], &[0.8]];
/// Each Jacobi step costs an exchange, so a global cycle takes fewer on its coarse levels. The weights are the roots of
/// the Chebyshev cubic and quadratic on about 0.45 ≤ λ ≤ 2. The last entry serves all deeper levels.
const ON_COARSE_LEVELS: [Smoothing; 4] = [CUBIC, CUBIC, CUBIC, QUADRATIC];
const CUBIC: Smoothing = [&[0.55, 1.8], &[0.8]];
const QUADRATIC: Smoothing = [&[1.6], &[0.6]];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Preconditioner {
    Auto,
    Multigrid,
    Jacobi,
}

/// How far down the cycles can go.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Depth {
    /// To one cell on each rank, which is enough for screened systems.
    Screened,
    /// To a direct solve of the whole domain.
    Global,
}

/// The coarser blocks and the vectors on them, shared by all systems.
pub(crate) struct Hierarchy<const D: usize> {
    /// On the finest level. It is free between cycles.
    pub(super) spare: Vector<D>,
    coarse_levels: Vec<CoarseLevel<D>>,
    finest_spacing: f64,
    depth: Depth,
}

struct CoarseLevel<const D: usize> {
    step: Coarsening,
    residual: Vector<D>,
    solution: Vector<D>,
    spare: Vector<D>,
}

impl<const D: usize> Hierarchy<D> {
    pub fn new(grid: &Grid, depth: Depth) -> Self {
        let coarsest = match depth {
            Depth::Screened => Coarsest::Distributed,
            Depth::Global => Coarsest::Global(direct::MOST_CELLS),
        };
        let coarse_level = |step: Coarsening| CoarseLevel {
            residual: step.block.fields(),
            solution: step.block.fields(),
            spare: step.block.fields(),
            step,
        };
        Self {
            spare: grid.block.fields(),
            coarse_levels: Coarsening::hierarchy(grid, coarsest).into_iter().map(coarse_level).collect(),
            finest_spacing: grid.domain.smallest_spacing(),
            depth,
        }
    }
}

pub(crate) struct Multigrid<const D: usize, const K: usize, const COUPLED: bool> {
    /// The caller fills in its reaction terms, Dirichlet terms, weights and coupling.
    pub finest: Operator<D, K, COUPLED>,
    coarser: Vec<Operator<D, K, COUPLED>>,
    /// For the coarsest level, if cycles are global.
    direct: Option<Direct>,
    /// How many coarser levels a cycle visits. `None` is no cycle at all.
    depth: Option<usize>,
    /// How many coarser levels have up-to-date weights and Dirichlet terms.
    up_to_date_levels: usize,
    /// Extra pairs of smoothings, for a last level that is still stiff.
    last_level_rounds: usize,
    stiffness: f64,
}

impl<const D: usize, const K: usize, const COUPLED: bool> Multigrid<D, K, COUPLED> {
    /// A level is the last if its stiffness is no more than this. A coupled pair's acts squared.
    const LARGEST_COARSE_STIFFNESS: f64 = if COUPLED { 4.0 } else { 16.0 };

    pub fn new(block: &Block, hierarchy: &Hierarchy<D>) -> Self {
        let coarser =
            hierarchy.coarse_levels.iter().map(|coarse_level| Operator::new(&coarse_level.step.block)).collect();
        let coarsest = hierarchy.coarse_levels.last().map_or(block, |coarse_level| &coarse_level.step.block);
        let direct = (hierarchy.depth == Depth::Global).then(|| Direct::new(coarsest, K, COUPLED));
        let depth = direct.as_ref().map(|_| hierarchy.coarse_levels.len());
        Self {
            finest: Operator::new(block),
            coarser,
            direct,
            depth,
            up_to_date_levels: 0,
            last_level_rounds: 0,
            stiffness: 0.0,
        }
    }

    /// Decides how deep cycles go. `stiffness` is the largest ratio of diffusion to reaction term on the
    /// finest level, and `Auto` takes multigrid where it is above `break_even`.
    pub fn plan(&mut self, hierarchy: &Hierarchy<D>, choice: Preconditioner, stiffness: f64, break_even: f64) {
        let wanted = match choice {
            Preconditioner::Auto => stiffness > break_even,
            other => other == Preconditioner::Multigrid,
        };
        let (mut depth, mut left) = (0, stiffness);
        while left > Self::LARGEST_COARSE_STIFFNESS && depth < hierarchy.coarse_levels.len() {
            left =
                stiffness * (hierarchy.finest_spacing / hierarchy.coarse_levels[depth].step.smallest_spacing).powi(2);
            depth += 1;
        }
        self.stiffness = stiffness;
        self.depth = wanted.then_some(depth);
        self.last_level_rounds = ((left / Self::LARGEST_COARSE_STIFFNESS).sqrt() as usize).min(4);
    }

    /// Jacobi leaves smooth errors, which a stiff system's residual hardly shows. So it must bring
    /// that down further for the same `reduction` of the error.
    pub fn safe_reduction(&self, reduction: f64) -> f64 {
        if self.is_used() { reduction } else { (reduction * 30.0 / self.stiffness).max(0.01).min(reduction) }
    }

    pub fn is_used(&self) -> bool {
        self.depth.is_some()
    }

    /// Call this after a change to the finest weights or Dirichlet terms.
    pub fn weights_changed(&mut self) {
        self.up_to_date_levels = 0;
    }

    /// Brings the diagonal and the coarser levels up to date with the finest.
    pub fn prepare(&mut self, block: &Block, hierarchy: &Hierarchy<D>) {
        self.finest.invert_diagonal(block);
        let depth = self.depth.unwrap_or(0);
        let mut finer = (block, &self.finest);
        for (level, (operator, coarse_level)) in
            self.coarser.iter_mut().zip(&hierarchy.coarse_levels).take(depth).enumerate()
        {
            operator.coarsen(
                &coarse_level.step,
                finer,
                (level >= self.up_to_date_levels).then_some(hierarchy.depth),
                level == 0,
            );
            finer = (&coarse_level.step.block, operator);
        }
        if let Some(direct) = &mut self.direct {
            direct.factorise(finer.1);
        }
        self.up_to_date_levels = self.up_to_date_levels.max(depth);
    }

    /// Sets `solution` by one cycle. A global cycle gives a coupled pair's first unknown only up to a
    /// constant, unless it has Dirichlet terms.
    pub fn precondition(
        &self,
        block: &Block,
        hierarchy: &mut Hierarchy<D>,
        right_side: &Vector<K>,
        solution: &mut Vector<K>,
    ) {
        let (depth, spare) = (self.depth.expect("a cycle was planned"), first(&mut hierarchy.spare));
        let finest = Level { block, operator: &self.finest, right_side, solution, spare, offset: 0.0 };
        self.cycle(finest, 0, &self.coarser[..depth], &mut hierarchy.coarse_levels);
    }

    /// For the level with this number, which is 0 on the finest.
    fn smoothing(&self, number: usize) -> Smoothing {
        match (number, self.depth) {
            (1.., _) if self.direct.is_some() => ON_COARSE_LEVELS[number.min(ON_COARSE_LEVELS.len()) - 1],
            // A system that needs only a few levels needs only one smoothing on the finest, which costs most.
            (0, Some(1..=2)) if !COUPLED && self.direct.is_none() => LIGHT,
            _ => FULL,
        }
    }

    /// Returns the level's offset.
    fn cycle(
        &self,
        mut level: Level<D, K, COUPLED>,
        number: usize,
        operators: &[Operator<D, K, COUPLED>],
        coarse_levels: &mut [CoarseLevel<D>],
    ) -> f64 {
        if let (Some(direct), []) = (&self.direct, operators) {
            return direct.solve::<K, COUPLED>(level.right_side, level.solution);
        }
        let [before, after] = self.smoothing(number);
        level.smooth_from_zero(before[0]);
        before.iter().skip(1).for_each(|&weight| level.smooth(weight));

        if let ([operator, operators @ ..], [coarse_level, coarse_levels @ ..]) = (operators, coarse_levels) {
            let CoarseLevel { step, residual, solution, spare } = coarse_level;
            let (block, left) = (level.block, level.residual());
            (0..K).for_each(|k| step.restrict((block, &left[k]), &mut residual[k], None, 1.0));
            step.complete(&mut residual[..K]);
            let [right_side, correction, spare] = [residual, solution, spare].map(|vector| first::<K>(vector));
            let coarse = Level { block: &step.block, operator, right_side, solution: correction, spare, offset: 0.0 };
            level.offset = self.cycle(coarse, number + 1, operators, coarse_levels);
            (0..K).for_each(|k| step.prolong(&correction[k], (block, &mut level.solution[k])));
        } else {
            (0..self.last_level_rounds).flat_map(|_| WEIGHTS).for_each(|weight| level.smooth(weight));
        }
        after.iter().for_each(|&weight| level.smooth(weight));
        level.offset
    }
}
