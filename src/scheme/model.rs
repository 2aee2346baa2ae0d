//! What the scheme is told: the fluid, the solver's settings, and the walls and solids.

use super::Property;
use crate::grid::Point;
use crate::linear::Preconditioner;
use crate::thermo::PengRobinson;

#[derive(Clone, Debug)]
pub(crate) struct Model {
    pub fluid: PengRobinson,
    /// η, ξ and Θ.
    pub shear_viscosity: Property,
    pub bulk_viscosity: Property,
    pub thermal_conductivity: Property,
    /// Where the tension and the phases are taken, for wetting and for measuring the liquid.
    pub reference_temperature: f64,
    /// The body force per mass.
    pub acceleration: Point,
    pub solver: Solver,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Solver {
    pub stepping: Stepping,
    pub advection: Advection,
    pub tolerance: f64,
    pub max_iterations: usize,
    pub preconditioner: Preconditioner,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Advection {
    Upwind,
    Centred,
    FourthOrder,
}

/// The scheme in time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Stepping {
    Split,
    /// Fixed steps have no `accuracy`.
    Coupled {
        order: usize,
        accuracy: Option<f64>,
    },
}

impl Stepping {
    pub fn name(self) -> &'static str {
        if self == Self::Split { "split" } else { "coupled" }
    }
}

/// What fills a cell.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Material {
    Fluid,
    /// The outside, or a solid that is adiabatic or held at a temperature: only its surface counts.
    Inert,
    Conductor {
        conductivity: f64,
        heat_capacity: f64,
    },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Thermal {
    Temperature(f64),
    /// Into the cell, in W/m². Zero is adiabatic.
    Flux(f64),
}

/// The walls' numbers are 2 × axis + side. All solids share the next one.
pub(crate) const SOLIDS: usize = 6;

/// One face of a wall or a solid.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Surface {
    pub wall: usize,
    pub thermal: Thermal,
    pub slip: bool,
    /// cos θ, times the share of the face's area that the smooth surface has.
    pub wetting: f64,
}

/// The walls and solids in and around one block. Coordinates are global, and may lie outside.
pub(crate) trait Scenery {
    fn material(&self, cell: [i64; 3]) -> Material;
    /// What `cell` meets one `step` of ±1 along `axis`, where there is no fluid.
    fn surface(&self, cell: [i64; 3], axis: usize, step: i64) -> Surface;
}
