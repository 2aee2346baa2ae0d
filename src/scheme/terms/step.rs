//! The inputs of the terms of a step.

use super::transport::Transport;
use crate::grid::Field;
use crate::scheme::Problem;

/// A backward Euler step of `dt` from a base state. Under BDF2, ᵏ in `terms` means the extrapolated state, and δt means δt⁰.
#[derive(Clone, Copy)]
pub(crate) struct Step<'a, const D: usize> {
    pub problem: &'a Problem<D>,
    pub transport: &'a Transport<D>,
    pub base_density: &'a Field,
    pub dt: f64,
    /// It spares the kernels a division.
    pub inverse_dt: f64,
}

impl<'a, const D: usize> Step<'a, D> {
    pub fn new(problem: &'a Problem<D>, transport: &'a Transport<D>, base_density: &'a Field, dt: f64) -> Self {
        Self { problem, transport, base_density, dt, inverse_dt: 1.0 / dt }
    }
}
