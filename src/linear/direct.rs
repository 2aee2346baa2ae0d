//! The coarsest level's equations, solved in double precision by a dense L D Lᵀ factorisation.
//!
//! A coupled pair is ordered with its negative definite unknown first, so no pivoting is needed.

use super::{Operator, Vector};
use crate::grid::Block;

/// The most cells of a level that is solved directly.
pub(super) const MOST_CELLS: usize = 40;
const MOST_UNKNOWNS: usize = 2 * MOST_CELLS;

/// The lower triangle of a symmetric matrix, row by row. After `factorise` it holds L under the
/// diagonal and the inverse of D on it.
struct Factors {
    size: usize,
    entries: Vec<f64>,
}

impl Factors {
    fn add(&mut self, i: usize, j: usize, value: f64) {
        self.entries[i.max(j) * self.size + i.min(j)] += value;
    }

    /// An unknown that takes no part has a zero pivot, and its solution is zero.
    fn factorise(&mut self) {
        let (size, mut column) = (self.size, [0.0; MOST_UNKNOWNS]);
        for j in 0..size {
            let pivot = self.entries[j * size + j];
            let inverse = if pivot == 0.0 { 0.0 } else { 1.0 / pivot };
            self.entries[j * size + j] = inverse;
            for i in j + 1..size {
                let row = &mut self.entries[i * size..][j..=i];
                column[i] = row[0];
                if row[0] != 0.0 {
                    row[0] *= inverse;
                    let factor = row[0];
                    row[1..].iter_mut().zip(&column[j + 1..=i]).for_each(|(entry, above)| *entry -= factor * above);
                }
            }
        }
    }

    fn solve(&self, x: &mut [f64]) {
        let rows = || self.entries.chunks_exact(self.size).enumerate();
        for (i, row) in rows() {
            x[i] -= row[..i].iter().zip(&x[..i]).map(|(entry, known)| entry * known).sum::<f64>();
        }
        rows().for_each(|(i, row)| x[i] *= row[i]);
        for (i, row) in rows().rev() {
            let known = x[i];
            x[..i].iter_mut().zip(row).for_each(|(unknown, entry)| *unknown -= entry * known);
        }
    }
}

pub(super) struct Direct {
    /// Each cell's index in the fields, and the numbers of the cells above it along each axis.
    cells: Vec<(usize, [Option<usize>; 3])>,
    /// One for each independent unknown of a cell, or one for the coupled pair.
    systems: Vec<Factors>,
    /// Whether nothing fixes the level of a coupled pair's first unknown but the second equation.
    is_pure_neumann: bool,
}

impl Direct {
    /// `block` is the whole level.
    pub fn new(block: &Block, unknowns: usize, is_coupled: bool) -> Self {
        let number = |[x, y, z]: [usize; 3]| x + block.counts[0] * (y + block.counts[1] * z);
        let neighbours = |cell| [0, 1, 2].map(|axis| block.next_cell(cell, axis).map(number));
        let cells: Vec<_> = block.located_cells().map(|(index, cell)| (index, neighbours(cell))).collect();
        let (count, size) = if is_coupled { (1, unknowns * cells.len()) } else { (unknowns, cells.len()) };
        Self {
            cells,
            is_pure_neumann: false,
            systems: (0..count).map(|_| Factors { size, entries: vec![0.0; size * size] }).collect(),
        }
    }

    /// The system of unknown `k`, and the row of its first cell there.
    fn place<const COUPLED: bool>(&self, k: usize) -> (usize, usize) {
        if COUPLED { (0, (1 - k) * self.cells.len()) } else { (k, 0) }
    }

    pub fn factorise<const D: usize, const K: usize, const COUPLED: bool>(
        &mut self,
        operator: &Operator<D, K, COUPLED>,
    ) {
        self.is_pure_neumann = COUPLED && !operator.has_dirichlet;
        self.systems.iter_mut().for_each(|system| system.entries.fill(0.0));
        for (k, part) in operator.parts.iter().enumerate() {
            let ((system, first), sign) = (self.place::<COUPLED>(k), if COUPLED && k == 1 { -1.0 } else { 1.0 });
            let system = &mut self.systems[system];
            for (number, &(index, above)) in self.cells.iter().enumerate() {
                let row = first + number;
                system.add(row, row, sign * f64::from(part.reaction[index]));
                if COUPLED && k == 0 {
                    system.add(row, number, operator.coupling[index].into());
                }
                for (axis, next) in (0..D).filter_map(|axis| Some((axis, above[axis].filter(|&next| next != number)?)))
                {
                    let weight = sign * f64::from(part.weight[axis][self.cells[next].0]);
                    system.add(row, row, weight);
                    system.add(first + next, first + next, weight);
                    system.add(row, first + next, -weight);
                }
            }
        }
        self.systems.iter_mut().for_each(Factors::factorise);
    }

    /// Of a floating pair's first unknown it returns the mean, and stores only the differences from
    /// that. In a long step those are too small against the mean for single precision.
    pub fn solve<const K: usize, const COUPLED: bool>(&self, right_side: &Vector<K>, solution: &mut Vector<K>) -> f64 {
        let mut mean = 0.0;
        for (number, system) in self.systems.iter().enumerate() {
            let mut x = [0.0; MOST_UNKNOWNS];
            let unknowns = (0..K).map(|k| (k, self.place::<COUPLED>(k))).filter(|(_, place)| place.0 == number);
            for (k, (_, first)) in unknowns.clone() {
                self.cells.iter().zip(&mut x[first..]).for_each(|(cell, x)| *x = right_side[k][cell.0].into());
            }
            system.solve(&mut x[..system.size]);
            if self.is_pure_neumann {
                let first = &mut x[self.cells.len()..system.size];
                let active = first.iter().filter(|&&x| x != 0.0).count();
                mean = first.iter().sum::<f64>() / active.max(1) as f64;
                first.iter_mut().filter(|x| **x != 0.0).for_each(|x| *x -= mean);
            }
            for (k, (_, first)) in unknowns {
                self.cells.iter().zip(&x[first..]).for_each(|(cell, &x)| solution[k][cell.0] = x as f32);
            }
        }
        mean
    }
}
