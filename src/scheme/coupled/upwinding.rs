//! The preconditioner's advection, by upwinding with the predictor's flux F:
//!
//! ```text
//! momentum   C δu   = M (D(F upwind δu) − δu D F)
//! mass       N δn   = δt D(F upwind(δn/n))
//! heat       C_T δT = c_v/n (D(F upwind δT) − δT D F)
//! ```
//!
//! Each makes its cycle dearer, so it is left out of a step in which it is small.

use super::preconditioner::Preconditioner;
use crate::grid::{Field, Lanes, Reach, sweep};
use crate::linear::Scalar;
use crate::scheme::Step;

/// Advection matters if the fastest flow crosses this many cells in a step, and outruns diffusion by this factor.
const COURANT_NUMBER: f64 = 2.0;
const PECLET_NUMBER: f64 = 3.0;
/// That of mass matters only from a larger Courant number, and in one phase only if the pressure changes the density
/// by this share.
const MASS_COURANT_NUMBER: f64 = 10.0;
const COMPRESSION: f64 = 0.02;

impl<const D: usize> Step<'_, D> {
    /// Whether advection matters against the step, and against a diffusion at this speed.
    fn advects(&self, diffusion_speed: f64) -> bool {
        let scales = &self.problem.scales;
        scales.largest_speed > (COURANT_NUMBER * scales.spacing / self.dt).max(PECLET_NUMBER * diffusion_speed)
    }
}

impl<const D: usize> Preconditioner<D> {
    pub(super) fn upwind_momentum(&mut self, step: &Step<D>, flux: &[Field; D]) {
        let (problem, components) = (step.problem, &mut self.momentum.multigrid.finest.components);
        let is_on = step.advects(problem.scales.medium.diffusivities()[0] / problem.scales.pore_width);
        components.iter_mut().for_each(|component| component.advection.is_on = is_on);
        if !is_on {
            return;
        }
        let scale = problem.model.fluid.constants.molar_mass * problem.min_spacing_squared;
        for (along, Scalar { diffusion, advection, .. }, is_unknown) in
            itertools::izip!(problem.axes.iter(), &mut *components, problem.geometry.unknown_faces())
        {
            for (across, flux, through) in itertools::izip!(problem.axes.iter(), flux, &mut advection.flux) {
                sweep!(f32, problem.active(), |p| {
                    let (high, scale) = (p + across, p.all(scale * across.inverse_spacing));
                    let (below, above) = (along.on_face(flux, p) * scale, along.on_face(flux, high) * scale);
                    through.set(p, below * is_unknown.at(p) * is_unknown.at(p - across));
                    // What enters from a face of known velocity brings no correction with it.
                    let known = is_unknown.at(p - across).if_positive(p.zero(), below.at_least(p.zero()))
                        + is_unknown.at(high).if_positive(p.zero(), (-above).at_least(p.zero()));
                    diffusion.reaction.add(p, is_unknown.at(p).gate(known));
                });
            }
        }
        problem
            .block()
            .exchange(components.iter_mut().flat_map(|component| component.advection.fields()), Reach::Faces);
    }

    pub(super) fn upwind_mass(&mut self, step: &Step<D>, flux: &[Field; D], density: &Field) {
        let (problem, pair) = (step.problem, &mut self.mass.multigrid.finest);
        let scales = &problem.scales;
        let is_compressed =
            !problem.solves_for_pressure() || scales.least_pressure_range > COMPRESSION * scales.medium.bulk_modulus;
        pair.advection.is_on = is_compressed && scales.largest_speed * step.dt > MASS_COURANT_NUMBER * scales.spacing;
        if !pair.advection.is_on {
            return;
        }
        for (a, axis) in problem.axes.iter().enumerate() {
            sweep!(f32, problem.active(), |p| {
                let upwind = flux[a].at(p).if_positive(
                    density.at(p - axis) / pair.coupling.at(p - axis),
                    density.at(p) / pair.coupling.at(p),
                );
                let courant = axis.per_length(p, flux[a].at(p) / upwind * p.all(step.dt));
                pair.advection.flux[a].set(p, problem.geometry.interior_faces[a].at(p).gate(courant));
            });
        }
        problem.block().exchange(&mut pair.advection.flux, Reach::Faces);
        sweep!(f32, problem.active(), |p| {
            let mut divergence = p.zero();
            for (a, courant) in pair.advection.flux.iter().enumerate() {
                divergence += courant.at(p.ahead(a)) - courant.at(p);
            }
            pair.flux_divergence.set(p, divergence);
            pair.advection_factor.set(p, self.viscous_stiffness.at(p) * pair.coupling.at(p) * pair.coupling.at(p));
        });
        for face in problem.geometry.open_faces() {
            let outflow =
                (face.outward * flux[face.axis][face.face]).max(0.0) * problem.axes.along(face.axis).inverse_spacing;
            pair.flux_divergence[face.cell] +=
                (step.dt * outflow / density[face.cell]) as f32 * pair.coupling[face.cell];
        }
    }

    pub(super) fn upwind_heat(&mut self, step: &Step<D>, flux: &[Field; D], density: &Field) {
        let (problem, Scalar { diffusion, advection, .. }) = (step.problem, &mut self.heat.multigrid.finest);
        advection.is_on = step.advects(problem.scales.medium.diffusivities()[1] / problem.scales.extent);
        if !advection.is_on {
            return;
        }
        // h² c_v/n is δt/(n × the update's scale).
        let scale = &self.update_scale;
        for (a, axis) in problem.axes.iter().enumerate() {
            sweep!(f32, problem.active(), |p| {
                let carried = axis.per_length(p, flux[a].at(p) * p.all(step.dt)) / (density.at(p) * scale.at(p));
                advection.flux[a].set(p, problem.geometry.interior_faces[a].at(p).gate(carried));
            });
        }
        // Without this term, a coarse cell beside an inflow would lose its advection, and the cycle would diverge.
        for face in problem.geometry.open_faces() {
            let inflow =
                (-face.outward * flux[face.axis][face.face]).max(0.0) * problem.axes.along(face.axis).inverse_spacing;
            diffusion.reaction[face.cell] += (step.dt * inflow / density[face.cell]) as f32 / scale[face.cell];
        }
        problem.block().exchange(&mut advection.flux, Reach::Faces);
    }
}
