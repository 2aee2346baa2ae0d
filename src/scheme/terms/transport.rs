//! The transport properties in cells, on faces and on edges. They are fixed within a step.
//!
//! ```text
//! λ = ξ − ⅔ η        Θ on a face = the harmonic mean of its two cells
//! η on an edge = the mean of the fluid cells around it, times the wall's no-slip factor
//! ```

use super::viscosity::Viscosity;
use crate::grid::{Field, Grid, Stencil, axis_pairs, sweep};
use crate::real::Real;
use crate::scheme::Problem;

pub(crate) struct Transport<const D: usize> {
    pub viscosity: Viscosity<D, f64>,
    /// Each edge's η over the number of fluid cells around it.
    pub edge_viscosity_per_cell: [Field; D],
    /// Θ in cells, and its harmonic mean on faces.
    pub conductivity: Field,
    pub face_conductivity: [Field; D],
    /// Whether the last `update` changed anything.
    pub has_changed: bool,
    is_set: bool,
}

impl<const D: usize> Transport<D> {
    pub fn new(grid: &Grid) -> Self {
        let block = &grid.block;
        Self {
            viscosity: Viscosity::new(block, grid.axes()),
            edge_viscosity_per_cell: block.fields(),
            conductivity: block.field(),
            face_conductivity: block.fields(),
            has_changed: true,
            is_set: false,
        }
    }

    pub fn update(&mut self, problem: &Problem<D>, density: &Field, temperature: &Field) {
        let model = &problem.model;
        let properties = [&model.shear_viscosity, &model.bulk_viscosity, &model.thermal_conductivity];
        self.has_changed = !(self.is_set && properties.iter().all(|property| property.is_constant()));
        if self.has_changed {
            self.evaluate_in_cells(problem, density, temperature);
            self.average_to_faces_and_edges(problem);
            self.is_set = true;
        }
    }

    fn evaluate_in_cells(&mut self, problem: &Problem<D>, density: &Field, temperature: &Field) {
        let Problem { model, geometry, .. } = problem;
        let Viscosity { shear, second, .. } = &mut self.viscosity;
        let (cells, state) = ((problem.active(), &geometry.fluid), [density, temperature]);
        model.shear_viscosity.evaluate(&model.fluid, cells, state, shear);
        model.thermal_conductivity.evaluate(&model.fluid, cells, state, &mut self.conductivity);
        let is_bulk_own = model.bulk_viscosity != model.shear_viscosity;
        if is_bulk_own {
            model.bulk_viscosity.evaluate(&model.fluid, cells, state, second);
        }
        sweep!(f64, problem.active(), |p| {
            let bulk = if is_bulk_own { second.at(p) } else { shear.at(p) };
            second.set(p, bulk - shear.at(p) * (2.0 / 3.0));
            if let Some(conductors) = &geometry.conductors {
                self.conductivity.add(p, conductors.conductivity.at(p));
            }
        });
        problem.block().exchange([shear, second, &mut self.conductivity], Stencil::Box);
    }

    fn average_to_faces_and_edges(&mut self, problem: &Problem<D>) {
        let geometry = &problem.geometry;
        for (a, face) in self.face_conductivity.iter_mut().enumerate() {
            sweep!(f64, problem.cells().grown(a), |p| {
                let (low, high) = (self.conductivity.at(p.behind(a)), self.conductivity.at(p));
                face.set(
                    p,
                    (low + high).select_or_zero(low * high * 2.0 / problem.axes.along(a).face_sum_of([high, low], p)),
                );
            });
        }
        for (pair, &[a, b]) in axis_pairs(D).iter().enumerate() {
            sweep!(f64, problem.cells().grown(a).grown(b), |p| {
                let (along_a, along_b) = (problem.axes.along(a), problem.axes.along(b));
                let sum = along_b.face_sum_of(
                    [along_a.face_sum(&self.viscosity.shear, p - along_b), along_a.face_sum(&self.viscosity.shear, p)],
                    p,
                );
                let count = along_b.face_sum_of(
                    [along_a.face_sum(&geometry.fluid, p - along_b), along_a.face_sum(&geometry.fluid, p)],
                    p,
                );
                let edge = count.select_or_zero(geometry.no_slip_factor[pair].at(p) * sum / count);
                self.viscosity.edge[pair].set(p, edge);
                self.edge_viscosity_per_cell[pair].set(p, count.select_or_zero(edge / count));
            });
        }
    }
}
