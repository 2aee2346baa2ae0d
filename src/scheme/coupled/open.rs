//! The coupled residual's terms on open faces. Each is added after the kernel that it completes.
//!
//! ```text
//! F = n̂ u        force = ½ M n̂ g + (p_C − p_R) outward/h + a correction of the convection
//! ```
//!
//! `boundary/opening.rs` defines n̂, ŝ and both pressures. Each term is half of a whole face's, since the face
//! has half a control volume.

use super::unknowns::Unknowns;
use crate::grid::Field;
use crate::scheme::boundary::opening::{Crossing, InnerCell};
use crate::scheme::{Inflow, State, Step};

/// The fields on faces that the open ones need a value in.
pub(super) struct Faces<'a, const D: usize> {
    pub flux: &'a mut [Field; D],
    pub entropy: &'a mut [Field; D],
    pub force: &'a mut [Field; D],
}

/// Sets F, ŝ and the force, and `crossings`. Returns this rank's inflow rates of moles, energy, entropy
/// and work, per cell volume.
pub(super) fn set_open_face_terms<const D: usize>(
    step: &Step<D>,
    x: &Unknowns<D>,
    [potential, entropy]: [&Field; 2],
    faces: Faces<D>,
    crossings: &mut Vec<Crossing>,
) -> Inflow {
    let (problem, mut rates) = (step.problem, Inflow::default());
    let molar_mass = problem.model.fluid.constants.molar_mass;
    crossings.clear();
    for face in problem.geometry.open_faces() {
        let (a, cell, u) = (face.axis, face.cell, x.velocity[face.axis][face.face]);
        let (temperature, potential, inverse_spacing) =
            (x.temperature[cell], potential[cell], problem.axes.along(a).inverse_spacing);
        let pressure = problem.pressure_at_opening(&x.density, temperature, potential, cell);
        let inside = InnerCell { density: x.density[cell], temperature, potential, entropy: entropy[cell], pressure };
        let crossing = step.crossing(face, inside, face.outward * u);
        let (flux, inward) = (crossing.density * u, -face.outward * inverse_spacing);

        // The kernel convects across the outer half of the control volume too, which is not there.
        let convection = 0.25 * molar_mass * flux * u * inward;
        let weight = 0.5 * molar_mass * crossing.density * problem.acceleration[a];
        faces.force[a][face.face] = convection + weight - crossing.pressure_difference * inward;
        faces.flux[a][face.face] = flux;
        faces.entropy[a][face.face] = crossing.entropy;

        rates.moles[problem.model.conditions[face.condition].wall] += flux * inward;
        rates.energy += (crossing.enthalpy * u + 0.5 * molar_mass * flux * u * u) * inward;
        rates.entropy += crossing.entropy * u * inward;
        // The conservative update counts the body force's work on the whole control volume.
        rates.work -= weight * u;
        crossings.push(crossing);
    }
    rates
}

/// Keeps mass out of the cells beyond, and takes the inlets' residuals as forces from outside. Returns
/// their power on this rank, per cell volume.
pub(super) fn apply_open_face_constraints<const D: usize>(
    step: &Step<D>,
    [u, old]: [&[Field; D]; 2],
    losses: &mut [Field; D],
    new: &mut State<D>,
    r: &mut Unknowns<D, f32>,
) -> f64 {
    let mut power = 0.0;
    for face in step.problem.geometry.open_faces() {
        let (a, at) = (face.axis, face.face);
        (new.density[face.outside], r.density[face.outside]) = (step.base_density[face.outside], 0.0);
        if face.has_given_velocity {
            let inertia = step.inertia_factor * (step.base_density[face.cell] + step.base_density[face.outside]);
            let damping = 0.5 * inertia * (u[a][at] - old[a][at]).powi(2);
            power -= losses[a][at] - damping;
            (losses[a][at], r.velocity[a][at]) = (damping, 0.0);
        }
        // The cell takes both halves.
        losses[a][at] *= 2.0;
    }
    power
}

/// Adds the heat of mixing in a step to `energy`.
pub(super) fn add_mixing_heat<const D: usize>(
    step: &Step<D>,
    u: &[Field; D],
    crossings: &[Crossing],
    energy: &mut Field,
) {
    for (face, crossing) in step.problem.geometry.open_faces().iter().zip(crossings) {
        let inverse_spacing = step.problem.axes.along(face.axis).inverse_spacing;
        energy[face.cell] += step.dt * crossing.heat * u[face.axis][face.face].abs() * inverse_spacing;
    }
}
