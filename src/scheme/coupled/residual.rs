//! The residuals of a backward Euler step from the state ⁰, with the unknowns at the new time level:
//!
//! ```text
//! μ   = μ_bulk(n, T) − D(c G n) + ∂f_wall/∂n        F = n̂ u
//! r_n = n⁰ − δt D F − n
//! r_u = V u − C(F) u − n̂ G μ − ŝ G T + M n̂ g − ρ⁰ (u − u⁰)/δt
//! ϑ′  = ϑ⁰ + δt (D(Θ G T) − T D(ŝ u) − μ D F + D W + Φ + losses + the heat of walls and sources)
//! r_T = (ϑ′ − ϑ(n, T) − ϑ_n r_n)/δt
//! losses = ρ⁰ (u − u⁰)²/(2δt) + r_u u
//! ```
//!
//! Open and moving sides add forces and heat, which `open.rs` and `boundary/edges.rs` give.
//!
//! The state with the density n + r_n, the velocity u and the energy ϑ′ has exactly the right mass
//! and total energy, however large the residuals are. Taking that state ends a step, and is called
//! the conservative update. An isothermal step has no r_T. Its update keeps T, and counts ϑ(n, T) − ϑ′ as heat.

use super::open;
use super::past::BaseState;
use super::unknowns::Unknowns;
use crate::grid::{Block, Field, Stencil, Sum, sweep, unrolled};
use crate::real::Real;
use crate::scheme::boundary::opening::Crossing;
use crate::scheme::terms::advection::{Advected, Upwinding, gibbs_duhem_correction, log_jump};
use crate::scheme::terms::heat::Flow;
use crate::scheme::terms::momentum::reversible_force;
use crate::scheme::{Fault, Inflow, Problem, State, Step};

/// What an evaluation finds on its way. No value is carried from one evaluation to the next.
pub(super) struct Intermediates<const D: usize> {
    pub influence: Field,
    pub log_jumps: [Field; D],
    potential: Field,
    /// n μ − f. It is found only on cells that are too large for an interface.
    pressure: Field,
    /// ϑ(n, T), and its derivative ϑ_n in the bulk. Both include the walls' energy.
    energy: Field,
    energy_slope: Field<f32>,
    face_entropy: [Field; D],
    pub flux: [Field; D],
    /// For each of the geometry's open faces.
    pub crossings: Vec<Crossing>,
    /// What came through the sides on this rank.
    inflow: Inflow,
}

/// Fields that several stages borrow in turn, each under its own name.
pub(super) struct Scratch<const D: usize> {
    pub in_cells: Field,
    pub on_faces: [Field; D],
}

impl<const D: usize> Scratch<D> {
    pub fn new(block: &Block) -> Self {
        Self { in_cells: block.field(), on_faces: block.fields() }
    }
}

/// The equations of one step.
#[derive(Clone, Copy)]
pub(super) struct Equations<'a, const D: usize> {
    pub step: Step<'a, D>,
    pub base: &'a BaseState<D>,
    pub upwinding: Upwinding<'a, D>,
}

impl<const D: usize> Intermediates<D> {
    pub fn new(block: &Block) -> Self {
        let [influence, potential, pressure, energy] = block.fields();
        let [log_jumps, face_entropy, flux] = std::array::from_fn(|_| block.fields());
        let (energy_slope, crossings, inflow) = (block.field(), Vec::new(), Inflow::default());
        Self { influence, log_jumps, potential, pressure, energy, energy_slope, face_entropy, flux, crossings, inflow }
    }

    /// What the face values of the last evaluation came from.
    pub fn advected<'a>(
        &'a self,
        equations: &Equations<'a, D>,
        x: &'a Unknowns<D>,
        new: &'a State<D>,
    ) -> Advected<'a, D> {
        Advected {
            density: &x.density,
            entropy: &new.entropy,
            upwinding: equations.upwinding,
            log_jumps: &self.log_jumps,
        }
    }
}

