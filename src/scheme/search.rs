//! Where in the domain something is largest, for messages that name a place.

use super::{Problem, State};
use crate::grid::Point;
use std::fmt;

/// A quantity's name, and a cell of the case's own domain.
#[derive(Clone, Copy)]
pub(crate) struct Place {
    pub quantity: &'static str,
    /// How large it is there, in the searcher's own measure.
    pub size: f64,
    cell: [i64; 3],
    centre: Point,
    dimensions: usize,
}

impl fmt::Display for Place {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let cell = self.cell.map(|c| c.to_string())[..self.dimensions].join(", ");
        write!(out, "cell ({cell}), at ({}) m", self.centre.map(|x| format!("{x:.3e}"))[..self.dimensions].join(", "))
    }
}

/// The names of n, u and T.
pub(super) const UNKNOWNS: [&str; 3] = ["density", "velocity", "temperature"];

impl<const D: usize> Problem<D> {
    /// The largest of the named `sizes` over all fluid cells. It is the same on every rank.
    pub(super) fn largest<const N: usize>(&self, names: [&'static str; N], sizes: impl Fn(usize) -> [f64; N]) -> Place {
        let (block, domain) = (self.block(), &self.grid.domain);
        let (mut own, fluid_cells) =
            ((0.0, 0), block.located_cells().filter(|&(index, _)| self.geometry.fluid[index] > 0.0));
        for (index, cell) in fluid_cells {
            for (size, quantity) in sizes(index).into_iter().zip(0..).filter(|&(size, _)| size.is_finite()) {
                own = if size > own.0 { (size, domain.cell_number(cell) * N as u64 + quantity) } else { own };
            }
        }
        let [size] = block.max([own.0]);
        let [found] = block.max([if own.0 == size { own.1 as f64 } else { 0.0 }]).map(|found| found as usize);
        let ([columns, rows, _], number) = (domain.cells, found / N);
        let cell = [number % columns, number / columns % rows, number / columns / rows];
        Place {
            quantity: names[found % N],
            size,
            cell: self.grid.inner_coordinates(cell),
            centre: domain.centre(cell),
            dimensions: D,
        }
    }
}

impl<const D: usize> State<D> {
    /// Where n, u or T has changed most since `earlier`, each against its own scale.
    pub fn fastest_change(&self, problem: &Problem<D>, earlier: &Self) -> Place {
        let (scales, totals) = (&problem.scales, &self.totals);
        let range = (totals.max_temperature - totals.min_temperature).max(scales.least_temperature_range);
        problem.largest(UNKNOWNS, |cell| {
            let velocity =
                (0..D).map(|a| (self.velocity[a][cell] - earlier.velocity[a][cell]).abs()).fold(0.0, f64::max);
            [
                (self.density[cell] / earlier.density[cell] - 1.0).abs(),
                velocity / totals.max_speed.max(scales.least_speed),
                (self.temperature[cell] - earlier.temperature[cell]).abs() / range,
            ]
        })
    }

    /// The largest fall of the speed across one cell that compresses the fluid, which is −h D u.
    pub fn steepest_compression(&self, problem: &Problem<D>) -> Place {
        let stride = problem.block().stride;
        problem.largest(["velocity"], |cell| {
            [(0..D).map(|a| self.velocity[a][cell] - self.velocity[a][cell + stride[a]]).sum()]
        })
    }
}
