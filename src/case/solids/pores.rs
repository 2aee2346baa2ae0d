//! The fluid cells of the whole domain, at one bit each, and how they connect.

use crate::grid::{AXIS_NAMES, Domain};
use itertools::{Itertools, iproduct};
use std::ops::Range;

pub(crate) struct Pores {
    domain: Domain,
    /// One bit a cell, set in a solid.
    solid: Vec<u64>,
}

/// Sets of runs of fluid cells. Each set knows which sides of the domain it touches.
#[derive(Default)]
struct Clusters {
    parents: Vec<usize>,
    /// Bit 2 × axis for the lower side, and the next for the upper.
    sides: Vec<u8>,
}

impl Clusters {
    fn add(&mut self, sides: u8) -> usize {
        self.parents.push(self.parents.len());
        self.sides.push(sides);
        self.parents.len() - 1
    }

    fn root(&mut self, mut member: usize) -> usize {
        while self.parents[member] != member {
            self.parents[member] = self.parents[self.parents[member]];
            member = self.parents[member];
        }
        member
    }

    /// Joins the runs of two neighbouring rows where they overlap.
    fn join(&mut self, first: &[Run], second: &[Run]) {
        let (mut i, mut j) = (0, 0);
        while let (Some((a, one)), Some((b, other))) = (first.get(i), second.get(j)) {
            if a.start < b.end && b.start < a.end {
                let (one, other) = (self.root(*one), self.root(*other));
                self.parents[one] = other;
                self.sides[other] |= self.sides[one];
            }
            if a.end < b.end { i += 1 } else { j += 1 }
        }
    }

    /// Keeps only the clusters that `rows` belong to, and numbers them anew.
    fn retain(&mut self, rows: &mut [Vec<Run>]) {
        let (mut kept, mut numbers) = (Self::default(), vec![None; self.parents.len()]);
        for (_, cluster) in rows.iter_mut().flatten() {
            let root = self.root(*cluster);
            *cluster = *numbers[root].get_or_insert_with(|| kept.add(self.sides[root]));
        }
        *self = kept;
    }
}

/// Neighbouring fluid cells of a row, and their cluster.
type Run = (Range<usize>, usize);

impl Pores {
    pub fn new(domain: &Domain) -> Self {
        Self { domain: domain.clone(), solid: vec![0; domain.cell_count().div_ceil(64) as usize] }
    }

    pub fn fill(&mut self, cell: [usize; 3]) {
        let number = self.domain.cell_number(cell) as usize;
        self.solid[number / 64] |= 1 << (number % 64);
    }

    pub fn is_solid(&self, cell: [usize; 3]) -> bool {
        let number = self.domain.cell_number(cell) as usize;
        self.solid[number / 64] >> (number % 64) & 1 == 1
    }

    pub fn solid_cells(&self) -> u64 {
        self.solid.iter().map(|bits| u64::from(bits.count_ones())).sum()
    }

    /// Twice the fluid's volume over the solids' area, which is the gap of a slit.
    pub fn width(&self) -> f64 {
        let (domain, [nx, ny, nz], mut faces) = (&self.domain, self.domain.cells, [0_u64; 3]);
        for cell in iproduct!(0..nz, 0..ny, 0..nx).map(|(z, y, x)| [x, y, z]) {
            for axis in (0..3).filter(|&axis| cell[axis] > 0) {
                let mut behind = cell;
                behind[axis] -= 1;
                faces[axis] += u64::from(self.is_solid(cell) != self.is_solid(behind));
            }
        }
        let area_over_volume: f64 = (0..domain.dimensions).map(|a| faces[a] as f64 / domain.spacing(a)).sum();
        2.0 * (domain.cell_count() - self.solid_cells()) as f64 / area_over_volume
    }

    /// For each axis, whether a path through the cells' faces leads from its lower side to its upper
    /// one, inside the domain. This is Hoshen and Kopelman's labelling, a plane at a time.
    pub fn connections(&self) -> [bool; 3] {
        let (counts @ [nx, ny, nz], mut clusters) = (self.domain.cells, Clusters::default());
        let (mut rows, mut connects): (Vec<Vec<Run>>, _) = (vec![Vec::new(); ny], [false; 3]);
        for (z, y) in iproduct!(0..nz, 0..ny) {
            let (mut runs, mut x) = (Vec::new(), 0);
            while let Some(start) = (x..nx).find(|&x| !self.is_solid([x, y, z])) {
                x = (start..nx).find(|&x| self.is_solid([x, y, z])).unwrap_or(nx);
                let touches =
                    |a: usize| u8::from([start, y, z][a] == 0) | u8::from([x, y + 1, z + 1][a] == counts[a]) << 1;
                runs.push((start..x, clusters.add(touches(0) | touches(1) << 2 | touches(2) << 4)));
            }
            clusters.join(&runs, &rows[y]);
            if y > 0 {
                clusters.join(&runs, &rows[y - 1]);
            }
            rows[y] = runs;
            if y + 1 == ny {
                connects =
                    [0, 1, 2].map(|a| connects[a] || clusters.sides.iter().any(|sides| sides >> (2 * a) & 3 == 3));
                clusters.retain(&mut rows);
            }
        }
        connects
    }

    pub fn describe(&self, connects: [bool; 3]) -> [String; 2] {
        let (solid, all) = (self.solid_cells(), self.domain.cell_count());
        let answer = |axis: usize| format!("{} {}", AXIS_NAMES[axis], if connects[axis] { "yes" } else { "no" });
        [
            format!("porosity: {:.2} %, with {solid} solid cells of {all}", 100.0 * (1.0 - solid as f64 / all as f64)),
            format!("the pores connect across: {}", (0..self.domain.dimensions).map(answer).join(", ")),
        ]
    }
}
