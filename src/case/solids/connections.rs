//! Along which axes the pores connect. This is Hoshen and Kopelman's labelling, a plane at a time.
//!
//! Along an axis with sides, a path through the cells' faces must join both. Along a periodic axis, it must reach its own
//! periodic image. Either may cross the periodic sides of other axes.

use super::pores::Pores;
use itertools::iproduct;
use std::ops::Range;

/// A number of periods along each axis.
type Shift = [i32; 3];

fn plus(first: Shift, sign: i32, second: Shift) -> Shift {
    [0, 1, 2].map(|a| first[a] + sign * second[a])
}

/// Neighbouring fluid cells of a row, their cluster, and their shift against it.
#[derive(Clone)]
struct Run {
    cells: Range<usize>,
    cluster: usize,
    shift: Shift,
}

/// Sets of runs.
#[derive(Default)]
struct Clusters {
    /// Each with the shift against it.
    parents: Vec<(usize, Shift)>,
    /// Bit 2 × axis if it touches the lower side, and the next for the upper. Both if it reaches its own image.
    sides: Vec<u8>,
}

impl Clusters {
    fn add(&mut self, sides: u8) -> usize {
        self.parents.push((self.parents.len(), [0; 3]));
        self.sides.push(sides);
        self.parents.len() - 1
    }

    /// The root of a run's cluster, and the run's shift against it.
    fn root(&mut self, run: &Run) -> (usize, Shift) {
        let (mut member, mut shift) = (run.cluster, run.shift);
        while self.parents[member].0 != member {
            let (parent, own) = self.parents[member];
            self.parents[member] = (self.parents[parent].0, plus(own, 1, self.parents[parent].1));
            (member, shift) = (self.parents[member].0, plus(shift, 1, self.parents[member].1));
        }
        (member, shift)
    }

    /// Joins two runs, of which the second lies `across` these periods.
    fn join(&mut self, first: &Run, second: &Run, across: Shift) {
        let ((one, first), (other, second)) = (self.root(first), self.root(second));
        let gap = plus(plus(second, -1, first), -1, across);
        if one == other {
            (0..3).filter(|&a| gap[a] != 0).for_each(|a| self.sides[one] |= 3 << (2 * a));
        } else {
            self.parents[one] = (other, gap);
            self.sides[other] |= self.sides[one];
        }
    }

    /// Joins the runs of two neighbouring rows where they overlap.
    fn join_rows(&mut self, first: &[Run], second: &[Run], across: Shift) {
        let (mut i, mut j) = (0, 0);
        while let (Some(one), Some(other)) = (first.get(i), second.get(j)) {
            if one.cells.start < other.cells.end && other.cells.start < one.cells.end {
                self.join(one, other, across);
            }
            if one.cells.end < other.cells.end { i += 1 } else { j += 1 }
        }
    }

    /// Keeps only the clusters that `runs` belong to, and numbers them anew.
    fn retain<'a>(&mut self, runs: impl Iterator<Item = &'a mut Run>) {
        let (mut kept, mut numbers) = (Self::default(), vec![None; self.parents.len()]);
        for run in runs {
            let (root, shift) = self.root(run);
            (run.cluster, run.shift) = (*numbers[root].get_or_insert_with(|| kept.add(self.sides[root])), shift);
        }
        *self = kept;
    }
}

impl Pores {
    /// `counts` says whether a cell's face on a side, given by its number, counts as an end of a path.
    pub fn connections(&self, counts: impl Fn(usize, [usize; 3]) -> bool) -> [bool; 3] {
        let (domain, mut clusters, mut connects) = (&self.domain, Clusters::default(), [false; 3]);
        let ([nx, ny, nz], periodic) = (domain.cells, domain.periodic);
        let (mut rows, mut first_plane): (Vec<Vec<Run>>, Vec<Vec<Run>>) = (vec![Vec::new(); ny], Vec::new());
        for (z, y) in iproduct!(0..nz, 0..ny) {
            let (mut runs, mut x) = (Vec::new(), 0);
            while let Some(start) = (x..nx).find(|&x| !self.is_solid([x, y, z])) {
                x = (start..nx).find(|&x| self.is_solid([x, y, z])).unwrap_or(nx);
                let touches = |&side: &usize| {
                    let (axis, layer) = (side / 2, side % 2 * (domain.cells[side / 2] - 1));
                    let on_side = |x| [x, y, z][axis] == layer && counts(side, [x, y, z]);
                    let is_near = [start, y, z][axis] <= layer && layer < [x, y + 1, z + 1][axis];
                    is_near && !periodic[axis] && (start..x).any(on_side)
                };
                let sides = (0..2 * domain.dimensions).filter(touches).map(|side| 1 << side).sum();
                runs.push(Run { cells: start..x, cluster: clusters.add(sides), shift: [0; 3] });
            }
            if let (true, Some(first), Some(last)) = (periodic[0], runs.first(), runs.last())
                && (first.cells.start, last.cells.end) == (0, nx)
            {
                clusters.join(last, first, [1, 0, 0]);
            }
            clusters.join_rows(&runs, &rows[y], [0; 3]);
            if y > 0 {
                clusters.join_rows(&runs, &rows[y - 1], [0; 3]);
            }
            rows[y] = runs;
            if y + 1 < ny {
                continue;
            }
            if periodic[1] {
                clusters.join_rows(&rows[y], &rows[0], [0, 1, 0]);
            }
            if periodic[2] && z == 0 {
                first_plane = rows.clone();
            }
            if z + 1 == nz {
                rows.iter().zip(&first_plane).for_each(|(last, first)| clusters.join_rows(last, first, [0, 0, 1]));
            }
            connects = [0, 1, 2].map(|a| connects[a] || clusters.sides.iter().any(|sides| sides >> (2 * a) & 3 == 3));
            clusters.retain(rows.iter_mut().chain(&mut first_plane).flatten());
        }
        connects
    }
}
