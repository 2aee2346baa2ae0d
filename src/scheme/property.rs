//! A transport property as a function of density and temperature.

/// A table, bilinear inside and constant beyond its ends. A constant is a table of one value.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Property {
    /// Both rise strictly.
    pub densities: Vec<f64>,
    pub temperatures: Vec<f64>,
    /// A row for each density, with a value for each temperature.
    pub values: Vec<Vec<f64>>,
}

impl Property {
    pub fn constant(value: f64) -> Self {
        Self { densities: vec![0.0], temperatures: vec![0.0], values: vec![vec![value]] }
    }

    pub fn is_constant(&self) -> bool {
        self.densities.len() == 1 && self.temperatures.len() == 1
    }

    pub fn largest(&self) -> f64 {
        self.values.iter().flatten().copied().fold(0.0, f64::max)
    }

    pub fn at(&self, density: f64, temperature: f64) -> f64 {
        let (low, high, along) = bracket(&self.densities, density);
        let (cold, hot, across) = bracket(&self.temperatures, temperature);
        let in_row = |row: &[f64]| row[cold] + across * (row[hot] - row[cold]);
        let (thin, dense) = (in_row(&self.values[low]), in_row(&self.values[high]));
        thin + along * (dense - thin)
    }
}

/// The knots on both sides of `x`, and how far it lies from the first to the second.
pub(super) fn bracket(knots: &[f64], x: f64) -> (usize, usize, f64) {
    match knots.partition_point(|&knot| knot <= x) {
        0 => (0, 0, 0.0),
        above if above == knots.len() => (above - 1, above - 1, 0.0),
        above => (above - 1, above, (x - knots[above - 1]) / (knots[above] - knots[above - 1])),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_table_is_bilinear_inside_and_constant_outside() {
        let values = vec![vec![1.0, 2.0, 6.0], vec![3.0, 4.0, 10.0]];
        let table = Property { densities: vec![0.0, 10.0], temperatures: vec![100.0, 200.0, 400.0], values };
        assert_eq!(table.at(5.0, 150.0), 2.5);
        assert_eq!(table.at(2.5, 300.0), 4.75);
        assert_eq!(table.at(99.0, 50.0), 3.0);
        assert_eq!(table.at(-1.0, 999.0), 6.0);
    }
}
