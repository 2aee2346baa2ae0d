//! Cells that grow outwards from a core of equal ones.

use super::{Domain, FarField, Point};
use crate::numerics::bisect;

impl FarField {
    /// How many cells fill a `length`, in the core's cells, if each may be `growth` times as wide as the one before.
    pub fn cells_for(length: f64, growth: f64) -> f64 {
        // The widths g, g², … gⁿ add up to g (gⁿ − 1)/(g − 1).
        let exact = if growth > 1.0 { (length * (growth - 1.0) / growth).ln_1p() / growth.ln() } else { length };
        // No cell is narrower than the core's, unless it is the only one.
        (exact - 1e-6).ceil().min((length + 1e-6).floor().max(1.0)).max(0.0)
    }

    /// The distances of their outer edges from the core. The growth is trimmed so that the last lies at `length`.
    fn edges(length: f64, growth: f64) -> Vec<f64> {
        let count = Self::cells_for(length, growth) as usize;
        let edges = |growth: f64| {
            (1..=count).scan(0.0, move |edge, cell| {
                *edge += growth.powi(cell as i32);
                Some(*edge)
            })
        };
        let trimmed = bisect(0.1, 2.0 * growth, 60, |growth| edges(growth).last().is_none_or(|last| last > length));
        edges(trimmed).collect()
    }
}

impl Domain {
    /// This domain as the core of one that reaches out to two corners.
    pub fn with_far_field(&self, [lower, upper]: [Point; 2], growth: f64) -> Self {
        let (mut whole, mut core) = (self.clone(), self.cells.map(|count| 0..count));
        let nodes = [0, 1, 2].map(|a| {
            let (spacing, mut nodes) = (self.spacing(a), Vec::new());
            let [below, above] = [self.lower[a] - lower[a], upper[a] - self.upper[a]]
                .map(|length| if length > 0.0 { FarField::edges(length / spacing, growth) } else { Vec::new() });
            nodes.extend(below.iter().rev().map(|edge| self.lower[a] - edge * spacing));
            nodes.extend((0..self.cells[a]).map(|node| self.node(a, node)).chain([self.upper[a]]));
            nodes.extend(above.iter().map(|edge| self.upper[a] + edge * spacing));
            (core[a], whole.cells[a]) = (below.len()..below.len() + self.cells[a], nodes.len() - 1);
            if !below.is_empty() {
                (nodes[0], whole.lower[a]) = (lower[a], lower[a]);
            }
            if !above.is_empty() {
                (nodes[whole.cells[a]], whole.upper[a]) = (upper[a], upper[a]);
            }
            nodes
        });
        whole.far_field = (whole.cells != self.cells).then(|| FarField { core, nodes: nodes.into() });
        whole
    }

    /// The core as a domain of its own.
    pub fn core(&self) -> Self {
        let Some(FarField { core, nodes }) = &self.far_field else { return self.clone() };
        Self {
            lower: [0, 1, 2].map(|a| nodes[a][core[a].start]),
            upper: [0, 1, 2].map(|a| nodes[a][core[a].end]),
            cells: core.each_ref().map(|cells| cells.len()),
            far_field: None,
            ..*self
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_cells_grow_evenly_and_no_faster_than_asked_up_to_the_corner() {
        let core = Domain::with_cells([10, 10, 1]);
        for (length, growth) in itertools::iproduct!([0.3, 1.0, 2.5, 77.7, 1e4], [1.02, 1.2, 2.0]) {
            let domain = core.with_far_field([[-length, 0.0, 0.0], [1.0, 1.0 + length, 1.0]], growth);
            assert_eq!((domain.core(), domain.node(0, 0), domain.upper[1]), (core.clone(), -length, 1.0 + length));
            let ratios: Vec<f64> = (10..domain.cells[1] as i64)
                .map(|i| domain.relative_width(1, i) / domain.relative_width(1, i - 1))
                .collect();
            assert!(ratios.iter().all(|ratio| (ratio / ratios[0] - 1.0).abs() < 1e-8), "{ratios:?}");
            assert!((1.0 - 1e-9..=growth + 1e-9).contains(&ratios[0]), "{ratios:?}");
        }
    }
}
