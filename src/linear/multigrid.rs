//! A geometric V-cycle with Chebyshev smoothing, as a symmetric preconditioner.
//!
//! In a short time step a system is screened: it reaches only so far. The cycle then stops at the
//! level whose cells are that large. In a long step it goes down to a few dozen cells, which every
//! rank solves for directly. Its smoother, unlike Gauss-Seidel, gives the same result on any split.

use super::direct::{self, Direct};
use super::{Stack, Vector, first};
use crate::grid::{Block, Coarsening, Coarsest, Grid, Reach, Sum, sweep};

/// Jacobi weights at the roots of the Chebyshev quadratic on 0.75 ≤ λ ≤ 1.95, the eigenvalues of the
/// roughest errors. A wider range took more iterations in all three systems.
const WEIGHTS: [f64; 2] = [0.565, 1.08];
const LONE_WEIGHT: f64 = 0.8;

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
pub(crate) struct Scratch<const D: usize> {
    spare: Vector<D>,
    rungs: Vec<Rung<D>>,
    finest_spacing: f64,
    depth: Depth,
}

struct Rung<const D: usize> {
    step: Coarsening,
    residual: Vector<D>,
    solution: Vector<D>,
    spare: Vector<D>,
}

impl<const D: usize> Scratch<D> {
    pub fn new(grid: &Grid, depth: Depth) -> Self {
        let coarsest = match depth {
            Depth::Screened => Coarsest::Distributed,
            Depth::Global => Coarsest::Global(direct::MOST_CELLS),
        };
        let rung = |step: Coarsening| Rung {
            residual: step.block.fields(),
            solution: step.block.fields(),
            spare: step.block.fields(),
            step,
        };
        Self {
            spare: grid.block.fields(),
            rungs: Coarsening::hierarchy(grid, coarsest).into_iter().map(rung).collect(),
            finest_spacing: grid.domain.smallest_spacing(),
            depth,
        }
    }
}

pub(crate) struct Multigrid<const D: usize, const K: usize, const COUPLED: bool> {
    /// The caller fills in its sinks, anchors, weights and coupling.
    pub finest: Stack<D, K, COUPLED>,
    coarser: Vec<Stack<D, K, COUPLED>>,
    /// For the coarsest level, if cycles are global.
    direct: Option<Direct>,
    /// How many coarser levels a cycle visits. `None` is no cycle at all.
    depth: Option<usize>,
    /// How many coarser levels have up-to-date weights and anchors.
    linked: usize,
    /// Extra pairs of smoothings, for a last level that is still stiff.
    last_level_rounds: usize,
    stiffness: f64,
}

impl<const D: usize, const K: usize, const COUPLED: bool> Multigrid<D, K, COUPLED> {
    /// A level is the last if its stiffness is no more than this. A coupled pair's acts squared.
    const SOFT_ENOUGH: f64 = if COUPLED { 4.0 } else { 16.0 };

    pub fn new(block: &Block, scratch: &Scratch<D>) -> Self {
        let coarser = scratch.rungs.iter().map(|rung| Stack::new(&rung.step.block)).collect();
        let coarsest = scratch.rungs.last().map_or(block, |rung| &rung.step.block);
        let direct = (scratch.depth == Depth::Global).then(|| Direct::new(coarsest, K, COUPLED));
        let depth = direct.as_ref().map(|_| scratch.rungs.len());
        Self { finest: Stack::new(block), coarser, direct, depth, linked: 0, last_level_rounds: 0, stiffness: 0.0 }
    }

    /// Decides how deep cycles go. `stiffness` is the largest ratio of diffusion to sink on the
    /// finest level, and `Auto` takes multigrid where it is above `break_even`.
    pub fn plan(&mut self, scratch: &Scratch<D>, choice: Preconditioner, stiffness: f64, break_even: f64) {
        let wanted = match choice {
            Preconditioner::Auto => stiffness > break_even,
            other => other == Preconditioner::Multigrid,
        };
        let (mut depth, mut left) = (0, stiffness);
        while left > Self::SOFT_ENOUGH && depth < scratch.rungs.len() {
            left = stiffness * (scratch.finest_spacing / scratch.rungs[depth].step.smallest_spacing).powi(2);
            depth += 1;
        }
        self.stiffness = stiffness;
        self.depth = wanted.then_some(depth);
        self.last_level_rounds = ((left / Self::SOFT_ENOUGH).sqrt() as usize).min(4);
    }

