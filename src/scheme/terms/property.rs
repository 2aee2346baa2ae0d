//! A transport property as a function of density and temperature.

use crate::grid::{Field, Selection, sweep};
use crate::numerics::bracket;
use crate::real::Real;
use crate::thermo::{FluidModel, TransportLaw};

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Property {
    Table(Table),
    Law(TransportLaw),
}

/// A table, bilinear inside and constant beyond its ends. A constant is a table of one value.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Table {
    /// Both rise strictly.
    pub densities: Vec<f64>,
    pub temperatures: Vec<f64>,
    /// A row for each density, with a value for each temperature.
    pub values: Vec<Vec<f64>>,
}

impl Property {
    pub fn constant(value: f64) -> Self {
        Self::Table(Table { densities: vec![0.0], temperatures: vec![0.0], values: vec![vec![value]] })
    }

    pub fn is_constant(&self) -> bool {
        matches!(self, Self::Table(table) if table.densities.len() == 1 && table.temperatures.len() == 1)
    }

    pub fn at(&self, fluid: &FluidModel, density: f64, temperature: f64) -> f64 {
        match self {
            Self::Table(table) => table.at(density, temperature),
            Self::Law(law) => law.at(fluid, density, temperature),
        }
    }

    /// Sets `values` in the cells where `mask` is positive, and zero in the others.
    pub(crate) fn evaluate(
        &self,
        fluid: &FluidModel,
        (cells, mask): (Selection, &Field<f32>),
        [density, temperature]: [&Field; 2],
        values: &mut Field,
    ) {
        match self {
            Self::Table(table) => {
                for cell in cells.region.indices() {
                    values[cell] = if mask[cell] > 0.0 { table.at(density[cell], temperature[cell]) } else { 0.0 };
                }
            }
            Self::Law(law) => {
                sweep!(f64, cells, |p| values
                    .set(p, mask.at(p).select_or_zero(law.at(fluid, density.at(p), temperature.at(p)))))
            }
        }
    }
}

impl Table {
    fn at(&self, density: f64, temperature: f64) -> f64 {
        let (low, high, along) = bracket(&self.densities, density);
        let (cold, hot, across) = bracket(&self.temperatures, temperature);
        let in_row = |row: &[f64]| row[cold] + across * (row[hot] - row[cold]);
        let (thin, dense) = (in_row(&self.values[low]), in_row(&self.values[high]));
        thin + along * (dense - thin)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_table_is_bilinear_inside_and_constant_outside() {
        let values = vec![vec![1.0, 2.0, 6.0], vec![3.0, 4.0, 10.0]];
        let table = Table { densities: vec![0.0, 10.0], temperatures: vec![100.0, 200.0, 400.0], values };
        assert_eq!(table.at(5.0, 150.0), 2.5);
        assert_eq!(table.at(2.5, 300.0), 4.75);
        assert_eq!(table.at(99.0, 50.0), 3.0);
        assert_eq!(table.at(-1.0, 999.0), 6.0);
    }
}
