//! The residuals of a backward Euler step from the state ⁰, with the unknowns at the new time level:
//!
//! ```text
//! μ   = μ_bulk(n, T) − D(c G n) + ∂f_wall/∂n        F = n̂ u
//! r_n = n⁰ − δt D F − n
//! r_u = V u − C(F) u − n̂ G μ − ŝ G T + M n̂ g − ρ⁰ (u − u⁰)/δt
//! ϑ′  = ϑ⁰ + δt (D(Θ G T) − T D(ŝ u) − μ D F + D W + Φ + losses + the walls' heat)
//! r_T = (ϑ′ − ϑ(n, T) − ϑ_n r_n)/δt
//! losses = ρ⁰ (u − u⁰)²/(2δt) + r_u u
//! ```
//!
//! Open and moving sides add forces and heat, which `open.rs` and `boundary/edges.rs` give.
//!
//! The state with the density n + r_n, the velocity u and the energy ϑ′ has exactly the right mass
//! and total energy, however large the residuals are. Taking that state ends a step, and is called
//! the conservative update.

use super::open;
use super::past::BaseState;
use super::unknowns::Unknowns;
use crate::grid::{Block, Field, Lanes, Reach, Sum, sweep, unrolled};
use crate::scheme::boundary::opening::Crossing;
use crate::scheme::terms::advection::{Advected, gibbs_duhem_correction, log_jump};
use crate::scheme::terms::heat::Flow;
use crate::scheme::terms::momentum::reversible_force;
use crate::scheme::{Fault, Inflow, Problem, State, Step};
use crate::thermo::Real;

/// What an evaluation finds on its way. No value is carried from one evaluation to the next.
pub(super) struct Intermediates<const D: usize> {
    pub influence: Field,
    log_jumps: [Field; D],
    potential: Field,
    /// n μ − f. It is found only on cells that are too large for an interface.
    pressure: Field,
    /// ϑ(n, T), and its derivative ϑ_n in the bulk. Both include the walls' energy.
    /// Before that, `energy` holds ln n.
    energy: Field,
    energy_slope: Field<f32>,
    face_entropy: [Field; D],
    pub flux: [Field; D],
    /// It holds the force M n̂ g − n̂ G μ − ŝ G T until the momentum sweep, and the losses after it.
    force_then_losses: [Field; D],
    /// For each of the geometry's open faces.
    pub crossings: Vec<Crossing>,
    /// What came through the sides on this rank.
    inflow: Inflow,
}

/// The equations of one step.
#[derive(Clone, Copy)]
pub(super) struct Equations<'a, const D: usize> {
    pub step: Step<'a, D>,
    pub base: &'a BaseState<D>,
    /// The velocity that says which way is upwind.
    pub upwind_velocity: &'a [Field; D],
    /// Upwinding fades out in flows slower than this.
    pub centred_speed: f64,
}

impl<const D: usize> Intermediates<D> {
    pub fn new(block: &Block) -> Self {
        let [influence, potential, pressure, energy] = block.fields();
        let [log_jumps, face_entropy, flux, force_then_losses] = std::array::from_fn(|_| block.fields());
        let (energy_slope, crossings, inflow) = (block.field(), Vec::new(), Inflow::default());
        Self {
            influence,
            log_jumps,
            potential,
            pressure,
            energy,
            energy_slope,
            face_entropy,
            flux,
            force_then_losses,
            crossings,
            inflow,
        }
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
            upwind_velocity: equations.upwind_velocity,
            centred_speed: equations.centred_speed,
            log_jumps: &self.log_jumps,
        }
    }
}

