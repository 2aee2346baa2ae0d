//! The sums and extremes of a state, and the search for a cell that is out of range.

use super::liquid::liquid_fraction;
use super::{Fault, Inflow, Problem, State, Totals};
use crate::grid::{At, Compensated, Lanes, Max, Point, Reach, Sum, sweep};
use crate::thermo::{GAS_CONSTANT, Real};

/// A phase that fills less than this share of a cell has no centroid.
const ABSENT: f64 = 1e-6;

impl<const D: usize> State<D> {
    /// Finds the entropy and the totals, or the first cell that is out of range. It also sums this rank's
    /// `inflow` over all ranks, in the same reduction.
    pub(super) fn compute_totals(&mut self, problem: &Problem<D>, mut inflow: Inflow) -> Result<Inflow, Fault> {
        let (block, domain, volume) = (problem.block(), &problem.grid.domain, problem.grid.domain.cell_volume());
        let (([a, b, c, d], [e, f]), extremes) = self.sum_budgets(problem);
        let walls = problem.geometry.wetting.energies(&self.density).fold(0.0, |sum, (_, energy)| sum + energy);
        let mut mine = [0.0; 18 + Inflow::VALUES];
        mine[..7].copy_from_slice(&[a, b, c, d, e, f, walls]);
        mine[7..18].copy_from_slice(&self.sum_measures(problem));
        mine[18..].iter_mut().zip(inflow.values()).for_each(|(mine, value)| *mine = *value);
        let (sums, [thinnest, max_density, coldest, max_temperature, speed_squared]) =
            block.sum_and_max(mine, extremes);
        inflow.values().zip(&sums[18..]).for_each(|(value, sum)| *value = *sum);
        let [
            moles,
            kinetic_energy,
            in_cells,
            entropy,
            sum_of_nt,
            invalid_cells,
            wall_energy,
            liquid_volume,
            interface_area,
            vectors @ ..,
        ] = sums.map(|sum| sum * volume);
        if invalid_cells > 0.0 {
            return Err(Fault::find(problem, self));
        }
        // c(T) is positive at all temperatures between two at which it is.
        let fluid = &problem.model.fluid;
        if let Some(temperature) =
            [-coldest, max_temperature].into_iter().find(|&at| fluid.check_influence(at).is_err())
        {
            return Err(Fault::NoInfluence(temperature));
        }
        block.exchange([&mut self.entropy], Reach::Faces);

        let [flux, flow, moment] = [0, 3, 6].map(|first| [0, 1, 2].map(|a| vectors[first + a]));
        let inner = &problem.grid.inner;
        let centroid = |moment: Point, size: f64| {
            [0, 1, 2].map(|a| match size > ABSENT * volume {
                true => domain.lower[a] + (moment[a] / size + 0.5) * domain.spacing(a),
                false => 0.5 * (inner.lower[a] + inner.upper[a]),
            })
        };
        let of_vapour = [0, 1, 2].map(|a| problem.geometry.fluid_moment[a] * volume - moment[a]);
        self.totals = Totals {
            moles,
            momentum: flux.map(|flux| flux * problem.model.fluid.constants.molar_mass),
            kinetic_energy,
            internal_energy: in_cells + wall_energy,
            wall_energy,
            entropy,
            sum_of_nrt: GAS_CONSTANT * sum_of_nt,
            liquid_volume,
            liquid_centroid: centroid(moment, liquid_volume),
            vapour_centroid: centroid(of_vapour, problem.geometry.fluid_cells * volume - liquid_volume),
            mean_velocity: flow.map(|flow| flow / (volume * inner.cell_count() as f64)),
            interface_area,
            min_density: -thinnest,
            max_density,
            min_temperature: -coldest,
            max_temperature,
            max_speed: speed_squared.sqrt(),
        };
        Ok(inflow)
    }

    /// Sets the entropy. Returns this rank's sums of n, ½ρu², ϑ and s, then of nT and of the cells out of
    /// range, and then the largest −n, n, −T, T and u².
    fn sum_budgets(&mut self, problem: &Problem<D>) -> (([f64; 4], [f64; 2]), [f64; 5]) {
        let geometry = &problem.geometry;
        sweep!(f64, problem.active(), |p| {
            let (n, temperature, is_fluid) = (self.density.at(p), self.temperature.at(p), geometry.fluid.at(p));
            let mut entropy =
                problem.fluid_entropy(&self.density, self.attraction_log.at(p), problem.model.fluid.at(temperature), p);
            if geometry.conductors.is_some() {
                entropy += geometry.solid_heat_capacity(p) * temperature.logarithm();
            }
            let (kinetic, mut speed_squared) = (problem.kinetic_energy(&self.density, &self.velocity, p), p.zero());
            for (axis, u) in problem.axes.iter().zip(&self.velocity) {
                speed_squared += axis.in_cell(u, p) * axis.in_cell(u, p);
            }
            let is_finite = (entropy + kinetic + temperature) * 0.0 + 1.0;
            let is_valid = is_finite.gate(temperature).gate(n * (p.all(problem.densest()) - n));
            let mut extremes = [-n, n, -temperature, temperature, speed_squared];
            for extreme in &mut extremes {
                *extreme = is_fluid.if_positive(*extreme, p.all(f64::NEG_INFINITY));
            }
            let conserved = Compensated([is_fluid * n, kinetic, self.energy.at(p), entropy]);
            self.entropy.set(p, entropy);
            ((conserved, Sum([is_fluid * n * temperature, is_valid.if_positive(p.zero(), p.all(1.0))])), Max(extremes))
        })
    }

