//! The coarsest level's equations, solved in double precision by an L U factorisation within their envelope.
//!
//! Each operator's symmetric part is definite once its rows have the right signs, so no pivoting is needed.

use super::operator::{Entries, Matrix};
use crate::grid::{Block, Direction, Field};

/// The most cells of a level that is solved directly.
pub(super) const MOST_CELLS: usize = 40;

/// A face between two different cells, seen from one of them.
struct Link {
    side: Direction,
    face: usize,
    neighbour: usize,
}

pub(super) struct Direct<const K: usize> {
    /// Each cell's index in the fields, and its links.
    cells: Vec<(usize, Vec<Link>)>,
    /// The matrix, row by row. After `factorise` it holds L under the diagonal, and U with its diagonal inverted.
    entries: Vec<f64>,
    /// Row i and column i have no entry before `envelope[i].start`, and neither factor has one from its end on.
    envelope: Vec<std::ops::Range<usize>>,
    is_floating: bool,
}

impl<const K: usize> Direct<K> {
    /// `block` is the whole level.
    pub fn new(block: &Block) -> Self {
        let number = |[x, y, z]: [usize; 3]| x + block.counts[0] * (y + block.counts[1] * z);
        let links = |index, cell| {
            let link = |side: Direction| {
                let neighbour = block.next_cell(cell, side).filter(|&next| next != cell).map(number)?;
                Some(Link { side, face: side.face(index, block.stride), neighbour })
            };
            Direction::all(3).filter_map(link).collect::<Vec<_>>()
        };
        let cells: Vec<_> = block.located_cells().map(|(index, cell)| (index, links(index, cell))).collect();
        let (size, mut end) = (K * cells.len(), 0);
        let envelope = (0..size).map(|row| {
            let reached = || cells[row / K].1.iter().map(|link| link.neighbour);
            end = end.max(K * (reached().fold(row / K, usize::max) + 1));
            K * reached().fold(row / K, usize::min)..end
        });
        Self { envelope: envelope.collect(), cells, entries: vec![0.0; size * size], is_floating: false }
    }

    /// The unknowns of a cell come last to first, since a pair's first pivot may be zero.
    fn row(cell: usize, k: usize) -> usize {
        K * cell + K - 1 - k
    }

    pub fn factorise(&mut self, matrix: &impl Matrix<K>) {
        self.is_floating = matrix.is_floating();
        self.assemble(matrix);
        let size = self.envelope.len();
        for (j, envelope) in self.envelope.iter().enumerate() {
            let (above, below) = self.entries.split_at_mut((j + 1) * size);
            let pivots = &mut above[j * size..][j..envelope.end];
            // An unknown that takes no part has a zero pivot, and its solution is zero.
            pivots[0] = if pivots[0] == 0.0 { 0.0 } else { 1.0 / pivots[0] };
            for row in below.chunks_exact_mut(size).take(pivots.len() - 1).filter(|row| row[j] != 0.0) {
                let factor = row[j] * pivots[0];
                row[j] = factor;
                row[j + 1..].iter_mut().zip(&pivots[1..]).for_each(|(entry, pivot)| *entry -= factor * pivot);
            }
        }
    }

    fn assemble(&mut self, matrix: &impl Matrix<K>) {
        self.entries.fill(0.0);
        let size = self.envelope.len();
        let mut add = |cell: usize, other: usize, sign: f64, entries: Entries<K>| {
            for (i, j) in itertools::iproduct!(0..K, 0..K) {
                self.entries[Self::row(cell, i) * size + Self::row(other, j)] += sign * entries[i][j];
            }
        };
        for (number, (index, links)) in self.cells.iter().enumerate() {
            add(number, number, 1.0, matrix.in_cell(*index));
            for link in links {
                for weights in matrix.across(*index, link.side, link.face) {
                    add(number, number, 1.0, weights);
                    add(number, link.neighbour, -1.0, weights);
                }
            }
        }
    }

    /// Of a floating pair's first unknown it returns the mean, and stores only the differences from
    /// that. In a long step those are too small against the mean for single precision.
    pub fn solve(&self, right_side: &[Field<f32>], solution: &mut [Field<f32>]) -> f64 {
        let (mut room, size) = ([[0.0; K]; MOST_CELLS], self.envelope.len());
        let x = &mut room.as_flattened_mut()[..size];
        let unknowns = || {
            itertools::iproduct!(self.cells.iter().enumerate(), 0..K)
                .map(|((cell, own), k)| (Self::row(cell, k), own.0, k))
        };
        unknowns().for_each(|(row, index, k)| x[row] = right_side[k][index].into());
        let dot = |row: &[f64], x: &[f64]| row.iter().zip(x).map(|(entry, known)| entry * known).sum::<f64>();
        let rows = || self.entries.chunks_exact(size).zip(&self.envelope).enumerate();
        rows().for_each(|(i, (row, envelope))| x[i] -= dot(&row[envelope.start..i], &x[envelope.start..]));
        rows()
            .rev()
            .for_each(|(i, (row, envelope))| x[i] = (x[i] - dot(&row[i + 1..envelope.end], &x[i + 1..])) * row[i]);
        let mut mean = 0.0;
        if self.is_floating {
            let first = || x.iter().skip(K - 1).step_by(K).filter(|&&x| x != 0.0);
            mean = first().sum::<f64>() / first().count().max(1) as f64;
            x.iter_mut().skip(K - 1).step_by(K).filter(|x| **x != 0.0).for_each(|x| *x -= mean);
        }
        unknowns().for_each(|(row, index, k)| solution[k][index] = x[row] as f32);
        mean
    }
}
