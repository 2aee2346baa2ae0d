//! |∇v|² with v = 1/ρ, which the kinetic limit needs. A flux j through a face has the speed j v̂, with the same face
//! density that carries the mass. So v̂ is what is differenced, and the resistance then adds up to the same on any cells.

use super::residual::{Intermediates, Scratch, find_local_values};
use super::unknowns::Unknowns;
use crate::grid::{Field, Stencil, sweep};
use crate::real::Real;
use crate::scheme::Problem;
use crate::scheme::terms::advection::{Advected, log_jump};

/// Returns |∇v|² at `x`, and fills the ghosts of `x`. The second argument is what `Advected` needs for upwinding.
pub(super) fn find_steepness_squared<'a, const D: usize>(
    problem: &Problem<D>,
    (upwind_velocity, centred_speed): (&[Field; D], f64),
    x: &mut Unknowns<D>,
    (terms, scratch): (&mut Intermediates<D>, &'a mut Scratch<D>),
) -> &'a Field {
    let (model, interior) = (&problem.model, &problem.geometry.interior_faces);
    let log_density = &mut scratch.in_cells;
    find_local_values(problem, x, terms, log_density);
    let log_jumps = &mut terms.log_jumps;
    sweep!(f64, problem.active(), |p| for a in 0..D {
        log_jumps[a].set(p, log_jump(problem, log_density, a, p));
    });
    problem.block().exchange(&mut *log_jumps, Stencil::Star);

    let cells = Advected { density: &x.density, entropy: &x.density, upwind_velocity, centred_speed, log_jumps };
    let volumes = &mut scratch.on_faces;
    for (a, volume) in volumes.iter_mut().enumerate() {
        sweep!(f64, problem.active(), |p| {
            let density = model.fluid.mass_density(cells.on_face(model.solver.advection, a, p)[0]);
            volume.set(p, interior[a].at(p).select_or_zero(density.recip()));
        });
    }
    problem.block().exchange(&mut *volumes, Stencil::Star);

    let steepness_squared = &mut scratch.in_cells;
    sweep!(f64, problem.active(), |p| {
        let (own, mut sum) = (model.fluid.mass_density(x.density.at(p)).recip(), p.zero());
        for (a, axis) in problem.axes.iter().enumerate() {
            // A closed face has the cell's own value.
            let low = interior[a].at(p).select(volumes[a].at(p), own);
            let slope = axis.derivative_of([low, interior[a].at(p + axis).select(volumes[a].at(p + axis), own)], p);
            sum += slope * slope;
        }
        steepness_squared.set(p, problem.geometry.fluid.at(p).select_or_zero(sum));
    });
    steepness_squared
}
