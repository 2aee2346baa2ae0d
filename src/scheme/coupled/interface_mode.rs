//! The scaling that lets multigrid see an interface move.
//!
//! Shifting an interface changes n in proportion to |∇n|, and costs almost no energy: in H = μ_n + ν − D c G, the
//! negative μ_n cancels the capillary term. A δn that is constant over a coarse cell cannot show that. So the pair
//! solves for y = δn/φ, where
//!
//! ```text
//! φ = RT/μ_n,convex + 3 ℓ |∇n|          ℓ² = c n_max/RT
//! φ H φ y = φ (H φ) y − D(c φ_L φ_R G y)
//! ```
//!
//! The first term of φ is how a bulk phase answers a uniform change of μ. The reaction term φ H φ has both signs in an
//! interface, and nearly cancels over a coarse cell. The coarse levels keep it above a positive floor.

use super::preconditioner::Preconditioner;
use super::unknowns::Unknowns;
use crate::grid::{Lanes, Reach, sweep};
use crate::scheme::Problem;
use crate::thermo::{GAS_CONSTANT, Real};

/// The weight of the gradient in φ.
const GRADIENT_WEIGHT: f64 = 3.0;
/// The floor is this share of what the bulk's term of φ alone would give.
const FLOOR_SHARE: f64 = 0.5;

impl<const D: usize> Preconditioner<D> {
    /// Sets the pair's coupling to φ/n_max, or to one where no interface is resolved.
    pub(super) fn find_interface_mode(&mut self, problem: &Problem<D>, x: &Unknowns<D>) {
        let (pair, fluid) = (&mut self.mass.multigrid.finest, &problem.model.fluid);
        pair.has_floor = !problem.solves_for_pressure();
        if !pair.has_floor {
            return pair.coupling.copy_from(&problem.geometry.fluid);
        }
        sweep!(f64, problem.active(), |p| {
            let (n, isotherm) = (x.density.at(p), fluid.at(x.temperature.at(p)));
            let (thermal, gradient_squared) =
                (isotherm.temperature * GAS_CONSTANT, problem.geometry.gradient_squared(&problem.axes, &x.density, p));
            let bulk = thermal / (isotherm.convex_potential_by_density(n) * problem.densest());
            let shifted = (gradient_squared * isotherm.influence.value / (thermal * problem.densest())).square_root();
            pair.coupling.set(p, problem.geometry.fluid.at(p).gate(bulk + shifted * GRADIENT_WEIGHT));
            pair.floor.set(p, bulk * FLOOR_SHARE);
        });
        problem.block().exchange([&mut pair.coupling], Reach::Faces);
    }

    /// Turns H into φ H φ, with the stiffness of the walls' energy. The floor holds its factor of |μ_n| φ so far.
    pub(super) fn scale_by_interface_mode(&mut self, problem: &Problem<D>, x: &Unknowns<D>) {
        let pair = &mut self.mass.multigrid.finest;
        if !pair.has_floor {
            return;
        }
        for (cell, wall) in problem.geometry.wetting.stiffnesses(&x.density) {
            pair.second.reaction[cell] += wall as f32;
        }
        sweep!(f32, problem.active(), |p| {
            let (mode, viscous, mut weights) = (pair.coupling.at(p), self.viscous_stiffness.at(p), p.zero());
            for (axis, weight) in problem.axes.iter().zip(&pair.second.weight) {
                weights += weight.at(p) * pair.coupling.at(p - axis) + weight.at(p + axis) * pair.coupling.at(p + axis);
            }
            let floor = pair.floor.at(p) * (pair.second.reaction.at(p) - viscous).magnitude() + viscous * mode;
            // The smoother needs a positive diagonal, even where the fluid is unstable.
            let reaction = pair.second.product(&pair.coupling, p).at_least(weights * p.all(-0.5));
            pair.floor.set(p, mode * floor);
            pair.second.reaction.set(p, mode * reaction);
        });
        for (a, weight) in pair.second.weight.iter_mut().enumerate() {
            sweep!(f32, problem.active(), |p| weight
                .set(p, weight.at(p) * pair.coupling.at(p) * pair.coupling.at(p.behind(a))));
        }
        problem.block().exchange(&mut pair.second.weight, Reach::Faces);
    }
}