impl<const D: usize> Equations<'_, D> {
    /// Sets r_n, h² r_u and h² r_T at `x`, of which only the ghosts change. It leaves n + r_n and ϑ′
    /// in `new`, with the entropy and L(n) of `x`.
    pub fn evaluate(
        &self,
        x: &mut Unknowns<D>,
        terms: &mut Intermediates<D>,
        new: &mut State<D>,
        r: &mut Unknowns<D, f32>,
    ) {
        let problem = self.step.problem;
        find_local_values(problem, x, terms);
        find_thermodynamics(problem, x, terms, new);
        self.find_fluxes(x, terms, new);
        self.balance_mass_and_momentum(x, terms, new, r);
        self.balance_energy(x, terms, new, r);
    }

    fn find_fluxes(&self, x: &Unknowns<D>, terms: &mut Intermediates<D>, new: &State<D>) {
        let (problem, model) = (self.step.problem, &self.step.problem.model);
        let Intermediates {
            log_jumps,
            potential,
            pressure,
            face_entropy,
            flux,
            force_then_losses: force,
            crossings,
            inflow,
            ..
        } = terms;
        let cells = Advected {
            density: &x.density,
            entropy: &new.entropy,
            upwind_velocity: self.upwind_velocity,
            centred_speed: self.centred_speed,
            log_jumps,
        };
        let gravity = problem.acceleration.map(|along| along * model.fluid.constants.molar_mass);
        sweep!(f64, problem.active(), |p| {
            // All reads come before the first write, so that the axes share the cell's own values.
            let (p, mut faces) = (p.prefetching::<D>(), [[p.zero(); 3]; D]);
            unrolled!(for a in 0..D => {
                let ([density, entropy], interior) = (cells.on_face(model.solver.advection, a, p), problem.geometry.interior_faces[a].at(p));
                let mut carried = [interior.gate(density), interior.gate(entropy)];
                if problem.has_bulk_cells {
                    carried[1] += interior.gate(gibbs_duhem_correction(carried, [&x.density, potential, &x.temperature, pressure], a, p));
                }
                let reversible = reversible_force(problem, carried, [potential, &x.temperature], a, p);
                faces[a] = [carried[0] * gravity[a] - reversible, carried[0] * x.velocity[a].at(p), carried[1]];
            });
            for a in 0..D {
                force[a].set(p, faces[a][0]);
                flux[a].set(p, faces[a][1]);
                face_entropy[a].set(p, faces[a][2]);
            }
        });
        let faces = open::Faces { flux, entropy: face_entropy, force };
        let mut rates = open::set_open_face_terms(&self.step, x, [potential, &new.entropy], faces, crossings);
        problem.block().exchange(flux.iter_mut().chain(face_entropy), Reach::Edges);
        rates.energy += self.step.add_edge_forces(&x.velocity, flux, force);
        *inflow = Inflow::default().plus(self.step.dt * problem.grid.domain.cell_volume(), rates);
    }

    fn balance_mass_and_momentum(
        &self,
        x: &Unknowns<D>,
        terms: &mut Intermediates<D>,
        new: &mut State<D>,
        r: &mut Unknowns<D, f32>,
    ) {
        let (step, problem, base_velocity) = (&self.step, self.step.problem, &self.base.velocity);
        let (Intermediates { flux, force_then_losses, inflow, .. }, faces) = (terms, problem.geometry.flux_faces());
        sweep!(f64, problem.active(), |p| {
            let p = p.prefetching::<D>();
            let carried = step.carried_density(flux, p);
            let mut residual = step.momentum_residual(faces, flux, base_velocity, &x.velocity, p);
            let (mut lost, mismatch) = ([p.zero(); D], carried - x.density.at(p));
            unrolled!(for a in 0..D => {
                let (u, change) = (x.velocity[a].at(p), x.velocity[a].at(p) - base_velocity[a].at(p));
                residual[a] += force_then_losses[a].at(p);
                lost[a] = (step.inertia(a, p) * change * change * 0.5).plus_product(residual[a], u);
            });
            for a in 0..D {
                force_then_losses[a].set(p, lost[a]);
                r.velocity[a].set_residual(p, residual[a] * problem.min_spacing_squared);
            }
            r.density.set(p, mismatch);
            new.density.set(p, carried);
        });
        let power = open::apply_open_face_constraints(step, [&x.velocity, base_velocity], force_then_losses, new, r);
        inflow.work += power * step.dt * problem.grid.domain.cell_volume();
        problem.block().exchange(force_then_losses.iter_mut().chain([&mut new.density]), Reach::Faces);
    }

    fn balance_energy(
        &self,
        x: &Unknowns<D>,
        terms: &mut Intermediates<D>,
        new: &mut State<D>,
        r: &mut Unknowns<D, f32>,
    ) {
        let (step, problem, dt) = (&self.step, self.step.problem, self.step.dt);
        // In two sweeps, since one would read more fields at a time than a CPU can follow.
        sweep!(f64, problem.active(), |p| {
            let p = p.prefetching::<D>();
            let heating = problem.geometry.fluid.at(p).gate(step.viscous_heating(&x.velocity, p));
            new.energy.set(p, (heating + step.conduction(&x.temperature, p)) * dt);
        });
        open::add_mixing_heat(step, &x.velocity, &terms.crossings, &mut new.energy);
        terms.inflow.work += step.add_edge_heat(&x.velocity, &mut new.energy, dt) * problem.grid.domain.cell_volume();
        terms.inflow = terms.inflow.plus(1.0, step.add_wall_heat(&mut new.energy, &x.temperature, dt));
        let flow = Flow {
            carried_density: &new.density,
            density: &x.density,
            potential: &terms.potential,
            temperature: &x.temperature,
            influence: &terms.influence,
            face_entropy: &terms.face_entropy,
            velocity: &x.velocity,
            losses: &terms.force_then_losses,
        };
        let scale = problem.min_spacing_squared / dt;
        sweep!(f64, problem.active(), |p| {
            let p = p.prefetching::<D>();
            let energy = self.base.energy.at(p) + (new.energy.at(p) + step.flow_heating(&flow, p));
            let compression = terms.energy_slope.at(p) * (new.density.at(p) - x.density.at(p));
            r.temperature.set_residual(p, (energy - terms.energy.at(p) - compression) * scale);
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
        terms: &Intermediates<D>,
        new: &mut State<D>,
    ) -> Result<Inflow, Fault> {
        let (problem, model) = (self.step.problem, &self.step.problem.model);
        new.velocity.iter_mut().zip(&x.velocity).for_each(|(u, source)| u.copy_from(source));
        for (cell, wall) in problem.geometry.wetting.energies(&new.density) {
            new.energy[cell] -= wall;
        }
        let [power] = sweep!(f64, problem.active(), |p| {
            new.attraction_log.set(p, model.fluid.attraction_log(new.density.at(p)));
            new.find_temperature(problem, x.temperature.at(p), p);
            let mut power = p.zero();
            for a in 0..D {
                power += terms.flux[a].at(p) * problem.acceleration[a];
            }
            Sum([power])
        });
        let work = power * self.step.dt * model.fluid.constants.molar_mass * problem.grid.domain.cell_volume();
        let inflow = Inflow { work: work + terms.inflow.work, ..terms.inflow };
        problem.hold_temperatures(&mut new.temperature);
        Ok(new.compute_totals(problem, inflow)?.plus(1.0, self.base.inflow))
    }
}

/// Sets c and ln n, and fills all ghosts of `x`.
fn find_local_values<const D: usize>(problem: &Problem<D>, x: &mut Unknowns<D>, terms: &mut Intermediates<D>) {
    let Intermediates { influence, energy: log_density, .. } = terms;
    sweep!(f64, problem.active(), |p| {
        influence.set(p, problem.model.fluid.at(x.temperature.at(p)).influence.value);
        log_density.set(p, x.density.at(p).logarithm());
    });
    problem.block().exchange(x.fields_mut().chain([influence, log_density]), Reach::Edges);
}

/// Sets μ, s, ϑ and ϑ_n, and the jumps of ln n.
fn find_thermodynamics<const D: usize>(
    problem: &Problem<D>,
    x: &Unknowns<D>,
    terms: &mut Intermediates<D>,
    new: &mut State<D>,
) {
    let Intermediates { influence, log_jumps, potential, pressure, energy, energy_slope, .. } = terms;
    let (fluid, wetting) = (&problem.model.fluid, &problem.geometry.wetting);
    let log_density = &*energy;
    sweep!(f64, problem.active(), |p| {
        new.attraction_log.set(p, fluid.attraction_log(x.density.at(p)));
        for a in 0..D {
            log_jumps[a].set(p, log_jump(problem, log_density, a, p));
        }
    });
    sweep!(f64, problem.active(), |p| {
        let p = p.prefetching::<D>();
        // All reads come before the first write, so that the formulas share their common parts.
        let (attraction_log, isotherm) = (new.attraction_log.at(p), fluid.at(x.temperature.at(p)));
        let mu = problem.chemical_potential(&x.density, attraction_log, isotherm, influence, p);
        let entropy = problem.fluid_entropy(&x.density, attraction_log, isotherm, p);
        let [internal, _] = problem.caloric(&x.density, attraction_log, isotherm, p);
        let slope = isotherm.energy_by_density(x.density.at(p), attraction_log);
        potential.set(p, mu);
        new.entropy.set(p, entropy);
        energy.set(p, internal);
        energy_slope.set(p, slope);
        if problem.has_bulk_cells {
            pressure.set(p, x.density.at(p) * mu - (internal - isotherm.temperature * entropy));
        }
    });
    for ((cell, wall), (_, slope)) in wetting.energies(&x.density).zip(wetting.potentials(&x.density, &x.density)) {
        energy[cell] += wall;
        potential[cell] += slope;
        energy_slope[cell] += slope as f32;
        if problem.has_bulk_cells {
            pressure[cell] += x.density[cell] * slope;
        }
    }
    let in_cells = [potential, &mut new.entropy].into_iter().chain(problem.has_bulk_cells.then_some(pressure));
    problem.block().exchange(log_jumps.iter_mut().chain(in_cells), Reach::Faces);
}
