//! The transport properties η, λ and Θ in cells, on faces and on edges. They are fixed within a step.

use super::Setting;
use super::viscosity::Viscosity;
use crate::grid::{Field, Grid, Lanes, Reach, axis_pairs, sweep};

pub(super) struct Transport<const D: usize> {
    pub viscosity: Viscosity<D, f64>,
    /// Each edge's η over the number of fluid cells around it.
    pub edge_shares: [Field; D],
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
            edge_shares: block.fields(),
            conductivity: block.field(),
            face_conductivity: block.fields(),
            has_changed: true,
            is_set: false,
        }
    }

    pub fn update(&mut self, setting: &Setting<D>, density: &Field, temperature: &Field) {
        let model = &setting.model;
        let properties = [&model.shear_viscosity, &model.bulk_viscosity, &model.thermal_conductivity];
        self.has_changed = !(self.is_set && properties.iter().all(|property| property.is_constant()));
        if self.has_changed {
            self.evaluate_in_cells(setting, density, temperature);
            self.average_to_faces_and_edges(setting);
            self.is_set = true;
        }
    }

    fn evaluate_in_cells(&mut self, setting: &Setting<D>, density: &Field, temperature: &Field) {
        let Setting { model, medium, .. } = setting;
        let Viscosity { shear, second, .. } = &mut self.viscosity;
        let (cells, state) = ((setting.active(), &medium.fluid), [density, temperature]);
        model.shear_viscosity.evaluate(&model.fluid, cells, state, shear);
        model.thermal_conductivity.evaluate(&model.fluid, cells, state, &mut self.conductivity);
        let is_bulk_own = model.bulk_viscosity != model.shear_viscosity;
        if is_bulk_own {
            model.bulk_viscosity.evaluate(&model.fluid, cells, state, second);
        }
        sweep!(f64, setting.active(), |p| {
            let bulk = if is_bulk_own { second.at(p) } else { shear.at(p) };
            second.set(p, bulk - shear.at(p) * p.all(2.0 / 3.0));
            if let Some(conductors) = &medium.conductors {
                self.conductivity.add(p, conductors.conductivity.at(p));
            }
        });
        setting.block().exchange([shear, second, &mut self.conductivity], Reach::Edges);
    }

    fn average_to_faces_and_edges(&mut self, setting: &Setting<D>) {
        let medium = &setting.medium;
        for (a, face) in self.face_conductivity.iter_mut().enumerate() {
            sweep!(f64, setting.cells().grown(a), |p| {
                let (low, high) = (self.conductivity.at(p.behind(a)), self.conductivity.at(p));
                face.set(p, (low + high).gate(low * high * p.all(2.0) / (low + high)));
            });
        }
        for (pair, &[a, b]) in axis_pairs(D).iter().enumerate() {
            sweep!(f64, setting.cells().grown(a).grown(b), |p| {
                let (mut sum, mut count) = (p.zero(), p.zero());
                for cell in [p, p.behind(a), p.behind(b), p.behind(a).behind(b)] {
                    sum += self.viscosity.shear.at(cell);
                    count += medium.fluid.at(cell);
                }
                let edge = count.gate(medium.friction[pair].at(p) * sum / count);
                self.viscosity.edge[pair].set(p, edge);
                self.edge_shares[pair].set(p, count.gate(edge / count));
            });
        }
    }
}
