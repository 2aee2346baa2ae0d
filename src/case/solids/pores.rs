//! The fluid cells of the whole domain, at one bit each.

use crate::grid::{AXIS_NAMES, Domain};
use itertools::{Itertools, iproduct};

pub(crate) struct Pores {
    pub(super) domain: Domain,
    /// One bit a cell, set in a solid.
    solid: Vec<u64>,
}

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

    /// The cells of the core, each with its volume.
    fn core(&self) -> impl Iterator<Item = ([usize; 3], f64)> {
        let [xs, ys, zs] = [0, 1, 2].map(|axis| self.domain.core_cells(axis));
        iproduct!(zs, ys, xs).map(|(z, y, x)| ([x, y, z], self.domain.cell_volume([x, y, z].map(|at| at as i64))))
    }

    /// Twice the fluid's volume over the solids' area, which is the gap of a slit. Both are those of the core.
    pub fn width(&self) -> f64 {
        let (domain, mut volume, mut faces) = (&self.domain, 0.0, [0.0; 3]);
        for (cell, size) in self.core() {
            volume += if self.is_solid(cell) { 0.0 } else { size };
            for axis in (0..3).filter(|&axis| cell[axis] > 0) {
                let mut behind = cell;
                behind[axis] -= 1;
                faces[axis] += if self.is_solid(cell) != self.is_solid(behind) { size } else { 0.0 };
            }
        }
        2.0 * volume / (0..domain.dimensions).map(|a| faces[a] / domain.spacing(a)).sum::<f64>()
    }

    /// That of the core.
    fn porosity(&self) -> f64 {
        if self.domain.has_equal_cells() {
            return 1.0 - self.solid_cells() as f64 / self.domain.cell_count() as f64;
        }
        let fluid: f64 = self.core().filter(|&(cell, _)| !self.is_solid(cell)).map(|(_, volume)| volume).sum();
        fluid / self.core().map(|(_, volume)| volume).sum::<f64>()
    }

    pub fn describe(&self, connects: [bool; 3]) -> [String; 2] {
        let (solid, all) = (self.solid_cells(), self.domain.cell_count());
        let answer = |axis: usize| format!("{} {}", AXIS_NAMES[axis], if connects[axis] { "yes" } else { "no" });
        [
            format!("porosity: {:.2} %, with {solid} solid cells of {all}", 100.0 * self.porosity()),
            format!("the pores connect across: {}", (0..self.domain.dimensions).map(answer).join(", ")),
        ]
    }
}