    /// Jacobi leaves smooth errors, which a stiff system's residual hardly shows. So it must bring
    /// that down further for the same `reduction` of the error.
    pub fn safe_reduction(&self, reduction: f64) -> f64 {
        if self.is_used() { reduction } else { (reduction * 30.0 / self.stiffness).max(0.01).min(reduction) }
    }

    pub fn is_used(&self) -> bool {
        self.depth.is_some()
    }

    /// Call this after a change to the finest weights or anchors.
    pub fn links_changed(&mut self) {
        self.linked = 0;
    }

    /// Brings the diagonal and the coarser levels up to date with the finest.
    pub fn prepare(&mut self, block: &Block, scratch: &Scratch<D>) {
        self.finest.invert_diagonal(block);
        let depth = self.depth.unwrap_or(0);
        let mut finer = (block, &self.finest);
        for (level, (stack, rung)) in self.coarser.iter_mut().zip(&scratch.rungs).take(depth).enumerate() {
            if level >= self.linked {
                stack.coarsen_links(&rung.step, finer, scratch.depth, level == 0);
            }
            stack.coarsen_sinks(&rung.step, finer);
            finer = (&rung.step.block, stack);
        }
        if let Some(direct) = &mut self.direct {
            direct.factorise(finer.1);
        }
        self.linked = self.linked.max(depth);
    }

    /// One cycle, as `System::precondition` asks. A global cycle gives a coupled pair's first unknown
    /// only up to a constant, unless it is anchored.
    pub fn precondition(
        &self,
        block: &Block,
        scratch: &mut Scratch<D>,
        residual: &Vector<K>,
        image: &mut Vector<K>,
    ) -> Option<f64> {
        let depth = self.depth?;
        let mut finest = Level { block, stack: &self.finest, right_side: residual, offset: 0.0 };
        Some(self.cycle(&mut finest, [image, first(&mut scratch.spare)], &self.coarser[..depth], &mut scratch.rungs))
    }

    fn cycle(
        &self,
        level: &mut Level<D, K, COUPLED>,
        [solution, spare]: [&mut Vector<K>; 2],
        stacks: &[Stack<D, K, COUPLED>],
        rungs: &mut [Rung<D>],
    ) -> f64 {
        if let (Some(direct), []) = (&self.direct, stacks) {
            level.offset = direct.solve::<K, COUPLED>(level.right_side, solution);
            return level.inner_product(solution);
        }
        // Where a short cycle will do, so will one smoothing on its finest and dearest level.
        if !COUPLED && self.direct.is_none() && (1..=2).contains(&stacks.len()) && self.depth == Some(stacks.len()) {
            level.smooth_from_zero(spare, LONE_WEIGHT);
            self.correct(level, [spare, solution], stacks, rungs);
            return level.smooth(spare, solution, LONE_WEIGHT);
        }
        level.smooth_from_zero(spare, WEIGHTS[0]);
        level.smooth(spare, solution, WEIGHTS[1]);
        self.correct(level, [solution, spare], stacks, rungs);
        level.smooth(solution, spare, WEIGHTS[1]);
        level.smooth(spare, solution, WEIGHTS[0])
    }

