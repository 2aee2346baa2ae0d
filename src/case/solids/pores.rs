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

    pub fn describe(&self, connects: [bool; 3]) -> [String; 2] {
        let (solid, all) = (self.solid_cells(), self.domain.cell_count());
        let answer = |axis: usize| format!("{} {}", AXIS_NAMES[axis], if connects[axis] { "yes" } else { "no" });
        [
            format!("porosity: {:.2} %, with {solid} solid cells of {all}", 100.0 * (1.0 - solid as f64 / all as f64)),
            format!("the pores connect across: {}", (0..self.domain.dimensions).map(answer).join(", ")),
        ]
    }
}
