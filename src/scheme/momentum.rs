//! The terms of the momentum equation, and the system for a correction of the velocity:
//!
//! ```text
//! ρᵏ (u − uᵏ)/δt + C(F) u = V u − n̂ G μ − ŝ G T + the body force
//! (ρᵏ/δt − V) δu = the residual
//! ```
//!
//! C(F) is central convection on each face's own control volume. The system leaves it out, and so
//! is symmetric and positive. It is multiplied by h², to suit single precision. Its multigrid cycle
//! leaves out the coupling between the components.

use super::viscosity::Viscosity;
use super::{Setting, Step};
use crate::grid::{At, Block, Field, Lanes, Reach, axis_pairs, pair_index, sweep, unrolled};
use crate::linear::{Multigrid, Scratch, System, Vector};

pub(super) struct MomentumSystem<const D: usize> {
    /// h² ρᵏ/δt, and zero on a closed face.
    inertia: Vector<D>,
    viscosity: Viscosity<D, f32>,
    pub components: Multigrid<D, D, false>,
}

/// n̂ G μ + ŝ G T on the face at `p`: the pressure gradient and the capillary force together.
#[inline(always)]
pub(super) fn reversible_force<const D: usize, V: Lanes>(
    setting: &Setting<D>,
    [density, entropy]: [V; 2],
    [potential, temperature]: [&Field; 2],
    a: usize,
    p: At<V>,
) -> V {
    let axis = setting.axes.along(a);
    density * axis.gradient(potential, p) + entropy * axis.gradient(temperature, p)
}

impl<const D: usize> Step<'_, D> {
    /// ρᵏ/δt on the face at `p`.
    #[inline(always)]
    pub fn inertia<V: Lanes>(&self, a: usize, p: At<V>) -> V {
        self.setting.axes.along(a).on_face(self.old_density, p)
            * p.all(self.setting.model.fluid.constants.molar_mass / self.dt)
    }

    /// C(F) u: over the sides of the control volume, ½ M F_side (u_neighbour − u)/h.
    #[inline(always)]
    fn convection<V: Lanes>(&self, flux: &[Field; D], u: &Field, a: usize, p: At<V>) -> V {
        let (axes, mut sum) = (&self.setting.axes, p.zero());
        for (b, across) in axes.iter().enumerate() {
            let (low, high) = (p - across, p + across);
            let through_low = axes.along(a).on_face(&flux[b], p) * (u.at(p) - u.at(low));
            sum += across.per_length(p, through_low + axes.along(a).on_face(&flux[b], high) * (u.at(high) - u.at(p)));
        }
        sum * p.all(0.5 * self.setting.model.fluid.constants.molar_mass)
    }

    /// V u − C(F) u − ρᵏ (u − `start`)/δt on the faces at `p`.
    #[inline(always)]
    pub fn momentum_residual<V: Lanes>(&self, flux: &[Field; D], start: &[Field; D], u: &[Field; D], p: At<V>) -> [V; D] {
        let p = p.prefetching::<D>();
        let mut residual = self.transport.viscosity.force(u, p);
        unrolled!(for a in 0..D => {
            let inertial = self.inertia(a, p) * (u[a].at(p) - start[a].at(p));
            let left = residual[a] - self.convection(flux, &u[a], a, p) - inertial;
            residual[a] = self.setting.medium.open[a].at(p).gate(left);
        });
        residual
    }
}

impl<const D: usize> MomentumSystem<D> {
    pub fn new(setting: &Setting<D>, scratch: &Scratch<D>) -> Self {
        let (block, h) = (setting.block(), setting.grid.domain.smallest_spacing());
        let viscosity = Viscosity::new(block, setting.axes.in_units_of(h));
        Self { inertia: block.fields(), viscosity, components: Multigrid::new(block, scratch) }
    }

    /// Sets the operator on the finest level.
    pub fn assemble(&mut self, step: &Step<D>) {
        let setting = step.setting;
        if step.transport.has_changed {
            self.take_viscosity(step);
        }
        sweep!(f64, setting.cells(), |p| for a in 0..D {
            let inertia = setting.medium.open[a].at(p).gate(step.inertia(a, p) * p.all(setting.cell_area));
            let part = &mut self.components.finest.parts[a];
            self.inertia[a].set(p, inertia);
            part.sink.set(p, inertia + part.anchor.at(p));
        });
    }

    /// Copies η and λ to single precision, and links each face to its neighbours of the same axis:
    /// by a weight if both are open, and by an anchor if the neighbour is closed.
    fn take_viscosity(&mut self, step: &Step<D>) {
        let (setting, viscosity) = (step.setting, &mut self.viscosity);
        viscosity.shear.round_from(&step.transport.viscosity.shear);
        viscosity.second.round_from(&step.transport.viscosity.second);
        for pair in 0..axis_pairs(D).len() {
            viscosity.edge[pair].round_from(&step.transport.viscosity.edge[pair]);
        }
        for (a, part) in self.components.finest.parts.iter_mut().enumerate() {
            let open = &setting.medium.open[a];
            part.anchor.clear();
            for (b, across) in viscosity.axes.iter().enumerate() {
                let weight = &mut part.weight[b];
                sweep!(f32, setting.cells().grown(b), |p| {
                    weight.set(p, link(viscosity, a, b, p) * open.at(p) * open.at(p - across));
                });
                sweep!(f32, setting.cells(), |p| {
                    let high = p + across;
                    let loose =
                        (link(viscosity, a, b, p) - weight.at(p)) + (link(viscosity, a, b, high) - weight.at(high));
                    part.anchor.add(p, open.at(p).gate(loose));
                });
            }
        }
        self.components.links_changed();
    }
}

/// The viscous link of component `a` at `p` to its lower neighbour along `b`.
#[inline(always)]
fn link<const D: usize, V: Lanes>(viscosity: &Viscosity<D, f32>, a: usize, b: usize, p: At<V>) -> V {
    let (across, behind) = (viscosity.axes.along(b), p.behind(b));
    let stiffness = match a == b {
        true => viscosity.shear.at(behind) * p.all(2.0) + viscosity.second.at(behind),
        false => viscosity.edge[pair_index(a, b)].at(p),
    };
    stiffness * p.all(across.inverse_spacing * across.inverse_spacing)
}

impl<const D: usize> System<D, D> for MomentumSystem<D> {
    const REACH: Reach = Reach::Edges;

    #[inline(always)]
    fn product<V: Lanes>(&self, x: &Vector<D>, p: At<V>) -> [V; D] {
        let mut product = self.viscosity.force(x, p);
        for a in 0..D {
            let inertia = self.inertia[a].at(p);
            product[a] = inertia.gate(inertia * x[a].at(p) - product[a]);
        }
        product
    }

    #[inline(always)]
    fn scale(&self, unknown: usize) -> &Field<f32> {
        &self.components.finest.parts[unknown].scale
    }

    fn precondition(
        &self,
        block: &Block,
        scratch: &mut Scratch<D>,
        residual: &mut Vector<D>,
        image: &mut Vector<D>,
    ) -> Option<f64> {
        self.components.precondition(block, scratch, residual, image)
    }
}