    /// Takes the smooth errors out of `solution`.
    fn correct(
        &self,
        level: &mut Level<D, K, COUPLED>,
        [solution, spare]: [&mut Vector<K>; 2],
        stacks: &[Stack<D, K, COUPLED>],
        rungs: &mut [Rung<D>],
    ) {
        let ([stack, stacks @ ..], [rung, rungs @ ..]) = (stacks, rungs) else {
            for _ in 0..self.last_level_rounds {
                level.smooth(solution, spare, WEIGHTS[0]);
                level.smooth(spare, solution, WEIGHTS[1]);
            }
            return;
        };
        level.find_residual(solution, spare);
        for k in 0..K {
            rung.step.restrict((level.block, &spare[k]), &mut rung.residual[k], None, 1.0);
        }
        rung.step.complete(&mut rung.residual[..K]);
        let mut coarse = Level { block: &rung.step.block, stack, right_side: first(&mut rung.residual), offset: 0.0 };
        self.cycle(&mut coarse, [first(&mut rung.solution), first(&mut rung.spare)], stacks, rungs);
        level.offset = coarse.offset;
        for k in 0..K {
            rung.step.prolong(&rung.solution[k], (level.block, &mut solution[k]));
        }
    }
}

/// The equations of one level.
struct Level<'a, const D: usize, const K: usize, const COUPLED: bool> {
    block: &'a Block,
    stack: &'a Stack<D, K, COUPLED>,
    right_side: &'a Vector<K>,
    /// A constant that belongs to a coupled pair's first unknown, and is kept apart from its field.
    offset: f64,
}

impl<const D: usize, const K: usize, const COUPLED: bool> Level<'_, D, K, COUPLED> {
    /// How many unknowns one sweep takes. Three would make more streams of memory than a CPU follows.
    const TOGETHER: usize = if K <= 2 { K } else { 1 };

    /// This rank's part of the right side times `x`.
    fn inner_product(&self, x: &Vector<K>) -> f64 {
        let along = |k: usize| sweep!(f32, self.block.cells(), |p| Sum([self.right_side[k].at(p) * x[k].at(p)]))[0];
        (0..K).map(along).sum()
    }

    fn smooth_from_zero(&self, to: &mut Vector<K>, weight: f64) {
        let &Self { block, stack, right_side, .. } = self;
        sweep!(f32, block.cells(), |p| for k in 0..K {
            to[k].set(p, stack.relax(k, [right_side[k].at(p), right_side[K - 1 - k].at(p)], p) * p.all(weight));
        });
    }

    /// One weighted Jacobi step. Returns this rank's part of the right side times the result.
    fn smooth(&self, from: &mut Vector<K>, to: &mut Vector<K>, weight: f64) -> f64 {
        let &Self { block, stack, right_side, .. } = self;
        block.exchange_during(from, Reach::Faces, |from, region| {
            let smooth_from = |first: usize| {
                sweep!(f32, region, |p| {
                    let (first, mut residual, mut inner) = (if K <= 2 { 0 } else { first }, [p.zero(); 2], p.zero());
                    for j in 0..Self::TOGETHER {
                        residual[j] = right_side[first + j].at(p) - stack.product(first + j, from, p);
                    }
                    if COUPLED {
                        residual[1] -= stack.coupling.at(p) * p.all(self.offset);
                    }
                    for j in 0..Self::TOGETHER {
                        let (k, change) = (first + j, stack.relax(first + j, [residual[j], residual[1 - j]], p));
                        let value = stack.if_active(k, from[k].at(p) + change * p.all(weight), p);
                        inner += value * right_side[k].at(p);
                        to[k].set(p, value);
                    }
                    Sum([inner])
                })[0]
            };
            (0..K).step_by(Self::TOGETHER).map(smooth_from).sum()
        })
    }

    fn find_residual(&self, solution: &mut Vector<K>, residual: &mut Vector<K>) {
        let &Self { block, stack, right_side, .. } = self;
        block.exchange_during(solution, Reach::Faces, |solution, region| {
            for first in (0..K).step_by(Self::TOGETHER) {
                sweep!(f32, region, |p| for j in 0..Self::TOGETHER {
                    let k = if K <= 2 { j } else { first };
                    residual[k].set(p, right_side[k].at(p) - stack.product(k, solution, p));
                });
            }
            0.0
        });
    }
}
