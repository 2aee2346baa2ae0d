//! What a step takes from the old time level: n̂, ŝ and ρᵏ on faces, and η, λ and Θ.

use super::viscosity::Viscosity;
use super::{Advection, Setting, State};
use crate::grid::{Field, Grid, Lanes, Reach, axis_pairs, sweep};

pub(super) struct Frozen<const D: usize> {
    /// n̂ and ŝ. They take the same weights, or the flow would depend on the zero of entropy.
    pub face_density: [Field; D],
    pub face_entropy: [Field; D],
    /// δt/ρᵏ, and zero on a closed face.
    pub mobility: [Field; D],
    pub viscosity: Viscosity<D, f64>,
    /// Each edge's η over the number of fluid cells around it.
    pub edge_shares: [Field; D],
    /// Θ in cells, and its harmonic mean on faces.
    pub conductivity: Field,
    pub face_conductivity: [Field; D],
    /// Whether η, λ and Θ differ from those of the step before.
    pub transport_changed: bool,
    has_transport: bool,
}

impl<const D: usize> Frozen<D> {
    pub fn new(grid: &Grid) -> Self {
        let block = &grid.block;
        Self {
            face_density: block.fields(),
            face_entropy: block.fields(),
            mobility: block.fields(),
            viscosity: Viscosity::new(block, grid.axes()),
            edge_shares: block.fields(),
            conductivity: block.field(),
            face_conductivity: block.fields(),
            transport_changed: true,
            has_transport: false,
        }
    }

    pub fn take_from(&mut self, setting: &Setting<D>, old: &State<D>, wind: &[Field; D], dt: f64) {
        self.take_faces(setting, old, wind, dt);
        let model = &setting.model;
        let properties = [&model.shear_viscosity, &model.bulk_viscosity, &model.thermal_conductivity];
        self.transport_changed = !(self.has_transport && properties.iter().all(|property| property.is_constant()));
        if self.transport_changed {
            self.take_transport(setting, old);
            self.spread_transport(setting);
            self.has_transport = true;
        }
    }

    fn take_faces(&mut self, setting: &Setting<D>, old: &State<D>, wind: &[Field; D], dt: f64) {
        let upwind = setting.model.solver.advection == Advection::Upwind;
        let time_per_mass = dt / setting.model.fluid.constants.molar_mass;
        for (a, axis) in setting.axes.iter().enumerate() {
            let (density, entropy, mobility) =
                (&mut self.face_density[a], &mut self.face_entropy[a], &mut self.mobility[a]);
            let (velocity, open) = (&wind[a], &setting.medium.open[a]);
            sweep!(f64, setting.cells().grown(a), |p| {
                let (u, mut low_share) = (velocity.at(p), p.all(0.5));
                if upwind {
                    low_share += u.gate(p.all(0.5)) - (-u).gate(p.all(0.5));
                }
                let (low, high_share) = (p - axis, p.all(1.0) - low_share);
                density.set(p, low_share * old.density.at(low) + high_share * old.density.at(p));
                entropy.set(p, low_share * old.entropy.at(low) + high_share * old.entropy.at(p));
                mobility.set(p, open.at(p).gate(p.all(time_per_mass) / axis.on_face(&old.density, p)));
            });
        }
    }

    fn take_transport(&mut self, setting: &Setting<D>, old: &State<D>) {
        let Setting { model, medium, .. } = setting;
        let Viscosity { shear, second, .. } = &mut self.viscosity;
        for cell in setting.cells().indices() {
            let (n, temperature) = (old.density[cell], old.temperature[cell]);
            if medium.fluid[cell] > 0.0 {
                shear[cell] = model.shear_viscosity.at(n, temperature);
                second[cell] = model.bulk_viscosity.at(n, temperature) - 2.0 / 3.0 * shear[cell];
                self.conductivity[cell] = model.thermal_conductivity.at(n, temperature);
            } else if let Some(conductors) = &medium.conductors {
                self.conductivity[cell] = conductors.conductivity[cell];
            }
        }
        setting.block().exchange(&mut [shear, second, &mut self.conductivity], Reach::Edges);
    }

    /// From cells to faces and edges.
    fn spread_transport(&mut self, setting: &Setting<D>) {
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
