//! |∇v|² with v = 1/ρ, which the kinetic limit needs.
//!
//! A flux j has the speed j v̂ on a face, with the same face density that carries the mass. So a limited cell resists
//! it by w (Δv̂)²/(h |∇v|). The fourth-order v̂ overshoots beside a steep foot. With ṽ for v̂ clipped to the range of its two
//! cells, each component is therefore taken as
//!
//! ```text
//! h ∇v = (Δv̂)²/Δṽ
//! ```
//!
//! The resistances of the cells then add up to w Δv on any grid. In the vapour just beyond the foot, small wiggles of the
//! density would switch the limit on and off. So a cell counts as at least a fraction as steep as its neighbours.

use super::residual::{Intermediates, Scratch};
use crate::grid::{Field, Stencil, sweep};
use crate::real::Real;
use crate::scheme::Problem;
use crate::scheme::terms::advection::{Advected, Upwinding, log_jump};

/// Δṽ counts as at least this fraction of Δv̂.
const LEAST_MONOTONE_FRACTION: f64 = 0.5;
/// That fraction, and over how many cells it is handed on.
const NEIGHBOUR_FRACTION: f64 = 0.14;
const NEIGHBOURS: usize = 2;

impl<const D: usize> Problem<D> {
    /// The limit acts only where there may be an interface.
    pub(super) fn has_kinetic_limit(&self) -> bool {
        self.model.kinetic_limit.is_some() && !self.solves_for_pressure()
    }
}

/// Returns |∇v|² for a `density`, and fills its ghosts.
pub(super) fn find_steepness_squared<'a, const D: usize>(
    problem: &Problem<D>,
    (density, upwinding): (&mut Field, Upwinding<D>),
    (terms, scratch): (&mut Intermediates<D>, &'a mut Scratch<D>),
) -> &'a Field {
    let (model, interior, block) = (&problem.model, &problem.geometry.interior_faces, problem.block());
    let (log_density, log_jumps) = (&mut scratch.in_cells, &mut terms.log_jumps);
    sweep!(f64, problem.active(), |p| log_density.set(p, density.at(p).ln()));
    block.exchange([&mut *density, &mut *log_density], Stencil::Star);
    sweep!(f64, problem.active(), |p| for a in 0..D {
        log_jumps[a].set(p, log_jump(problem, log_density, a, p));
    });
    block.exchange(&mut *log_jumps, Stencil::Star);

    let cells = Advected { density, entropy: density, upwinding, log_jumps };
    let face_densities = &mut scratch.on_faces;
    for (a, on_faces) in face_densities.iter_mut().enumerate() {
        sweep!(f64, problem.active(), |p| {
            on_faces.set(p, interior[a].at(p).select_or_zero(cells.on_face(model.solver.advection, a, p)[0]));
        });
    }
    block.exchange(&mut *face_densities, Stencil::Star);

    let steepness_squared = &mut scratch.in_cells;
    sweep!(f64, problem.active(), |p| {
        let (own, mut sum) = (density.at(p), p.zero());
        for (a, axis) in problem.axes.iter().enumerate() {
            let low = volumes(problem, face_densities[a].at(p), [own, density.at(p - axis)]);
            let high = volumes(problem, face_densities[a].at(p + axis), [own, density.at(p + axis)]);
            let (slope, monotone) =
                (axis.derivative_of([low[0], high[0]], p).abs(), axis.derivative_of([low[1], high[1]], p).abs());
            let steepness = slope.select_or_zero(slope * slope / monotone.max(slope * LEAST_MONOTONE_FRACTION));
            sum += steepness * steepness;
        }
        steepness_squared.set(p, problem.geometry.fluid.at(p).select_or_zero(sum));
    });
    let earlier = &mut face_densities[0];
    for _ in 0..NEIGHBOURS {
        block.exchange([&mut *steepness_squared], Stencil::Star);
        earlier.copy_from(steepness_squared);
        sweep!(f64, problem.active(), |p| {
            let mut steepest = p.zero();
            for (a, axis) in problem.axes.iter().enumerate() {
                let low = interior[a].at(p).select_or_zero(earlier.at(p - axis));
                steepest = steepest.max(low).max(interior[a].at(p + axis).select_or_zero(earlier.at(p + axis)));
            }
            steepness_squared.set(p, earlier.at(p).max(steepest * NEIGHBOUR_FRACTION.powi(2)));
        });
    }
    steepness_squared
}

/// v̂ and ṽ on a face between a cell and its neighbour. A closed face has no density, and takes the cell's own.
#[inline(always)]
fn volumes<const D: usize, V: Real>(problem: &Problem<D>, on_face: V, [own, neighbour]: [V; 2]) -> [V; 2] {
    let (fluid, on_face) = (&problem.model.fluid, on_face.select(on_face, own));
    let clipped = on_face.max(own.min(neighbour)).min(own.max(neighbour));
    [fluid.mass_density(on_face).recip(), fluid.mass_density(clipped).recip()]
}
