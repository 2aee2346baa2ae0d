//! The fields at one time level, and what follows from them cell by cell.

use super::boundary::opening::OUTSIDE_DENSITY;
use super::{Fault, Inflow, Problem, Totals};
use crate::grid::{At, Block, Field, Lanes, Stencil, sweep};
use crate::real::Real;
use crate::thermo::Isotherm;

/// Newton's method stops after a step this small against T, since the next would be round-off.
const LAST_NEWTON_STEP: f64 = 1e-7;
/// No update takes a value further than this fraction of the way to the end of its range.
const DAMPING: f64 = 0.8;

/// `change`, cut so that 0 < n < `densest` still holds.
#[inline(always)]
pub(super) fn limit_density_change<V: Lanes>(n: V, change: V, densest: f64, p: At<V>) -> V {
    change.max(n * -DAMPING).min((p.splat(densest) - n) * DAMPING)
}

/// `change`, cut so that T stays positive and near the range where it was linearised.
#[inline(always)]
pub(super) fn limit_temperature_change<V: Lanes>(temperature: V, change: V) -> V {
    let reach = temperature * (0.5 * DAMPING);
    change.max(-reach).min(reach)
}

/// The fields at one time level. Solid cells hold a dummy density, which keeps the formulas finite and enters no total.
pub(crate) struct State<const D: usize> {
    pub density: Field,
    pub temperature: Field,
    pub velocity: [Field; D],
    /// ϑ, without the walls' energy. It is carried from step to step, so round-off cannot pile up.
    pub energy: Field,
    pub(super) entropy: Field,
    /// The fluid model's own `cache` of the density.
    pub(super) cache: Field,
    pub totals: Totals,
}

impl<const D: usize> State<D> {
    pub fn new(block: &Block) -> Self {
        Self {
            density: block.field(),
            temperature: block.field(),
            velocity: block.fields(),
            energy: block.field(),
            entropy: block.field(),
            cache: block.field(),
            totals: Totals::default(),
        }
    }

    /// Completes a starting state from its density, its temperature and a velocity in cells.
    pub fn start(&mut self, problem: &Problem<D>, mut cell_velocity: [Field; D]) -> Result<(), Fault> {
        problem.block().exchange(&mut cell_velocity, Stencil::Star);
        let (geometry, filler) = (&problem.geometry, 0.1 * problem.densest());
        sweep!(f64, problem.cells(), |p| {
            // The layer beyond an open side has no starting values.
            let temperature = self.temperature.at(p);
            self.temperature.set(p, temperature.select(temperature, p.splat(problem.model.reference_temperature)));
            self.density.set(p, geometry.fluid.at(p).select(self.density.at(p), p.splat(filler)));
            for a in 0..D {
                self.velocity[a].set(
                    p,
                    geometry.interior_faces[a]
                        .at(p)
                        .select_or_zero(problem.axes.along(a).on_face(&cell_velocity[a], p)),
                );
            }
        });
        for face in geometry.open_faces() {
            self.density[face.outside] = OUTSIDE_DENSITY;
            self.velocity[face.axis][face.face] = cell_velocity[face.axis][face.cell];
        }
        problem.impose_boundary_velocities(&mut self.velocity);
        problem.hold_temperatures(&mut self.temperature);
        self.exchange_ghosts(problem);
        sweep!(f64, problem.cells(), |p| {
            let [energy, _] = self.caloric(problem, self.temperature.at(p), p);
            self.energy.set(p, energy);
        });
        self.compute_totals(problem, Inflow::default()).map(drop)
    }

    /// Completes a state whose density, temperature, velocity and energy were stored.
    pub fn restore(&mut self, problem: &Problem<D>) -> Result<(), Fault> {
        problem.hold_temperatures(&mut self.temperature);
        self.exchange_ghosts(problem);
        self.compute_totals(problem, Inflow::default()).map(drop)
    }

    /// Gives the inlets the velocities of a case that has changed. Returns the kinetic energy that this takes.
    pub fn adopt_inlets(&mut self, problem: &Problem<D>) -> Result<f64, Fault> {
        let before = self.totals.kinetic_energy;
        problem.impose_boundary_velocities(&mut self.velocity);
        self.restore(problem).map(|()| self.totals.kinetic_energy - before)
    }

    /// Fills the ghosts of the density and the velocity, and finds the fluid's cache.
    pub(super) fn exchange_ghosts(&mut self, problem: &Problem<D>) {
        problem.block().exchange([&mut self.density], Stencil::Star);
        problem.block().exchange(&mut self.velocity, Stencil::Box);
        sweep!(f64, problem.cells(), |p| self.cache.set(p, problem.model.fluid.cache(self.density.at(p))));
    }

    /// ϑ and ∂ϑ/∂T at this state's density and the given temperature. Both are zero in inert cells.
    #[inline(always)]
    pub(super) fn caloric<V: Lanes>(&self, problem: &Problem<D>, temperature: V, p: At<V>) -> [V; 2] {
        problem.caloric(&self.density, self.cache.at(p), problem.model.fluid.at(temperature), p)
    }

