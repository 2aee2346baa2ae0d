//! How many blocks lie along each axis, and which cells each one owns.

use super::Domain;
use crate::error::{Error, Result};
use std::ops::Range;

/// A thinner block would be all halo.
const THINNEST_BLOCK: usize = 2;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Decomposition {
    pub blocks: [usize; 3],
}

impl Decomposition {
    /// The split over `ranks` with the least halo, or an error that names a count that works.
    pub fn choose(domain: &Domain, ranks: usize) -> Result<Self> {
        Self::least_halo(domain, ranks).ok_or_else(|| {
            let most = domain.cells.iter().map(|&cells| most_blocks(cells)).product::<usize>();
            let workable =
                (1..=most.min(ranks)).rev().find(|&fewer| Self::least_halo(domain, fewer).is_some()).unwrap_or(1);
            Error::Input(format!(
                "domain.cells: {} cells cannot be split over {ranks} ranks, since a block would be \
                 thinner than {THINNEST_BLOCK} cells; use {workable} rank{}, or more cells",
                domain.describe(domain.cells),
                if workable == 1 { "" } else { "s" },
            ))
        })
    }

    /// Among equals the first wins, which has the fewest cuts across the contiguous rows.
    fn least_halo(domain: &Domain, ranks: usize) -> Option<Self> {
        let counts = |axis: usize, total: usize| {
            (1..=total.min(most_blocks(domain.cells[axis]))).filter(move |n| total.is_multiple_of(*n))
        };
        counts(0, ranks)
            .flat_map(|x| counts(1, ranks / x).map(move |y| [x, y, ranks / x / y]))
            .filter(|blocks| blocks[2] <= most_blocks(domain.cells[2]))
            .map(|blocks| Self { blocks })
            .min_by_key(|decomposition| decomposition.faces_cut(domain))
    }

    fn faces_cut(&self, domain: &Domain) -> u64 {
        let on_axis = |axis: usize| {
            let blocks = self.blocks[axis] as u64;
            let cuts = if domain.periodic[axis] && blocks > 1 { blocks } else { blocks - 1 };
            cuts * (domain.cell_count() / domain.cells[axis] as u64)
        };
        (0..3).map(on_axis).sum()
    }

    /// The cells along `axis` of the block at `place`. The first blocks take the leftover cells.
    pub fn cells_of(&self, domain: &Domain, axis: usize, place: usize) -> Range<usize> {
        let (cells, blocks) = (domain.cells[axis], self.blocks[axis]);
        let start = |place: usize| place * (cells / blocks) + place.min(cells % blocks);
        start(place)..start(place + 1)
    }

    pub fn largest_block(&self, domain: &Domain) -> [usize; 3] {
        [0, 1, 2].map(|axis| self.cells_of(domain, axis, 0).len())
    }
}

fn most_blocks(cells: usize) -> usize {
    (cells / THINNEST_BLOCK).max(1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_split_cuts_the_fewest_faces() {
        let blocks = |cells, ranks| Decomposition::choose(&Domain::with_cells(cells), ranks).unwrap().blocks;
        assert_eq!(blocks([40, 40, 1], 2), [1, 2, 1]);
        assert_eq!(blocks([40, 40, 1], 4), [2, 2, 1]);
        assert_eq!(blocks([37, 23, 1], 6), [3, 2, 1]);
        assert_eq!(blocks([400, 10, 1], 4), [4, 1, 1]);
        assert_eq!(blocks([32, 32, 32], 8), [2, 2, 2]);
    }

    #[test]
    fn blocks_cover_a_prime_count_of_cells_once() {
        let domain = Domain::with_cells([503, 2, 1]);
        let decomposition = Decomposition::choose(&domain, 7).unwrap();
        assert!((0..7).flat_map(|place| decomposition.cells_of(&domain, 0, place)).eq(0..503));
    }
}
