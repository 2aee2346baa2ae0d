//! The viscous force of (2.16), and the heat that it makes:
//!
//! ```text
//! V u = div(η(∇u + ∇uᵀ)) + ∇(λ div u)
//! Φ   = 2η Σ e_aa² + λ (div u)² + the cell's part of η e_shear² on each of its edges
//! ```
//!
//! Normal strains live in cells and shear strains on edges. V and Φ use the same η, so that
//! Σ Φ = −Σ u · V u: what the flow loses, the cells gain.
//!
//! A body of revolution has one more normal strain, the hoop strain e = v/r. Its stress adds 2η (e_rr − e)/r to the
//! radial force.

use crate::grid::{At, Axes, Block, Field, Lanes, RADIAL, Stored, axis_pairs, pair_index, unrolled};

pub(crate) struct Viscosity<const D: usize, T> {
    /// η and λ in cells.
    pub shear: Field<T>,
    pub second: Field<T>,
    /// η on the edges of each pair of axes, with the walls' no-slip factor.
    pub edge: [Field<T>; D],
    pub axes: Axes<D>,
}

impl<const D: usize, T: Stored> Viscosity<D, T> {
    pub fn new(block: &Block, axes: Axes<D>) -> Self {
        Self { shear: block.field(), second: block.field(), edge: block.fields(), axes }
    }

    /// 2η + λ.
    #[inline(always)]
    pub fn longitudinal<V: Lanes>(&self, p: At<V>) -> V {
        self.shear.at(p) * 2.0 + self.second.at(p)
    }

    #[inline(always)]
    fn hoop_strain<V: Lanes>(&self, u: &[Field<T>; D], p: At<V>) -> V {
        self.axes.over_cell_radius((u[RADIAL].at(p) + u[RADIAL].at(p.ahead(RADIAL))) * 0.5, p)
    }

    /// η (e_rr − e), which is half of what the radial stress has over the hoop stress.
    #[inline(always)]
    fn radial_excess<V: Lanes>(&self, u: &[Field<T>; D], p: At<V>) -> V {
        self.shear.at(p) * (self.axes.along(RADIAL).derivative(&u[RADIAL], p) - self.hoop_strain(u, p))
    }

    #[inline(always)]
    fn dilation<V: Lanes>(&self, u: &[Field<T>; D], p: At<V>) -> V {
        let mut sum = self.axes.along(0).divergence(&u[0], p);
        for a in 1..D {
            sum += self.axes.along(a).divergence(&u[a], p);
        }
        sum
    }

    #[inline(always)]
    fn normal_stress<V: Lanes>(&self, u: &[Field<T>; D], a: usize, p: At<V>) -> V {
        let half = self.shear.at(p) * self.axes.along(a).derivative(&u[a], p);
        self.second.at(p).mul_add(self.dilation(u, p), half + half)
    }

    #[inline(always)]
    fn shear_strain<V: Lanes>(&self, u: &[Field<T>; D], [a, b]: [usize; 2], p: At<V>) -> V {
        let along_a = self.axes.along(a);
        along_a.add_gradient(self.axes.along(b).gradient(&u[a], p), along_a.jump(&u[b], p), p)
    }

    #[inline(always)]
    fn shear_stress<V: Lanes>(&self, u: &[Field<T>; D], [a, b]: [usize; 2], p: At<V>) -> V {
        self.edge[pair_index(a, b)].at(p) * self.shear_strain(u, [a, b], p)
    }

    /// V u on the faces at `p`.
    #[inline(always)]
    pub fn force<V: Lanes>(&self, u: &[Field<T>; D], p: At<V>) -> [V; D] {
        let mut force = [p.zero(); D];
        unrolled!(for a in 0..D => {
            let axis = self.axes.along(a);
            force[a] = axis.gradient_of(self.normal_stress(u, a, p) - self.normal_stress(u, a, p - axis), p);
        });
        if self.axes.may_be_round(p) {
            let in_cells = [self.radial_excess(u, p.behind(RADIAL)), self.radial_excess(u, p)];
            force[RADIAL] += self.axes.over_face_radius(self.axes.along(RADIAL).face_sum_of(in_cells, p), p);
        }
        unrolled!(for pair in 0..axis_pairs(D).len() => {
            let [a, b] = axis_pairs(D)[pair];
            let (stress, along_a, along_b) = (self.shear_stress(u, [a, b], p), self.axes.along(a), self.axes.along(b));
            let (above_b, above_a) = (self.shear_stress(u, [a, b], p + along_b), self.shear_stress(u, [a, b], p + along_a));
            force[a] = along_b.add_divergence(force[a], [stress, above_b], p);
            force[b] = along_a.add_divergence(force[b], [stress, above_a], p);
        });
        force
    }

    #[inline(always)]
    fn edge_heating<V: Lanes>(&self, per_cell: &[Field<T>; D], u: &[Field<T>; D], pair: usize, p: At<V>) -> V {
        let strain = self.shear_strain(u, axis_pairs(D)[pair], p);
        per_cell[pair].at(p) * strain * strain
    }

    /// Φ in the cell at `p`. `per_cell` is each edge's η over the number of fluid cells around it.
    #[inline(always)]
    pub fn heating<V: Lanes>(&self, per_cell: &[Field<T>; D], u: &[Field<T>; D], p: At<V>) -> V {
        let (p, mut heating) = (p.prefetching::<D>(), p.zero());
        for a in 0..D {
            heating = self.normal_stress(u, a, p).mul_add(self.axes.along(a).derivative(&u[a], p), heating);
        }
        if self.axes.may_be_round(p) {
            let strain = self.hoop_strain(u, p);
            heating += (self.shear.at(p) * strain * 2.0 + self.second.at(p) * self.dilation(u, p)) * strain;
        }
        unrolled!(for pair in 0..axis_pairs(D).len() => {
            let [a, b] = axis_pairs(D)[pair];
            let (along_a, along_b) = (self.axes.along(a), self.axes.along(b));
            let low = along_a.cell_sum([self.edge_heating(per_cell, u, pair, p), self.edge_heating(per_cell, u, pair, p + along_a)], p);
            let far = [self.edge_heating(per_cell, u, pair, p + along_b), self.edge_heating(per_cell, u, pair, p + along_a + along_b)];
            heating += along_b.cell_sum([low, along_a.cell_sum(far, p)], p);
        });
        heating
    }
}
