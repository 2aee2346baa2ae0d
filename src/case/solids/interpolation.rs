//! The solid fraction of a scan's voxels, interpolated linearly to the cells' centres. A cell is solid above ½.
//!
//! Solids that share a scan count together, so that no crack opens between two minerals.

use crate::grid::Domain;
use itertools::{Itertools, iproduct};
use ndarray::Array3;
use std::ops::Range;

pub(super) struct Interpolation {
    /// Along each axis, the rising voxels that are needed.
    pub voxels: [Vec<usize>; 3],
    /// For each chosen cell along each axis, its two voxels' places among those, and their weights.
    stencils: [Vec<[(usize, f64); 2]>; 3],
    /// One more than the number of each voxel's solid, or zero.
    pub owners: Array3<u32>,
}

impl Interpolation {
    pub fn new(domain: &Domain, window: &[Range<usize>; 3], cells: &[Vec<usize>; 3]) -> Self {
        let stencils = [0, 1, 2].map(|a| {
            let (count, halves) = (window[a].len() as i64, 2 * domain.cells[a] as i64);
            let within = |voxel: i64| {
                window[a].start
                    + (if domain.periodic[a] { voxel.rem_euclid(count) } else { voxel.clamp(0, count - 1) }) as usize
            };
            let stencil = |&cell: &usize| {
                // The cell's centre, from the first voxel's, in voxels times `halves`.
                let place = (2 * cell as i64 + 1) * count - halves / 2;
                let (low, fraction) = (place.div_euclid(halves), place.rem_euclid(halves) as f64 / halves as f64);
                [(within(low), 1.0 - fraction), (within(low + 1), fraction)]
            };
            cells[a].iter().map(stencil).collect_vec()
        });
        let voxels =
            stencils.each_ref().map(|along| along.iter().flatten().map(|part| part.0).sorted().dedup().collect_vec());
        let placed =
            |a: usize, (voxel, weight): (usize, f64)| (voxels[a].partition_point(|&other| other < voxel), weight);
        let stencils = [0, 1, 2].map(|a| stencils[a].iter().map(|pair| pair.map(|part| placed(a, part))).collect());
        Self { owners: Array3::zeros(voxels.each_ref().map(Vec::len)), voxels, stencils }
    }

    /// Calls `mark` with the place of each solid cell, and the number of the solid that has its nearest solid voxel.
    pub fn mark(&self, mut mark: impl FnMut([usize; 3], usize)) {
        let [xs, ys, zs] = self.stencils.each_ref().map(|along| along.iter().enumerate());
        for ((i, x), (j, y), (k, z)) in iproduct!(xs, ys, zs) {
            let (mut fraction, mut nearest) = (0.0, (0.0, 0));
            for (x, y, z) in iproduct!(x, y, z) {
                let (owner, weight) = (self.owners[[x.0, y.0, z.0]], x.1 * y.1 * z.1);
                if owner > 0 {
                    fraction += weight;
                    nearest = if weight > nearest.0 { (weight, owner) } else { nearest };
                }
            }
            // Round-off must not decide a tie.
            if fraction > 0.5 + 1e-12 {
                mark([i, j, k], nearest.1 as usize - 1);
            }
        }
    }
}
