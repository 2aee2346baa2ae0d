//! An approximate inverse of the step's Jacobian: one multigrid cycle for each of three systems.
//!
//! ```text
//! u¹ = (ρ/δt − V)⁻¹ r_u                       q = r_n − δt D(n̂ u¹)
//! A ψ + δn = q                                A = −δt² D(n̂²/ρ G)
//! ψ − (|μ_n| + ν − D c G) δn = −ν q           ν = (2η + λ)/(n² δt)
//! δu = u¹ − δt n̂/ρ G ψ
//! δT = (c_v/δt − D Θ G)⁻¹ (r_T − T p_T D δu)
//! ```
//!
//! ψ is the correction of μ, with a viscous part. μ_n is ∂μ_bulk/∂n, and p_T is ∂p/∂T.
//! The terms in ν carry the viscosity into the pressure, without
//! which long steps would stall. The coefficients are those of the predictor.
//!
//! The heat equation's D δu is corrected for the residual of the mass cycle. In a long step that residual
//! would otherwise act as heating by compression, and cause a large error in a liquid's pressure.

use super::residual::{Equations, Intermediates};
use super::unknowns::Unknowns;
use crate::grid::{At, Field, Lanes, Reach, sweep};
use crate::linear::{Depth, Hierarchy, Multigrid, Vector};
use crate::scheme::terms::mass::{DENSITY, POTENTIAL, potential_density_multigrid};
use crate::scheme::{Problem, Stage, State, Step, Stopwatch};
use crate::thermo::Real;

/// About an interface's thickness, in m. It only weighs the three unknowns against each other.
const LENGTH: f64 = 2e-9;

pub(super) struct Preconditioner<const D: usize> {
    momentum: Multigrid<D, D, false>,
    mass: Multigrid<D, 2, true>,
    heat: Multigrid<D, 1, false>,
    hierarchy: Hierarchy<D>,
    /// δt n̂/h and δt n̂/(ρh) on faces.
    flux_coefficient: Vector<D>,
    gradient_coefficient: Vector<D>,
    /// 1/(n δt).
    rate_scale: Field<f32>,
    /// ν.
    viscous_stiffness: Field<f32>,
    /// h² T p_T.
    compression_heating: Field<f32>,
    /// The solution (ψ, δn). During the cycle, δn is swapped with the correction's density to avoid a copy.
    pair: Vector<2>,
    /// δt/(h² c_v), which turns h² r_T into the change of T that the conservative update would make.
    pub update_scale: Field<f32>,
    /// The square of a correction times the square of its weight is an energy per volume.
    pub weights: Weights,
}

pub(super) struct Weights {
    pub density: Field<f32>,
    pub velocity: Field<f32>,
    pub temperature: Field<f32>,
}

impl<const D: usize> Preconditioner<D> {
    pub fn new(problem: &Problem<D>) -> Self {
        let (block, hierarchy) = (problem.block(), Hierarchy::new(&problem.grid, Depth::Global));
        let [rate_scale, viscous_stiffness, compression_heating, update_scale, density, velocity, temperature] =
            block.fields();
        Self {
            momentum: Multigrid::new(block, &hierarchy),
            mass: potential_density_multigrid(problem, &hierarchy),
            heat: Multigrid::new(block, &hierarchy),
            hierarchy,
            flux_coefficient: block.fields(),
            gradient_coefficient: block.fields(),
            rate_scale,
            viscous_stiffness,
            compression_heating,
            pair: block.fields(),
            update_scale,
            weights: Weights { density, velocity, temperature },
        }
    }

    /// Takes the coefficients at `x`, where the equations have just been evaluated.
    pub fn assemble(&mut self, equations: &Equations<D>, x: &Unknowns<D>, terms: &Intermediates<D>, new: &State<D>) {
        let (step, block) = (&equations.step, equations.step.problem.block());
        step.assemble_viscosity(&mut self.momentum, None);
        step.assemble_conduction(&mut self.heat);
        self.assemble_faces(equations, x, terms, new);
        self.assemble_cells(equations, x, new);
        self.momentum.prepare(block, &self.hierarchy);
        self.mass.prepare(block, &self.hierarchy);
        self.heat.prepare(block, &self.hierarchy);
    }

