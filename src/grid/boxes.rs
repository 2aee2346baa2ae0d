//! The boxes of cells that make up each level of multigrid, and the rule that merges them.
//!
//! Each rank merges pairs of its own boxes, and an odd one out stays single. So any grid and any
//! decomposition can be coarsened, and a transfer needs no message.

use super::{Decomposition, Grid};

/// One level, axis by axis. Coordinates count over all ranks.
#[derive(Clone)]
pub(super) struct Boxes {
    /// How many boxes each block has.
    pub counts: [Vec<usize>; 3],
    /// How many of the finest cells each box spans.
    widths: [Vec<usize>; 3],
    spacing: [f64; 3],
    finest_spacing: [f64; 3],
}

/// How a level came from the next finer one.
pub(super) struct Merger {
    /// The axes along which pairs were merged.
    pub merged: [bool; 3],
    /// The smallest spacing among those axes, after the merger.
    pub smallest_spacing: f64,
    /// Along each axis, what one face of the finest grid adds to the conductance between two boxes of the finer level.
    pub conductances: [f32; 3],
    /// For each box of the finer level, the coordinate of its parent.
    pub parents: [Vec<u32>; 3],
    /// For each box of the new level.
    pub proportions: [Vec<Proportions>; 3],
}

/// How a box compares with its children along one axis. Both ratios are ½ among pairs of equal
/// boxes, and differ near an odd one out.
#[derive(Clone, Copy)]
pub(crate) struct Proportions {
    /// The wider child's width, over the box's.
    pub width: f64,
    /// The distance between the centres across the low face, on the finer level over this one.
    pub distance: f64,
}

impl Merger {
    /// From one box to itself.
    pub fn of_last_box() -> Self {
        let proportions = [(); 3].map(|()| vec![Proportions { width: 1.0, distance: 1.0 }]);
        Self {
            merged: [false; 3],
            smallest_spacing: f64::INFINITY,
            conductances: [1.0; 3],
            parents: [(); 3].map(|()| vec![0]),
            proportions,
        }
    }

    pub fn parent_of(&self, place: [u32; 3]) -> [u32; 3] {
        [0, 1, 2].map(|a| self.parents[a][place[a] as usize])
    }
}

impl Boxes {
    /// The grid's own cells.
    pub fn of(grid: &Grid) -> Self {
        let (domain, decomposition) = (&grid.domain, Decomposition { blocks: grid.block.decomposition() });
        let along =
            |a: usize| (0..decomposition.blocks[a]).map(|at| decomposition.cells_of(domain, a, at).len()).collect();
        Self {
            counts: [0, 1, 2].map(along),
            widths: domain.cells.map(|cells| vec![1; cells]),
            spacing: [0, 1, 2].map(|a| domain.spacing(a)),
            finest_spacing: [0, 1, 2].map(|a| domain.spacing(a)),
        }
    }

    pub fn totals(&self) -> [usize; 3] {
        self.widths.each_ref().map(Vec::len)
    }

    /// The coordinates of the first box of the block at `place`.
    pub fn first(&self, place: [usize; 3]) -> [usize; 3] {
        [0, 1, 2].map(|a| self.counts[a][..place[a]].iter().sum())
    }

    /// Makes one block of all, so that boxes of different ranks can merge.
    pub fn join_blocks(&mut self) {
        self.counts = self.totals().map(|total| vec![total]);
    }

    pub fn can_merge(&self) -> bool {
        (0..3).any(|axis| self.has_pairs(axis))
    }

    fn has_pairs(&self, axis: usize) -> bool {
        self.counts[axis].iter().any(|&count| count > 1)
    }

    /// Goes to the next level, unless each block is one box. Boxes that are longer along an axis are not
    /// merged along it until the other axes have caught up.
    pub fn merge(&mut self) -> Option<Merger> {
        let least = (0..3).filter(|&a| self.has_pairs(a)).map(|a| self.spacing[a]).reduce(f64::min)?;
        let merged = [0, 1, 2].map(|a| self.has_pairs(a) && self.spacing[a] < 1.5 * least);
        let conductances =
            [0, 1, 2].map(|a| (least * self.finest_spacing[0] / (self.spacing[a] * self.finest_spacing[a])) as f32);
        let [x, y, z] = [0, 1, 2].map(|a| self.merge_along(a, 1 + usize::from(merged[a])));
        Some(Merger {
            merged,
            smallest_spacing: 2.0 * least,
            conductances,
            parents: [x.0, y.0, z.0],
            proportions: [x.1, y.1, z.1],
        })
    }

    /// Merges runs of `run` boxes within each block.
    fn merge_along(&mut self, axis: usize, run: usize) -> (Vec<u32>, Vec<Proportions>) {
        let (mut rest, mut children) = (&self.widths[axis][..], Vec::new());
        for count in &mut self.counts[axis] {
            let block;
            (block, rest) = rest.split_at(*count);
            children.extend(block.chunks(run));
            *count = count.div_ceil(run);
        }
        let widths: Vec<usize> = children.iter().map(|children| children.iter().sum()).collect();
        let proportions = (0..widths.len()).map(|own| {
            let below = (own + widths.len() - 1) % widths.len();
            let across = children[own][0] + children[below][children[below].len() - 1];
            Proportions {
                width: children[own].iter().copied().fold(0, usize::max) as f64 / widths[own] as f64,
                distance: across as f64 / (widths[own] + widths[below]) as f64,
            }
        });
        let parents = children.iter().zip(0..).flat_map(|(children, parent)| children.iter().map(move |_| parent));
        let found = (parents.collect(), proportions.collect());
        self.widths[axis] = widths;
        self.spacing[axis] *= run as f64;
        found
    }
}