    /// Sets T from ϑ by Newton's method. Where no T gives this ϑ, it sets one that `compute_totals` refuses.
    #[inline(always)]
    pub(super) fn find_temperature<V: Lanes>(&mut self, problem: &Problem<D>, guess: V, p: At<V>) {
        let (mut temperature, mut unsettled) = (guess, p.zero());
        for _ in 0..30 {
            let [energy, heat_capacity] = self.caloric(problem, temperature, p);
            let change = heat_capacity.abs().select_or_zero((self.energy.at(p) - energy) / heat_capacity);
            temperature += change;
            unsettled = p.in_row(change.abs() - temperature.abs() * LAST_NEWTON_STEP);
            if !unsettled.any_positive() {
                break;
            }
        }
        self.temperature.set(p, unsettled.select(p.splat(f64::NAN), temperature));
    }

    pub fn fields(&self) -> Thermodynamic<'_> {
        Thermodynamic { density: &self.density, temperature: &self.temperature }
    }
}

/// The density, with its ghosts, and the temperature.
#[derive(Clone, Copy)]
pub(crate) struct Thermodynamic<'a> {
    pub density: &'a Field,
    pub temperature: &'a Field,
}

impl Thermodynamic<'_> {
    /// Sets c(T), and μ with its gradient and wall terms and no splitting in time.
    pub(super) fn find_potential<const D: usize>(
        self,
        problem: &Problem<D>,
        influence: &mut Field,
        potential: &mut Field,
    ) {
        let (fluid, geometry) = (&problem.model.fluid, &problem.geometry);
        sweep!(f64, problem.cells(), |p| influence.set(p, fluid.at(self.temperature.at(p)).influence.value));
        problem.block().exchange([&mut *influence], Stencil::Star);
        sweep!(f64, problem.cells(), |p| {
            let (cache, isotherm) = (fluid.cache(self.density.at(p)), fluid.at(self.temperature.at(p)));
            potential.set(p, problem.chemical_potential(self.density, cache, isotherm, influence, p));
        });
        geometry.wetting.add_potential(1.0, [self.density; 2], potential);
    }

    /// μ and p = nμ − f, both zero in solids.
    pub fn potential_and_pressure<const D: usize>(self, problem: &Problem<D>) -> [Field; 2] {
        let mut fields = problem.block().fields();
        self.find_potential_and_pressure(problem, &mut fields);
        fields
    }

    pub fn find_potential_and_pressure<const D: usize>(
        self,
        problem: &Problem<D>,
        [potential, pressure]: &mut [Field; 2],
    ) {
        let influence = &mut *pressure;
        self.find_potential(problem, influence, potential);
        sweep!(f64, problem.cells(), |p| {
            let (n, fluid) = (self.density.at(p), &problem.model.fluid);
            let (cache, isotherm) = (fluid.cache(n), fluid.at(self.temperature.at(p)));
            let [energy, _] = problem.caloric(self.density, cache, isotherm, p);
            let free_energy = energy - isotherm.temperature * problem.fluid_entropy(self.density, cache, isotherm, p);
            pressure.set(p, problem.geometry.fluid.at(p).select_or_zero(n * potential.at(p) - free_energy));
        });
    }
}

/// What follows in a cell from the density, its cache and the temperature. The walls' parts are left out.
impl<const D: usize> Problem<D> {
    /// ϑ and ∂ϑ/∂T. Both are zero in inert cells.
    #[inline(always)]
    pub(super) fn caloric<V: Lanes>(&self, density: &Field, cache: V, isotherm: Isotherm<V>, p: At<V>) -> [V; 2] {
        let (geometry, temperature) = (&self.geometry, isotherm.temperature);
        let (n, is_fluid) = (density.at(p), geometry.fluid.at(p));
        let (gradient_squared, solid) =
            (geometry.gradient_squared(&self.axes, density, p), geometry.solid_heat_capacity(p));
        [
            is_fluid.select(isotherm.energy(n, cache, gradient_squared), solid * temperature),
            is_fluid.select(isotherm.heat_capacity(n, cache, gradient_squared), solid),
        ]
    }

    /// s, which is zero in solids.
    #[inline(always)]
    pub(super) fn fluid_entropy<V: Lanes>(&self, density: &Field, cache: V, isotherm: Isotherm<V>, p: At<V>) -> V {
        let gradient_squared = self.geometry.gradient_squared(&self.axes, density, p);
        self.geometry.fluid.at(p).select_or_zero(isotherm.entropy(density.at(p), cache, gradient_squared))
    }

    /// μ, which is zero in solids.
    #[inline(always)]
    pub(super) fn chemical_potential<V: Lanes>(
        &self,
        density: &Field,
        cache: V,
        isotherm: Isotherm<V>,
        influence: &Field,
        p: At<V>,
    ) -> V {
        let n = density.at(p);
        let bulk = isotherm.convex_potential(n) + isotherm.concave_potential(n, cache);
        self.geometry
            .fluid
            .at(p)
            .select_or_zero(bulk + self.geometry.capillary_potential(&self.axes, influence, density, p))
    }

    /// The cell's half of ½ρu² on each of its faces.
    #[inline(always)]
    pub(super) fn kinetic_energy<V: Lanes>(&self, density: &Field, velocity: &[Field; D], p: At<V>) -> V {
        let mut sum = p.zero();
        for (axis, u) in self.axes.iter().zip(velocity) {
            let high = p + axis;
            sum += axis.cell_sum(
                [axis.on_face(density, p) * u.at(p) * u.at(p), axis.on_face(density, high) * u.at(high) * u.at(high)],
                p,
            );
        }
        self.model.fluid.mass_density(sum) * 0.25
    }
}
