//! Preconditioned conjugate gradients for A x = b, with one reduction in each iteration.
//!
//! This is Chronopoulos and Gear's form. It multiplies the preconditioned residual by A, and not the
//! direction, so that all inner products are known at the same moment:
//!
//! ```text
//! z = M⁻¹ r        w = A z        ρ = r·z        β = ρ/ρ_before
//! p = z + β p      q = w + β q    α = ρ/(p·q)
//! x = x + α p      r = r − α q
//! ```
//!
//! The same inner products give the norm of the next residual, so no iteration is spent on finding it.

use super::{Hierarchy, Vector};
use crate::grid::{At, Block, Coarsest, Field, Grid, Lanes, Measured, Stencil, Sum, sweep};
use crate::real::Real;
use std::mem::swap;

/// A solve that has not finished by then hands what it has to the outer iteration, and says so.
const MOST_ITERATIONS: usize = 20_000;
const MOST_INDEFINITE_ITERATIONS: usize = 100;
/// With a multigrid preconditioner α is near 1. Outside this range, the inner products have nearly cancelled.
const USUAL_ALPHA: std::ops::Range<f64> = 0.4..2.5;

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
    const REACH: Stencil;
    /// Whether `excess` limits the residual of each cell.
    const LIMITS_CELLS: bool = false;

    /// The operator applied to `x`, at `p`.
    fn product<V: Lanes>(&self, x: &Vector<K>, p: At<V>) -> [V; K];

    /// The weight S of a squared residual in the norm, which is also the Jacobi preconditioner.
    fn scale(&self, unknown: usize) -> &Field<f32>;

    /// Positive in a cell whose residual is too large, however small the norm is.
    #[inline(always)]
    fn excess<V: Lanes>(&self, _residual: [V; K], p: At<V>) -> V {
        p.zero()
    }

    /// Whether `scale` is the preconditioner. Otherwise `precondition` is.
    fn uses_jacobi(&self) -> bool;

    fn precondition(&self, block: &Block, hierarchy: &mut Hierarchy, residual: &mut Vector<K>, z: &mut Vector<K>);

    /// How many equations have a residual. The preconditioner keeps the later ones exact.
    #[inline(always)]
    fn equations(&self) -> usize {
        K
    }

    /// Whether the inner products can take either sign.
    fn is_indefinite(&self) -> bool {
        false
    }
}

/// The vectors of a solve, shared by all systems. None has more than `D` unknowns in a cell.
pub(crate) struct Workspace<const D: usize> {
    /// The right-hand side before a solve.
    pub residual: Vector<D>,
    /// The solution after it.
    pub correction: Vector<D>,
    direction: Vector<D>,
    direction_product: Vector<D>,
    preconditioned: Vector<D>,
    pub hierarchy: Hierarchy,
}

fn first<const K: usize>(fields: &mut [Field<f32>]) -> &mut Vector<K> {
    fields.first_chunk_mut().expect("a system has at most D unknowns in a cell")
}

/// The inner products of an iteration. q is still that of the iteration before.
struct Products {
    rz: f64,
    zw: f64,
    zq: f64,
    /// These four are weighted by S.
    rr: f64,
    rw: f64,
    ww: f64,
    wq: f64,
}

/// An iteration's coefficients, and what the next one needs of it.
#[derive(Clone, Copy, Default)]
struct Coefficients {
    alpha: f64,
    beta: f64,
    /// ρ, or zero if the next iteration is to start anew.
    rho: f64,
    pq: f64,
    /// q·q, r·q and r·r after the update, weighted by S.
    qq: f64,
    rq: f64,
    rr: f64,
}

impl Coefficients {
    fn next(&self, new: &Products, is_indefinite: bool) -> Self {
        let mut beta = if self.rho == 0.0 { 0.0 } else { new.rz / self.rho };
        let curvature = |beta: f64| new.zw + beta * (2.0 * new.zq + beta * self.pq);
        let is_unusual = |beta: f64| is_indefinite && !USUAL_ALPHA.contains(&(new.rz / curvature(beta)));
        if is_unusual(beta) {
            beta = 0.0;
        }
        // If even a restart is unusual, the preconditioner's own step is taken.
        let (alpha, rho) = if is_unusual(beta) { (1.0, 0.0) } else { (new.rz / curvature(beta), new.rz) };
        let (qq, rq) = (new.ww + beta * (2.0 * new.wq + beta * self.qq), new.rw + beta * self.rq);
        let rr = new.rr + alpha * (alpha * qq - 2.0 * rq);
        Self { alpha, beta, rho, pq: curvature(beta), qq, rq: rq - alpha * qq, rr }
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
    let limit = if system.is_indefinite() { MOST_INDEFINITE_ITERATIONS } else { MOST_ITERATIONS };
    let (mut last, mut target) = (Coefficients::default(), 0.0);
    for iterations in 1..=limit {
        let is_first = iterations == 1;
        work.precondition(block, system, is_first);
        let products = work.multiply(block, system, is_first)?;
        if is_first {
            target = products.rr * reduction * reduction;
        }
        last = last.next(&products, system.is_indefinite());
        if products.rr == 0.0 || !(last.alpha.is_finite() && last.alpha > 0.0) {
            if is_first {
                work.correction.iter_mut().for_each(Field::clear);
            }
            return Ok(Solved { iterations: iterations - 1, converged: products.rr <= target });
        }
        let cells_in_excess = work.update(block, system, &last, is_first);
        if last.rr <= target && (!S::LIMITS_CELLS || block.sum([cells_in_excess]) == [0.0]) {
            return Ok(Solved { iterations, converged: true });
        }
    }
    Ok(Solved { iterations: limit, converged: last.rr <= target })
}

impl<const D: usize> Workspace<D> {
    pub fn new(grid: &Grid) -> Self {
        let [residual, correction, direction, direction_product, preconditioned] =
            [(); 5].map(|()| grid.block.fields());
        let hierarchy = Hierarchy::new(grid, Coarsest::Distributed);
        Self { residual, correction, direction, direction_product, preconditioned, hierarchy }
    }

