//! The operator that multigrid works on: `K` screened diffusions on one block,
//!
//! ```text
//! (B x)ᵢ = reactionᵢ xᵢ + Σ over the faces of cell i: weight (xᵢ − x_neighbour)
//! ```
//!
//! either independent, or two of them `COUPLED` as [[B₀, v], [v, −B₁]] with a diagonal v.
//! A closed face has weight zero. A cell with no reaction term and only closed faces takes no part.

use super::Vector;
use crate::grid::{At, Block, Field, Lanes, sweep};

pub(crate) struct Helmholtz<const D: usize> {
    pub reaction: Field<f32>,
    /// The part of `reaction` that comes from a Dirichlet condition on a wall. It coarsens as a weight does.
    pub dirichlet: Field<f32>,
    /// On a coarse level, how much weaker `dirichlet` is than the sum over the cell's children.
    pub(super) dirichlet_loss: Field<f32>,
    pub weight: [Field<f32>; D],
    /// The diagonal of the inverse of each cell's own equations.
    pub scale: Field<f32>,
}

impl<const D: usize> Helmholtz<D> {
    /// B x without its reaction term. Differences come first, so a nearly uniform x loses no digits.
    #[inline(always)]
    pub fn diffusion<V: Lanes>(&self, x: &Field<f32>, p: At<V>) -> V {
        let (own, mut sum) = (x.at(p), p.zero());
        for axis in 0..D {
            let (weight, high) = (&self.weight[axis], p.ahead(axis));
            let below = own - x.at(p.behind(axis));
            sum = if axis == 0 { weight.at(p) * below } else { sum.plus_product(weight.at(p), below) };
            sum = sum.plus_product(weight.at(high), own - x.at(high));
        }
        sum
    }

    #[inline(always)]
    pub fn product<V: Lanes>(&self, x: &Field<f32>, p: At<V>) -> V {
        self.diffusion(x, p).plus_product(self.reaction.at(p), x.at(p))
    }

    #[inline(always)]
    fn diagonal<V: Lanes>(&self, p: At<V>) -> V {
        let mut sum = self.reaction.at(p);
        for axis in 0..D {
            sum += self.weight[axis].at(p) + self.weight[axis].at(p.ahead(axis));
        }
        sum
    }
}

pub(crate) struct Operator<const D: usize, const K: usize, const COUPLED: bool> {
    pub parts: [Helmholtz<D>; K],
    /// v, and the off-diagonal of the inverse of each cell's own equations.
    pub coupling: Field<f32>,
    cross_scale: Field<f32>,
    /// Whether B₀ of a coupled pair has Dirichlet terms. It has no other reaction term.
    pub has_dirichlet: bool,
    /// Whether a coarse level has its v, which never changes.
    pub(super) has_coupling: bool,
}

impl<const D: usize, const K: usize, const COUPLED: bool> Operator<D, K, COUPLED> {
    pub(super) fn has_dirichlet_faces(&self, k: usize) -> bool {
        !COUPLED || k == 0 && self.has_dirichlet
    }

    pub(super) fn new(block: &Block) -> Self {
        let part = |_| {
            let [reaction, dirichlet, dirichlet_loss, scale] = block.fields();
            Helmholtz { reaction, dirichlet, dirichlet_loss, weight: block.fields(), scale }
        };
        Self {
            parts: std::array::from_fn(part),
            coupling: block.field(),
            cross_scale: block.field(),
            has_dirichlet: false,
            has_coupling: false,
        }
    }

    #[inline(always)]
    pub fn product<V: Lanes>(&self, k: usize, x: &Vector<K>, p: At<V>) -> V {
        let (part, other) = (&self.parts[k], &x[K - 1 - k]);
        match (COUPLED, k) {
            (false, _) => part.product(&x[k], p),
            (true, 0) if self.has_dirichlet => self.coupling.at(p) * other.at(p) + part.product(&x[k], p),
            (true, 0) => self.coupling.at(p) * other.at(p) + part.diffusion(&x[k], p),
            (true, _) => self.coupling.at(p) * other.at(p) - part.product(&x[k], p),
        }
    }

    /// Solves each cell's own equations, as if its neighbours stood still. `other` is the residual
    /// of the coupled unknown.
    #[inline(always)]
    pub(super) fn relax<V: Lanes>(&self, k: usize, [own, other]: [V; 2], p: At<V>) -> V {
        let change = self.parts[k].scale.at(p) * own;
        if COUPLED { change + self.cross_scale.at(p) * other } else { change }
    }

    /// `value` where the unknown takes part, and zero elsewhere.
    #[inline(always)]
    pub(super) fn if_active<V: Lanes>(&self, k: usize, value: V, p: At<V>) -> V {
        self.parts[if COUPLED { 0 } else { k }].scale.at(p).gate(value)
    }

    pub(super) fn invert_diagonal(&mut self, block: &Block) {
        sweep!(f32, block.active(), |p| if COUPLED {
            let (first, second) = (self.parts[0].diagonal(p), self.parts[K - 1].diagonal(p));
            let coupling = self.coupling.at(p);
            let inverse = coupling.gate(p.all(1.0) / (first * second + coupling * coupling));
            self.parts[0].scale.set(p, second * inverse);
            self.parts[K - 1].scale.set(p, -first * inverse);
            self.cross_scale.set(p, coupling * inverse);
        } else {
            for part in &mut self.parts {
                let diagonal = part.diagonal(p);
                // A diagonal that has overflowed gives a scale that is no number, so that the solve reports it.
                part.scale.set(p, diagonal.gate(p.all(1.0) / diagonal) + diagonal * p.zero());
            }
        });
    }
}
