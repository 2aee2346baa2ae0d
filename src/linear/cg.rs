//! Preconditioned conjugate gradients, for all three systems of a step.

use super::{Scratch, Vector, Workspace, first};
use crate::grid::{At, Block, Field, Lanes, Reach, Sum, sweep};

/// A solve that has not finished by then hands what it has to the outer iteration, and says so.
const MOST_ITERATIONS: usize = 20_000;
const MOST_INDEFINITE_ITERATIONS: usize = 100;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Solved {
    pub iterations: usize,
    /// Whether the norm fell as far as was asked.
    pub converged: bool,
}

/// A norm or an inner product was not finite: the system is beyond single precision.
#[derive(Debug, PartialEq)]
pub(crate) struct Overflow;

/// A symmetric operator on `K` unknowns in a cell, with its preconditioner.
pub(crate) trait System<const D: usize, const K: usize> {
    const REACH: Reach;

    /// The operator applied to `x`, at `p`.
    fn product<V: Lanes>(&self, x: &Vector<K>, p: At<V>) -> [V; K];

    /// The weight of a squared residual in the norm, and the Jacobi preconditioner.
    fn scale(&self, unknown: usize) -> &Field<f32>;

    /// Positive in a cell whose residual is too large, however small the norm is.
    #[inline(always)]
    fn excess<V: Lanes>(&self, _residual: [V; K], p: At<V>) -> V {
        p.zero()
    }

    /// Sets `image` to the preconditioned `residual`, and returns this rank's part of their inner
    /// product. `None` leaves it to `scale`.
    fn precondition(
        &self,
        block: &Block,
        scratch: &mut Scratch<D>,
        residual: &mut Vector<K>,
        image: &mut Vector<K>,
    ) -> Option<f64>;

    /// Whether the inner products can take either sign.
    fn is_indefinite(&self) -> bool {
        false
    }
}

/// Solves for `work.correction` until the norm of `work.residual` has fallen by `reduction` and no
/// cell has an excess.
pub(crate) fn conjugate_gradients<S: System<D, K>, const D: usize, const K: usize>(
    block: &Block,
    system: &S,
    work: &mut Workspace<D>,
    reduction: f64,
) -> Result<Solved, Overflow> {
    let Workspace { residual, correction, direction, image, scratch } = work;
    let [residual, solution, direction, image] = [residual, correction, direction, image].map(|v| first::<K>(v));
    let cells = block.cells();
    let limit = if system.is_indefinite() { MOST_INDEFINITE_ITERATIONS } else { MOST_ITERATIONS };

    let [mut norm, mut excess] = block.sum(sweep!(f32, cells, |p| {
        let mut r = [p.zero(); K];
        for k in 0..K {
            r[k] = residual[k].at(p);
            solution[k].set(p, p.zero());
            direction[k].set(p, p.zero());
        }
        measure(system, r, p)
    }));
    let target = norm * reduction * reduction;
    let (mut iterations, mut previous) = (0, f64::INFINITY);

    while norm.is_finite() && (norm > target || excess > 0.0) && iterations < limit {
        iterations += 1;
        let preconditioned = system.precondition(block, scratch, residual, image);
        let alignment = preconditioned.map_or(norm, |mine| block.sum([mine])[0]);
        let memory = alignment / previous;
        sweep!(f32, cells, |p| for k in 0..K {
            let fresh = match preconditioned {
                Some(_) => image[k].at(p),
                None => system.scale(k).at(p) * residual[k].at(p),
            };
            let old = direction[k].at(p);
            direction[k].set(p, fresh + old * p.all(memory));
        });

        let [curvature] = block.sum([block.exchange_during(direction, S::REACH, |direction, region| {
            sweep!(f32, region, |p| {
                let (product, mut inner) = (system.product(direction, p), p.zero());
                for k in 0..K {
                    inner += product[k] * direction[k].at(p);
                    image[k].set(p, product[k]);
                }
                Sum([inner])
            })[0]
        })]);

        if !(alignment.is_finite() && curvature.is_finite()) {
            return Err(Overflow);
        }
        let mut length = alignment / curvature;
        previous = alignment;
        if system.is_indefinite() && !(0.4..2.5).contains(&length) {
            // The inner products nearly cancelled. Start again, with the preconditioner's own step.
            previous = f64::INFINITY;
            if memory != 0.0 {
                continue;
            }
            length = 1.0;
        }
        if !(length.is_finite() && length > 0.0) {
            break;
        }
        [norm, excess] = block.sum(sweep!(f32, cells, |p| {
            let mut r = [p.zero(); K];
            for k in 0..K {
                r[k] = residual[k].at(p) - image[k].at(p) * p.all(length);
                residual[k].set(p, r[k]);
                solution[k].add(p, direction[k].at(p) * p.all(length));
            }
            measure(system, r, p)
        }));
    }
    if norm.is_finite() { Ok(Solved { iterations, converged: norm <= target }) } else { Err(Overflow) }
}

#[inline(always)]
fn measure<S: System<D, K>, const D: usize, const K: usize, V: Lanes>(system: &S, r: [V; K], p: At<V>) -> Sum<V, 2> {
    let mut norm = p.zero();
    for k in 0..K {
        norm += system.scale(k).at(p) * r[k] * r[k];
    }
    Sum([norm, system.excess(r, p).gate(p.all(1.0))])
}