    /// Sets z. With Jacobi's preconditioner, each update has already done so.
    fn precondition<S: System<D, K>, const K: usize>(&mut self, block: &Block, system: &S, is_first: bool) {
        let (r, z) = (first::<K>(&mut self.residual), first::<K>(&mut self.preconditioned));
        if !system.uses_jacobi() {
            system.precondition(block, &mut self.hierarchy, r, z);
        } else if is_first {
            sweep!(f32, block.active(), |p| for k in 0..K {
                z[k].set(p, system.scale(k).at(p) * r[k].at(p));
            });
        }
    }

    /// Sets w, and returns the inner products over all ranks.
    fn multiply<S: System<D, K>, const K: usize>(
        &mut self,
        block: &Block,
        system: &S,
        is_first: bool,
    ) -> Result<Products, Overflow> {
        let Self { residual: r, direction_product: q, hierarchy, .. } = self;
        let w = first::<K>(&mut hierarchy.spare);
        let (mut sums, equations) = ([0.0; 7], system.equations());
        block.exchange_during(first::<K>(&mut self.preconditioned), S::REACH, |z, cells| {
            let part = sweep!(f32, Measured::equal(cells), |p| {
                let (product, mut sums) = (system.product(z, p), [p.zero(); 7]);
                for k in 0..K {
                    if k < equations {
                        let (r, z, scale) = (r[k].at(p), z[k].at(p), system.scale(k).at(p));
                        let (own, q) = (product[k], if is_first { p.zero() } else { q[k].at(p) });
                        let terms =
                            [r * z, z * own, z * q, scale * r * r, scale * own * r, scale * own * own, scale * own * q];
                        for i in 0..7 {
                            sums[i] = if k == 0 { terms[i] } else { sums[i] + terms[i] };
                        }
                        w[k].set(p, own);
                    }
                }
                Sum(sums)
            });
            sums = std::array::from_fn(|i| sums[i] + part[i]);
        });
        let sums @ [rz, zw, zq, rr, rw, ww, wq] = block.sum(sums);
        if sums.iter().all(|sum| sum.is_finite()) { Ok(Products { rz, zw, zq, rr, rw, ww, wq }) } else { Err(Overflow) }
    }

    /// Sets p, q, x and r. Returns how many of this rank's cells have an excess.
    fn update<S: System<D, K>, const K: usize>(
        &mut self,
        block: &Block,
        system: &S,
        step: &Coefficients,
        is_first: bool,
    ) -> f64 {
        let Self { residual: r, correction: x, direction, direction_product: q, preconditioned: z, hierarchy } = self;
        let (w, &Coefficients { alpha, beta, .. }) = (first::<K>(&mut hierarchy.spare), step);
        let (equations, uses_jacobi) = (system.equations(), system.uses_jacobi());
        if is_first {
            swap(first::<K>(direction), first(z));
            swap(first::<K>(q), w);
        }
        sweep!(f32, block.active(), |p| {
            let mut left = [p.zero(); K];
            for k in 0..K {
                if is_first {
                    x[k].set(p, direction[k].at(p) * alpha);
                } else {
                    let along = z[k].at(p) + direction[k].at(p) * beta;
                    direction[k].set(p, along);
                    x[k].add(p, along * alpha);
                }
                if k < equations {
                    let mut product = q[k].at(p);
                    if !is_first {
                        product = w[k].at(p) + product * beta;
                        q[k].set(p, product);
                    }
                    left[k] = r[k].at(p) - product * alpha;
                    r[k].set(p, left[k]);
                    if uses_jacobi {
                        z[k].set(p, system.scale(k).at(p) * left[k]);
                    }
                }
            }
            Sum([system.excess(left, p).select_or_zero(p.splat(1.0))])
        })[0]
    }
}
