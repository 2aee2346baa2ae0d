//! What stays fixed for a whole run: the grid, the model, and the walls and solids.

use super::liquid::LiquidFraction;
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
    pub(super) liquid: LiquidFraction,
}

impl<const D: usize> Setting<D> {
    pub fn new(grid: Grid, model: Model, scenery: &dyn Scenery) -> Self {
        Self {
            medium: Medium::new(&grid, &model, scenery),
            axes: grid.axes(),
            cell_area: grid.domain.smallest_spacing().powi(2),
            liquid: LiquidFraction::new(&model),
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
