//! The inputs of the terms of a step, and the report that a step returns.

use super::transport::Transport;
use crate::grid::Field;
use crate::scheme::{Inflow, Problem};

/// A backward Euler step of `dt` from a base state. Under BDF2, ᵏ in `terms` means the extrapolated state, and δt means δt⁰.
#[derive(Clone, Copy)]
pub(crate) struct Step<'a, const D: usize> {
    pub problem: &'a Problem<D>,
    pub transport: &'a Transport<D>,
    pub base_density: &'a Field,
    pub dt: f64,
    /// M/(2δt), which spares the kernels a division.
    pub inertia_factor: f64,
}

impl<'a, const D: usize> Step<'a, D> {
    pub fn new(problem: &'a Problem<D>, transport: &'a Transport<D>, base_density: &'a Field, dt: f64) -> Self {
        Self {
            problem,
            transport,
            base_density,
            dt,
            inertia_factor: 0.5 * problem.model.fluid.constants.molar_mass / dt,
        }
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Report {
    pub inflow: Inflow,
    /// Outer iterations, then those of the mass, momentum and heat solves.
    pub iterations: [usize; 4],
    pub converged: bool,
    /// The estimated error of an adaptive step, over the accuracy that is asked for.
    pub error: f64,
}

impl Report {
    /// Steps aim somewhat under the accuracy. The estimate is rough, so one a little over it is kept.
    pub fn is_accurate(&self) -> bool {
        self.error < 1.5
    }

    pub(crate) fn count(&mut self, iterations: [usize; 4]) {
        self.iterations = std::array::from_fn(|i| self.iterations[i] + iterations[i]);
    }
}