    /// This rank's sums of φ and |∇φ|, and then of the vectors n u, u, and φ times the cell's coordinates.
    fn sum_measures(&self, problem: &Problem<D>) -> [f64; 11] {
        let mut sums = sweep!(f64, problem.active(), |p| {
            let mut terms = [p.zero(); 11];
            [terms[0], terms[1]] = self.liquid_and_interface(problem, p);
            for (a, axis) in problem.axes.iter().enumerate() {
                // Σ n̄ u over faces is Σ n ū over cells.
                let u = problem.geometry.fluid.at(p).gate(axis.in_cell(&self.velocity[a], p));
                [terms[2 + a], terms[5 + a], terms[8 + a]] = [self.density.at(p) * u, u, terms[0] * p.coordinate(a)];
            }
            Sum(terms)
        });
        (0..D).for_each(|a| sums[8 + a] += sums[0] * problem.block().first[a] as f64);
        sums
    }

    /// How far the interface has moved since `earlier`, on average over its area.
    pub fn interface_travel(&self, problem: &Problem<D>, earlier: &Self) -> f64 {
        let [swept] = problem.block().sum(sweep!(f64, problem.active(), |p| {
            let ramp = problem.liquid.ramp(self.temperature.at(p), p);
            let change = liquid_fraction(self.density.at(p), ramp, p) - liquid_fraction(earlier.density.at(p), ramp, p);
            Sum([problem.geometry.fluid.at(p) * change.magnitude()])
        }));
        let area = self.totals.interface_area.max(earlier.totals.interface_area);
        if area > 0.0 { swept * problem.grid.domain.cell_volume() / area } else { 0.0 }
    }

    /// The liquid fraction φ and |∇φ|, whose integral is the area of the interface.
    #[inline(always)]
    fn liquid_and_interface<V: Lanes + Real>(&self, problem: &Problem<D>, p: At<V>) -> [V; 2] {
        let ramp = problem.liquid.ramp(self.temperature.at(p), p);
        let (own, mut slope_squared) = (liquid_fraction(self.density.at(p), ramp, p), p.zero());
        for (axis, interior) in problem.axes.iter().zip(&problem.geometry.interior_faces) {
            let low = interior.at(p).gate(own - liquid_fraction(self.density.at(p - axis), ramp, p));
            let high = interior.at(p + axis).gate(liquid_fraction(self.density.at(p + axis), ramp, p) - own);
            let slope = axis.per_length(p, low + high);
            slope_squared += slope * slope;
        }
        [problem.geometry.fluid.at(p) * own, slope_squared.square_root() * 0.5]
    }
}

const QUANTITIES: [(&str, &str); 4] =
    [("molar_density", "mol/m³"), ("temperature", "K"), ("velocity", "m/s"), ("entropy", "J/(m³ K)")];

impl Fault {
    /// The same on every rank: the first of `QUANTITIES` that is out of range, in its first cell.
    #[cold]
    pub(super) fn find<const D: usize>(problem: &Problem<D>, state: &State<D>) -> Self {
        let (block, domain) = (problem.block(), &problem.grid.domain);
        let faults_in = |(index, cell): (usize, [usize; 3])| {
            let (n, temperature, entropy) = (state.density[index], state.temperature[index], state.entropy[index]);
            let velocity = state.velocity.iter().map(|u| u[index]).find(|u| !(u * u * n).is_finite());
            let values = [
                (!(n > 0.0 && n < problem.densest())).then_some(n),
                (!(temperature > 0.0 && temperature.is_finite())).then_some(temperature),
                velocity,
                (!entropy.is_finite()).then_some(entropy),
            ];
            let (quantity, value) = values.into_iter().enumerate().find_map(|(i, value)| Some((i, value?)))?;
            Some((quantity as u64 * domain.cell_count() + domain.cell_number(cell), quantity, cell, value))
        };
        let mine = block.located_cells().filter_map(faults_in).min_by_key(|fault| fault.0);
        let [first] = block.max([mine.map_or(f64::NEG_INFINITY, |fault| -(fault.0 as f64))]);
        let [quantity, x, y, z, value] = block.sum(match mine {
            Some((order, quantity, [x, y, z], value)) if -(order as f64) == first => {
                [quantity as f64, x as f64, y as f64, z as f64, value]
            }
            _ => [0.0; 5],
        });
        Self::OutOfRange {
            quantity: QUANTITIES[quantity as usize],
            value,
            cell: problem.grid.inner_coordinates([x, y, z].map(|c| c as usize)),
            dimensions: D,
        }
    }
}