    fn assemble_faces(&mut self, equations: &Equations<D>, x: &Unknowns<D>, terms: &Intermediates<D>, new: &State<D>) {
        let (step, problem) = (&equations.step, equations.step.problem);
        let cells = terms.advected(equations.upwind_velocity, x, new);
        for (a, axis) in problem.axes.iter().enumerate() {
            sweep!(f64, problem.active(), |p| {
                let dt_over_density = step.dt_over_density(a, p);
                let density = dt_over_density.gate(cells.on_face(problem.model.solver.advection, a, p)[0]);
                step.set_pair_weights(&mut self.mass.finest, [density, dt_over_density], &terms.influence, a, p);
                self.flux_coefficient[a].set(p, axis.per_length(p, density * step.dt));
                self.gradient_coefficient[a].set(p, axis.per_length(p, density * dt_over_density));
            });
        }
        self.assemble_open_faces(step, x, terms);
        let weights = self.mass.finest.parts.iter_mut().flat_map(|part| &mut part.weight);
        problem
            .block()
            .exchange(weights.chain(&mut self.flux_coefficient).chain(&mut self.gradient_coefficient), Reach::Faces);
        self.mass.weights_changed();
    }

    /// ψ is zero beyond an open face. A change in the cell's ψ pushes with the cell's own density.
    fn assemble_open_faces(&mut self, step: &Step<D>, x: &Unknowns<D>, terms: &Intermediates<D>) {
        let (problem, pair) = (step.problem, &mut self.mass.finest);
        let (faces, flow) = (problem.geometry.open_faces(), &mut pair.parts[POTENTIAL]);
        pair.has_dirichlet = problem.geometry.openings.as_ref().is_some_and(|openings| openings.has_free_faces);
        faces.iter().for_each(|face| flow.dirichlet[face.cell] = 0.0);
        for (face, crossing) in faces.iter().zip(&terms.crossings).filter(|(face, _)| !face.has_given_velocity) {
            let per_length = step.dt * problem.axes.along(face.axis).inverse_spacing;
            let mass = 0.5 * problem.model.fluid.constants.molar_mass * step.base_density[face.cell];
            let (flux_coefficient, gradient_coefficient) =
                (per_length * crossing.density, per_length * x.density[face.cell] / mass);
            self.flux_coefficient[face.axis][face.face] = flux_coefficient as f32;
            self.gradient_coefficient[face.axis][face.face] = gradient_coefficient as f32;
            flow.dirichlet[face.cell] += (flux_coefficient * gradient_coefficient) as f32;
            flow.reaction[face.cell] = flow.dirichlet[face.cell];
        }
    }

    fn assemble_cells(&mut self, equations: &Equations<D>, x: &Unknowns<D>, new: &State<D>) {
        let (step, problem, dt) = (&equations.step, equations.step.problem, equations.step.dt);
        let (viscosity, [heat], fluid) = (&step.transport.viscosity, &mut self.heat.finest.parts, &problem.model.fluid);
        let (stiffness, per_area) = (&mut self.mass.finest.parts[DENSITY].reaction, dt / (LENGTH * LENGTH));
        sweep!(f64, problem.active(), |p| {
            let (n, temperature, is_fluid) = (x.density.at(p), x.temperature.at(p), problem.geometry.fluid.at(p));
            let (isotherm, shear, per_density) = (fluid.at(temperature), viscosity.shear.at(p), n.inverse());
            let [_, heat_capacity] = problem.caloric(&x.density, new.attraction_log.at(p), isotherm, p);
            let (by_density, convex) =
                (isotherm.pressure_by_density(n) * per_density, isotherm.convex_potential_by_density(n));
            let compression_heating = temperature * isotherm.pressure_by_temperature(n) * problem.min_spacing_squared;
            let viscous_stiffness = (shear * 2.0 + viscosity.second.at(p)) * per_density * per_density * (1.0 / dt);
            let reaction = step.heat_capacity_term(heat_capacity.magnitude(), p);
            let thermal = (heat_capacity.magnitude() + step.transport.conductivity.at(p) * per_area) / temperature;

            stiffness.set(p, is_fluid.gate(by_density.magnitude() + viscous_stiffness));
            heat.reaction.set(p, reaction + heat.dirichlet.at(p));
            self.rate_scale.set(p, per_density * (1.0 / dt));
            self.viscous_stiffness.set(p, viscous_stiffness);
            self.compression_heating.set(p, is_fluid.gate(compression_heating));
            self.update_scale.set(p, reaction.gate(reaction.inverse()));
            self.weights.density.set(p, convex.square_root());
            self.weights.velocity.set(p, (shear * per_area + n * fluid.constants.molar_mass).square_root());
            self.weights.temperature.set(p, thermal.square_root());
        });
        for face in problem.geometry.open_faces() {
            self.weights.velocity[face.outside] = self.weights.velocity[face.cell];
        }
        for (cell, wall) in problem.geometry.wetting.convex_stiffnesses(&x.density) {
            stiffness[cell] += wall as f32;
        }
    }

