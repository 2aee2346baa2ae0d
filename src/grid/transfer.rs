//! Coarser copies of a block, and the sums and copies that lead to and from them.
//!
//! Each rank merges pairs of its own cells, and an odd one out stays single. So any grid and any
//! split can be coarsened, and a transfer needs no message. Once a level is small, every rank can
//! take a copy of all of it, and go on coarsening alone.

use super::kernel::active::CellBox;
use super::kernel::at::Rows;
use super::kernel::lanes::Native;
use super::kernel::sweep::dispatch;
use super::parallel::communicator::Communicator;
use super::parallel::gather::Gather;
use super::{At, Block, Decomposition, Field, Grid, Lanes, Region};
use fearless_simd::Simd;
use std::rc::Rc;

/// A level with no more cells than this is cheaper to compute on every rank than to exchange.
pub(crate) const GATHERED_CELLS: usize = 2048;

/// Where the coarsening ends.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Coarsest {
    /// At one cell on each rank.
    Distributed,
    /// At a level of at most this many cells, which every rank holds whole.
    Global(usize),
}

/// A block, and how it came from the next finer one.
pub(crate) struct Coarsening {
    pub block: Block,
    /// The cells of `block` whose children this rank has.
    own: Region,
    /// Present on the first level that every rank holds whole.
    gather: Option<Gather>,
    /// The axes along which pairs were merged.
    pub merged: [bool; 3],
    /// The axes along which the whole domain is one cell.
    pub collapsed: [bool; 3],
    /// The smallest spacing among the axes that could still be merged before this step.
    pub smallest_spacing: f64,
    /// Along each axis, for each cell of `block`.
    pub proportions: [Vec<Proportions>; 3],
}

/// How a cell compares with its children along one axis. Both shares are ½ among pairs of equal
/// cells, and differ near an odd one out.
#[derive(Clone, Copy)]
pub(crate) struct Proportions {
    /// The wider child's width, over the cell's.
    pub width: f64,
    /// The distance between the centres across the low face, on the finer level over this one.
    pub distance: f64,
}

/// Merges pairs within blocks of `sizes` cells. Returns the new widths, and their proportions.
fn merge(widths: &[usize], sizes: &[usize], is_merged: bool) -> (Vec<usize>, Vec<Proportions>) {
    let (mut rest, mut children) = (widths, Vec::new());
    for &size in sizes {
        let block;
        (block, rest) = rest.split_at(size);
        children.extend(block.chunks(1 + usize::from(is_merged)));
    }
    let merged: Vec<usize> = children.iter().map(|children| children.iter().sum()).collect();
    let proportions = (0..merged.len()).map(|cell| {
        let below = (cell + merged.len() - 1) % merged.len();
        let across = children[cell][0] + children[below][children[below].len() - 1];
        Proportions {
            width: children[cell].iter().copied().fold(0, usize::max) as f64 / merged[cell] as f64,
            distance: across as f64 / (merged[cell] + merged[below]) as f64,
        }
    });
    let proportions = proportions.collect();
    (merged, proportions)
}

impl Coarsening {
    /// Ever coarser blocks. Cells that are longer along an axis are not merged along it until the
    /// other axes have caught up.
    pub fn hierarchy(grid: &Grid, coarsest: Coarsest) -> Vec<Self> {
        let (mut communicator, domain) = (grid.block.communicator.clone(), &grid.domain);
        let decomposition = Decomposition { blocks: communicator.blocks };
        // Along each axis, how many cells each block has.
        let mut sizes = [0, 1, 2].map(|a| {
            (0..decomposition.blocks[a]).map(|at| decomposition.cells_of(domain, a, at).len()).collect::<Vec<_>>()
        });
        let mut spacing = [0, 1, 2].map(|a| domain.spacing(a));
        // Along each axis, how many of the finest cells each cell spans.
        let mut widths = domain.cells.map(|cells| vec![1; cells]);
        let mut levels = Vec::new();
        while let Some(least) = (0..3).filter(|&a| sizes[a][0] > 1).map(|a| spacing[a]).reduce(f64::min) {
            let merged = [0, 1, 2].map(|a| sizes[a][0] > 1 && spacing[a] < 1.5 * least);
            let proportions = [0, 1, 2].map(|a| {
                let proportions;
                (widths[a], proportions) = merge(&widths[a], &sizes[a], merged[a]);
                proportions
            });
            for a in (0..3).filter(|&a| merged[a]) {
                sizes[a].iter_mut().for_each(|size| *size = size.div_ceil(2));
                spacing[a] *= 2.0;
            }
            let totals = sizes.each_ref().map(|sizes| sizes.iter().sum::<usize>());
            let (cells, ranks) = (totals.iter().product::<usize>(), communicator.blocks.iter().product::<usize>());
            let (block, own, gather);
            if coarsest != Coarsest::Distributed && ranks > 1 && cells <= GATHERED_CELLS.max(ranks) {
                let serial = Rc::new(Communicator::serial(domain));
                block = Block::coarse(serial.clone(), totals);
                let part = |place: [usize; 3]| {
                    (0..3).fold(block.cells(), |region, a| {
                        region.layers(a, sizes[a][..place[a]].iter().sum::<usize>() as isize, sizes[a][place[a]])
                    })
                };
                (own, gather) = (
                    part(communicator.place),
                    Some(Gather::new(communicator.clone(), communicator.all_coordinates().map(part).collect())),
                );
                (communicator, sizes) = (serial, totals.map(|total| vec![total]));
            } else {
                block = Block::coarse(communicator.clone(), [0, 1, 2].map(|a| sizes[a][communicator.place[a]]));
                (own, gather) = (block.cells(), None);
            }
            let collapsed = totals.map(|total| total == 1);
            let proportions = [0, 1, 2]
                .map(|a| proportions[a][sizes[a][..communicator.place[a]].iter().sum()..][..block.counts[a]].to_vec());
            levels.push(Self { block, own, gather, merged, collapsed, smallest_spacing: 2.0 * least, proportions });
            if matches!(coarsest, Coarsest::Global(most) if cells <= most) {
                break;
            }
        }
        levels
    }

