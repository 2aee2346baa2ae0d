//! What stays fixed for a whole run: the grid, the model, and the walls and solids.

use super::medium::Medium;
use super::{Model, Scenery};
use crate::grid::{Axes, Block, Grid, Region};

pub(crate) struct Setting<const D: usize> {
    pub grid: Grid,
    pub model: Model,
    pub medium: Medium<D>,
    pub(super) axes: Axes<D>,
    /// h² of the smallest spacing.
    pub(super) cell_area: f64,
    /// The liquid fraction is (n − first) × second, clipped to 0…1.
    pub(super) liquid_ramp: [f64; 2],
}

impl<const D: usize> Setting<D> {
    pub fn new(grid: Grid, model: Model, scenery: &dyn Scenery) -> Self {
        // The ramp spans the middle 60 % of the jump in density, so a bulk phase that is a little
        // warmer or more compressed still counts in full. A fluid with no two phases at the
        // reference temperature is measured as it would part at 0.9 T_c.
        let fluid = &model.fluid;
        let phases = fluid
            .saturation(model.reference_temperature)
            .or_else(|_| fluid.saturation(0.9 * fluid.model_critical_temperature()));
        let liquid_ramp = phases.map_or([0.0; 2], |phases| {
            let jump = phases.liquid_molar_density - phases.vapour_molar_density;
            [phases.vapour_molar_density + 0.2 * jump, 1.0 / (0.6 * jump)]
        });
        Self {
            medium: Medium::new(&grid, &model, scenery),
            axes: grid.axes(),
            cell_area: grid.domain.smallest_spacing().powi(2),
            liquid_ramp,
            grid,
            model,
        }
    }

    pub fn block(&self) -> &Block {
        &self.grid.block
    }

    pub(super) fn cells(&self) -> Region {
        self.grid.block.cells()
    }

    /// 1/b.
    #[inline(always)]
    pub(super) fn densest(&self) -> f64 {
        1.0 / self.model.fluid.covolume
    }

    /// The largest eigenvalue of −ℓ² D G, for a system that reaches a distance ℓ in one step.
    pub(super) fn stiffness(&self, reach_squared: f64) -> f64 {
        reach_squared * self.axes.iter().map(|axis| 4.0 * axis.inverse_spacing.powi(2)).sum::<f64>()
    }
}