    /// Sets the correction `d` for the residuals `r`. It writes over them.
    pub fn apply(
        &mut self,
        problem: &Problem<D>,
        stopwatch: &mut Stopwatch,
        r: &mut Unknowns<D, f32>,
        d: &mut Unknowns<D, f32>,
    ) {
        let (block, hierarchy, solution) = (problem.block(), &mut self.hierarchy, &mut self.pair);
        self.momentum.precondition(block, hierarchy, &r.velocity, &mut d.velocity);
        block.exchange(&mut d.velocity, Reach::Faces);
        stopwatch.lap(Stage::Momentum);

        let right_side = r.velocity.first_chunk_mut().expect("there are at least two axes");
        sweep!(f32, block.active(), |p| {
            let q =
                problem.geometry.fluid.at(p).gate(r.density.at(p) - outflow(&self.flux_coefficient, &d.velocity, p));
            right_side[DENSITY].set(p, -self.viscous_stiffness.at(p) * q);
            right_side[POTENTIAL].set(p, q);
        });
        std::mem::swap(&mut d.density, &mut solution[DENSITY]);
        self.mass.precondition(block, hierarchy, right_side, solution);
        std::mem::swap(&mut d.density, &mut solution[DENSITY]);
        let potential = &mut solution[POTENTIAL];
        block.exchange([&mut *potential], Reach::Faces);
        stopwatch.lap(Stage::Mass);

        // Each cell finds δu on its upper faces too, before their owners have changed them. That saves an exchange.
        sweep!(f32, block.active(), |p| {
            let (mut expansion, mut leftover) = (p.zero(), r.density.at(p) - d.density.at(p));
            for (a, axis) in problem.axes.iter().enumerate() {
                let (high, u, coefficient) = (p + axis, &mut d.velocity[a], &self.gradient_coefficient[a]);
                let below = u.at(p) + coefficient.at(p) * (potential.at(p - axis) - potential.at(p));
                let above = u.at(high) + coefficient.at(high) * (potential.at(p) - potential.at(high));
                expansion += axis.per_length(p, above - below);
                leftover -= self.flux_coefficient[a].at(high) * above - self.flux_coefficient[a].at(p) * below;
                u.set(p, below);
            }
            r.temperature.add(p, -self.compression_heating.at(p) * (expansion + leftover * self.rate_scale.at(p)));
        });
        let (right_side, solution) = (std::array::from_ref(&r.temperature), std::array::from_mut(&mut d.temperature));
        self.heat.precondition(block, hierarchy, right_side, solution);
        stopwatch.lap(Stage::Heat);
    }
}

/// δt D(n̂ u).
#[inline(always)]
fn outflow<const D: usize, V: Lanes>(flux_coefficient: &Vector<D>, u: &Vector<D>, p: At<V>) -> V {
    let mut sum = p.zero();
    for a in 0..D {
        sum += flux_coefficient[a].at(p.ahead(a)) * u[a].at(p.ahead(a)) - flux_coefficient[a].at(p) * u[a].at(p);
    }
    sum
}