impl<const D: usize> Equations<'_, D> {
    /// Sets the integral of r_n and the scaled integrals of r_u and r_T at `x`, of which only the ghosts change. It
    /// leaves n + r_n and ϑ′ in `new`, with the entropy and the cache of `x`.
    pub fn evaluate(
        &self,
        x: &mut Unknowns<D>,
        (terms, scratch): (&mut Intermediates<D>, &mut Scratch<D>),
        new: &mut State<D>,
        r: &mut Unknowns<D, f32>,
    ) {
        let problem = self.step.problem;
        let log_density = &mut scratch.in_cells;
        find_local_values(problem, x, terms, log_density);
        find_thermodynamics(problem, (x, log_density), terms, new);
        let force = &mut scratch.on_faces;
        self.find_fluxes(x, terms, new, force);
        self.balance_mass_and_momentum((x, force), terms, new, r);
        if problem.model.is_isothermal {
            r.temperature.clear();
        } else {
            self.balance_energy(x, (terms, scratch), new, r);
        }
    }

    /// Sets F, ŝ, and the force M n̂ g − n̂ G μ − ŝ G T.
    fn find_fluxes(&self, x: &Unknowns<D>, terms: &mut Intermediates<D>, new: &State<D>, force: &mut [Field; D]) {
        let (problem, model) = (self.step.problem, &self.step.problem.model);
        let Intermediates { log_jumps, potential, pressure, face_entropy, flux, crossings, inflow, .. } = terms;
        let cells = Advected { density: &x.density, entropy: &new.entropy, upwinding: self.upwinding, log_jumps };
        sweep!(f64, problem.active(), |p| {
            // All reads come before the first write, so that the axes share the cell's own values.
            let (p, mut faces) = (p.prefetching::<D>(), [[p.zero(); 3]; D]);
            unrolled!(for a in 0..D => {
                let ([density, entropy], interior) = (cells.on_face(model.solver.advection, a, p), problem.geometry.interior_faces[a].at(p));
                let mut on_face = [interior.select_or_zero(density), interior.select_or_zero(entropy)];
                if problem.has_bulk_cells {
                    on_face[1] += interior.select_or_zero(gibbs_duhem_correction(on_face, [&x.density, potential, &x.temperature, pressure], a, p));
                }
                let reversible = reversible_force(problem, on_face, [potential, &x.temperature], a, p);
                faces[a] = [model.fluid.mass_density(on_face[0]) * problem.acceleration[a] - reversible, on_face[0] * x.velocity[a].at(p), on_face[1]];
            });
            for a in 0..D {
                force[a].set(p, faces[a][0]);
                flux[a].set(p, faces[a][1]);
                face_entropy[a].set(p, faces[a][2]);
            }
        });
        let faces = open::Faces { flux, entropy: face_entropy, force };
        let mut rates = open::set_open_face_terms(&self.step, x, [potential, &new.entropy], faces, crossings);
        problem.block().exchange(flux.iter_mut().chain(face_entropy), Stencil::Box);
        rates.energy += self.step.add_edge_forces(&x.velocity, flux, force);
        *inflow = Inflow::default().plus(problem.axes.total(self.step.dt), rates);
    }

    /// The losses take the place of the force.
    fn balance_mass_and_momentum(
        &self,
        (x, force): (&Unknowns<D>, &mut [Field; D]),
        terms: &mut Intermediates<D>,
        new: &mut State<D>,
        r: &mut Unknowns<D, f32>,
    ) {
        let (step, problem, base_velocity) = (&self.step, self.step.problem, &self.base.velocity);
        let (Intermediates { flux, inflow, .. }, faces, axes) = (terms, problem.geometry.flux_faces(), &problem.axes);
        sweep!(f64, problem.active(), |p| {
            let p = p.prefetching::<D>();
            let conserved = step.conserved_density(flux, p);
            let mut residual = step.momentum_residual(faces, flux, base_velocity, &x.velocity, p);
            let (mut lost, mismatch) = ([p.zero(); D], conserved - x.density.at(p));
            unrolled!(for a in 0..D => {
                let (u, change) = (x.velocity[a].at(p), x.velocity[a].at(p) - base_velocity[a].at(p));
                residual[a] += force[a].at(p);
                lost[a] = residual[a].mul_add(u, step.inertia(a, p) * change * change * 0.5);
            });
            let losses = &mut *force;
            for a in 0..D {
                losses[a].set(p, lost[a]);
                r.velocity[a].set_residual(p, axes.scaled(axes.face_integral(a, residual[a], p)));
            }
            r.density.set(p, axes.integral(mismatch, p));
            new.density.set(p, conserved);
        });
        let losses = force;
        let power = open::apply_open_face_constraints(step, [&x.velocity, base_velocity], losses, new, r);
        inflow.work += axes.total(power * step.dt);
        problem.block().exchange(losses.iter_mut().chain([&mut new.density]), Stencil::Star);
    }

    /// Sets δt (D(Θ G T) + Φ + the heat of walls, sources and open sides). It is a sweep of its own, since one for all of
    /// the energy would read more fields at a time than a CPU can follow.
    fn find_heating(&self, x: &Unknowns<D>, terms: &mut Intermediates<D>, heating: &mut Field) {
        let (step, problem, dt) = (&self.step, self.step.problem, self.step.dt);
        sweep!(f64, problem.active(), |p| {
            let p = p.prefetching::<D>();
            let viscous = problem.geometry.fluid.at(p).select_or_zero(step.viscous_heating(&x.velocity, p));
            heating.set(p, (viscous + step.conduction(&x.temperature, p)) * dt);
        });
        open::add_mixing_heat(step, &x.velocity, &terms.crossings, heating);
        terms.inflow.work += problem.axes.total(step.add_edge_heat(&x.velocity, heating, dt));
        terms.inflow = terms.inflow.plus(1.0, step.add_wall_heat(heating, &x.temperature, dt));
        terms.inflow = terms.inflow.plus(1.0, step.add_source_heat(heating, &x.temperature));
    }

    /// The scratch fields on faces must hold the losses.
    fn balance_energy(
        &self,
        x: &Unknowns<D>,
        (terms, scratch): (&mut Intermediates<D>, &mut Scratch<D>),
        new: &mut State<D>,
        r: &mut Unknowns<D, f32>,
    ) {
        let (step, problem) = (&self.step, self.step.problem);
        let (heating, losses) = (&mut scratch.in_cells, &scratch.on_faces);
        self.find_heating(x, terms, heating);
        let flow = Flow {
            conserved_density: &new.density,
            density: &x.density,
            potential: &terms.potential,
            temperature: &x.temperature,
            influence: &terms.influence,
            face_entropy: &terms.face_entropy,
            velocity: &x.velocity,
            losses,
        };
        let per_time = problem.axes.scaled(step.inverse_dt);
        sweep!(f64, problem.active(), |p| {
            let p = p.prefetching::<D>();
            let energy = self.base.energy.at(p) + (heating.at(p) + step.flow_heating(&flow, p));
            let compression = terms.energy_slope.at(p) * (new.density.at(p) - x.density.at(p));
            r.temperature
                .set_residual(p, problem.axes.integral(energy - terms.energy.at(p) - compression, p) * per_time);
            new.energy.set(p, energy);
        });
        for face in problem.geometry.open_faces() {
            (new.energy[face.outside], r.temperature[face.outside]) = (0.0, 0.0);
        }
    }

    /// Completes the conservative update of the last evaluation in `new`, and returns what came in during the step.
    pub fn apply_conservative_update(
        &self,
        x: &Unknowns<D>,
        (terms, scratch): (&mut Intermediates<D>, &mut Scratch<D>),
        new: &mut State<D>,
        r: &mut Unknowns<D, f32>,
    ) -> Result<Inflow, Fault> {
        let (problem, model) = (self.step.problem, &self.step.problem.model);
        if model.is_isothermal {
            self.balance_energy(x, (terms, scratch), new, r);
        }
        new.velocity.iter_mut().zip(&x.velocity).for_each(|(u, source)| u.copy_from(source));
        problem.geometry.wetting.add_energy(-1.0, &new.density, &mut new.energy);
        let [power, heat, entropy] = sweep!(f64, problem.active(), |p| {
            new.cache.set(p, model.fluid.cache(new.density.at(p)));
            let (temperature, mut power, mut heat) = (x.temperature.at(p), p.zero(), p.zero());
            if model.is_isothermal {
                let [energy, _] = new.caloric(problem, temperature, p);
                heat = problem.axes.integral(energy - new.energy.at(p), p);
                new.energy.set(p, energy);
                new.temperature.set(p, temperature);
            } else {
                new.find_temperature(problem, temperature, p);
            }
            for a in 0..D {
                power += problem.axes.face_integral(a, model.fluid.mass_flux(terms.flux[a].at(p)), p)
                    * problem.acceleration[a];
            }
            Sum([power, heat, heat / temperature])
        });
        let [work, source_heat, entropy] = [power * self.step.dt, heat, entropy].map(|sum| problem.axes.total(sum));
        let inflow = terms.inflow.plus(1.0, Inflow { work, source_heat, entropy, ..Inflow::default() });
        problem.hold_temperatures(&mut new.temperature);
        Ok(new.compute_totals(problem, inflow)?.plus(1.0, self.base.inflow))
    }
}