    /// Ends the restriction of `fields`: on a gathered level, it brings the other ranks' parts.
    pub fn complete(&self, fields: &mut [impl AsMut<Field<f32>>]) {
        if let Some(gather) = &self.gather {
            gather.complete(self.own, fields);
        }
    }

    /// `coarse` = `factor` × the sum over each cell's children. For a field on the faces normal to
    /// an axis, only the children on the coarse face count.
    pub fn restrict(
        &self,
        (fine_block, fine): (&Block, &Field<f32>),
        coarse: &mut Field<f32>,
        faces_of: Option<usize>,
        factor: f64,
    ) {
        dispatch!(|isa| isa.vectorize(
            #[inline(always)]
            || self.restrict_rows(isa, (fine_block, fine), coarse, faces_of, factor)
        ));
    }

    #[inline(always)]
    fn restrict_rows<S: Native>(
        &self,
        isa: S,
        (fine_block, fine): (&Block, &Field<f32>),
        coarse: &mut Field<f32>,
        faces_of: Option<usize>,
        factor: f64,
    ) {
        let (children, cells) = (fine_block.cells(), self.own);
        let (child_rows, parents) = (Rows::of(children), Rows::of(cells));
        let children_of = |axis: usize, parent: usize| {
            let first = parent << u8::from(self.merged[axis]);
            let count = if self.merged[axis] && faces_of != Some(axis) { 2 } else { 1 };
            first..(first + count).min(children.counts[axis])
        };
        for plane in 0..cells.counts[2] {
            for row in 0..cells.counts[1] {
                let (planes, rows) = (children_of(2, plane), children_of(1, row));
                let has_two = [rows.len() == 2, planes.len() == 2];
                let mut p = parents.start::<S::Singles>(isa, [0, row, plane]);
                let mut child = child_rows.start::<S::Singles>(isa, [0, rows.start, planes.start]);
                let end = child.index() + children.counts[0];
                while child.index() < end {
                    let mut sum = sum_of_rows(fine, has_two, child);
                    child = child.next();
                    if self.merged[0] {
                        let (evens, odds) = sum.evens_and_odds(sum_of_rows(fine, has_two, child));
                        sum = if faces_of == Some(0) { evens } else { evens + odds };
                        child = child.next();
                    }
                    coarse.set(p, sum * p.all(factor));
                    p = p.next();
                }
            }
        }
    }

    /// Adds each cell's value in `coarse` to its active children.
    pub fn prolong(&self, coarse: &Field<f32>, (fine_block, fine): (&Block, &mut Field<f32>)) {
        dispatch!(|isa| isa.vectorize(
            #[inline(always)]
            || self.prolong_rows(isa, coarse, (fine_block, fine))
        ));
    }

    #[inline(always)]
    fn prolong_rows<S: Native>(&self, isa: S, coarse: &Field<f32>, (fine_block, fine): (&Block, &mut Field<f32>)) {
        let (children, cells) = (fine_block.cells(), self.own);
        let (child_rows, parents) = (Rows::of(children), Rows::of(cells));
        let shifts = self.merged.map(u8::from);
        for CellBox([columns, rows, planes]) in fine_block.active().boxes.unwrap_or_default() {
            for plane in planes.clone() {
                for row in rows.clone() {
                    let first = [columns.start as usize, row as usize, plane as usize];
                    let parent = [first[0] >> shifts[0], first[1] >> shifts[1], first[2] >> shifts[2]];
                    let (mut p, mut child) =
                        (parents.start::<S::Singles>(isa, parent), child_rows.start::<S::Singles>(isa, first));
                    let end = child.index() + columns.len();
                    while child.index() < end {
                        let (low, high) = coarse.at(p).doubled();
                        fine.add(child, if self.merged[0] { low } else { coarse.at(p) });
                        child = child.next();
                        if self.merged[0] && child.index() < end {
                            fine.add(child, high);
                            child = child.next();
                        }
                        p = p.next();
                    }
                }
            }
        }
    }
}

/// The values at `p`, plus those in the next row and plane where the parent has two of them.
#[inline(always)]
fn sum_of_rows<V: Lanes>(fine: &Field<f32>, [two_rows, two_planes]: [bool; 2], p: At<V>) -> V {
    let mut sum = fine.at(p);
    if two_rows {
        sum += fine.at(p.ahead(1));
    }
    if two_planes {
        sum += fine.at(p.ahead(2));
        if two_rows {
            sum += fine.at(p.ahead(2).ahead(1));
        }
    }
    p.in_row(sum)
}