/// Sets c and ln n, and fills all ghosts of `x`.
pub(super) fn find_local_values<const D: usize>(
    problem: &Problem<D>,
    x: &mut Unknowns<D>,
    terms: &mut Intermediates<D>,
    log_density: &mut Field,
) {
    let influence = &mut terms.influence;
    sweep!(f64, problem.block().active(), |p| {
        influence.set(p, problem.model.fluid.at(x.temperature.at(p)).influence.value);
        log_density.set(p, x.density.at(p).ln());
    });
    problem.block().exchange(x.fields_mut().chain([influence, log_density]), Stencil::Box);
}

/// Sets μ, s, ϑ and ϑ_n, and the jumps of ln n.
fn find_thermodynamics<const D: usize>(
    problem: &Problem<D>,
    (x, log_density): (&Unknowns<D>, &Field),
    terms: &mut Intermediates<D>,
    new: &mut State<D>,
) {
    let Intermediates { influence, log_jumps, potential, pressure, energy, energy_slope, .. } = terms;
    let (fluid, wetting) = (&problem.model.fluid, &problem.geometry.wetting);
    sweep!(f64, problem.block().active(), |p| {
        new.cache.set(p, fluid.cache(x.density.at(p)));
        for a in 0..D {
            log_jumps[a].set(p, log_jump(problem, log_density, a, p));
        }
    });
    sweep!(f64, problem.active(), |p| {
        let p = p.prefetching::<D>();
        // All reads come before the first write, so that the formulas share their common parts.
        let (cache, isotherm) = (new.cache.at(p), fluid.at(x.temperature.at(p)));
        let mu = problem.chemical_potential(&x.density, cache, isotherm, influence, p);
        let entropy = problem.fluid_entropy(&x.density, cache, isotherm, p);
        let [internal, _] = problem.caloric(&x.density, cache, isotherm, p);
        let slope = isotherm.energy_by_density(x.density.at(p), cache);
        potential.set(p, mu);
        new.entropy.set(p, entropy);
        energy.set(p, internal);
        energy_slope.set(p, slope);
        if problem.has_bulk_cells {
            pressure.set(p, x.density.at(p) * mu - (internal - isotherm.temperature * entropy));
        }
    });
    wetting.add_energy(1.0, &x.density, energy);
    for (cell, slope) in wetting.potentials([&x.density; 2]) {
        potential[cell] += slope;
        energy_slope[cell] += slope as f32;
        if problem.has_bulk_cells {
            pressure[cell] += x.density[cell] * slope;
        }
    }
    let in_cells = [potential, &mut new.entropy].into_iter().chain(problem.has_bulk_cells.then_some(pressure));
    problem.block().exchange(log_jumps.iter_mut().chain(in_cells), Stencil::Star);
}
