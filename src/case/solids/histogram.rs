//! What a scan holds: its stored values and their fractions, and what is doubtful about its use.

use super::voxels::{Cropped, Voxels};
use crate::grid::Domain;
use crate::io::{Label, Line, Scan, missing_slices};
use itertools::Itertools;
use std::collections::HashMap;
use std::ops::Range;

/// A file with more values than this is not segmented, and the rest are not told apart.
const MOST_LABELS: usize = 1 << 16;
const LABELS_SHOWN: usize = 12;
/// Voxels may be this much longer along one axis than along another.
const LARGEST_STRETCH: f64 = 1.05;

pub(crate) struct Histogram {
    pub source: Cropped,
    window: [Range<usize>; 3],
    /// By the bits of each value: its voxels, and whether the file's own rule calls any of them solid.
    counts: HashMap<u64, (u64, bool)>,
    is_complete: bool,
}

impl Histogram {
    pub fn new(source: &Cropped, window: [Range<usize>; 3]) -> Self {
        Self { source: source.clone(), window, counts: HashMap::new(), is_complete: true }
    }

    pub fn count(&mut self, line: &Line) {
        if !(0..3).all(|a| a == line.axis || self.window[a].contains(&line.start[a])) {
            return;
        }
        let (first, Range { start, end }) = (line.start[line.axis], &self.window[line.axis]);
        let within = |voxel: usize| voxel.saturating_sub(first).min(line.values.len());
        let mut voxel = within(*start);
        for run in line.values[voxel..within(*end)].chunk_by(|a, b| a == b) {
            // All NaNs count as one value, and so do both zeros.
            let key = (if run[0].is_nan() { f64::NAN } else { run[0] + 0.0 }).to_bits();
            if self.counts.len() < MOST_LABELS || self.counts.contains_key(&key) {
                let (count, is_solid) = self.counts.entry(key).or_default();
                *count += run.len() as u64;
                *is_solid = *is_solid || (voxel..voxel + run.len()).any(|voxel| line.is_solid(voxel, None));
            } else {
                self.is_complete = false;
            }
            voxel += run.len();
        }
    }

    pub fn sizes(&self) -> [usize; 3] {
        self.window.each_ref().map(Range::len)
    }

    /// Each value with its fraction, the most common first.
    fn fractions(&self) -> Vec<(Label, f64)> {
        let all = self.sizes().iter().product::<usize>() as f64;
        let by_count = self.counts.iter().sorted_by_key(|(key, (count, _))| (std::cmp::Reverse(*count), **key));
        by_count.map(|(&key, &(count, _))| (Label(f64::from_bits(key)), count as f64 / all)).collect()
    }

    /// Such as "0 (18.2 %), 255 (81.8 %)".
    pub fn labels(&self) -> String {
        let fractions = self.fractions();
        let shown = fractions.iter().take(LABELS_SHOWN).sorted_by(|a, b| a.0.0.total_cmp(&b.0.0));
        let percent =
            |fraction: f64| if fraction < 5e-4 { "under 0.1".into() } else { format!("{:.1}", 100.0 * fraction) };
        let shown = shown.map(|(label, fraction)| format!("{label} ({} %)", percent(*fraction))).join(", ");
        match fractions.len().saturating_sub(LABELS_SHOWN) {
            0 => shown,
            more => format!("{shown}, and {}{more} more", if self.is_complete { "" } else { "over " }),
        }
    }

    pub fn describe(&self, dimensions: usize) -> String {
        format!(
            "{}: {} voxels, with the labels {}",
            self.source.scan.name(),
            self.sizes()[..dimensions].iter().join(" × "),
            self.labels()
        )
    }

    /// Of one solid that takes its voxels from this scan.
    pub fn label_warnings(&self, voxels: &Voxels) -> Vec<String> {
        let (name, fractions, found) = (self.source.scan.name(), self.fractions(), self.labels());
        let Some(labels) = &voxels.labels else {
            // The soft edges of a drawing add many rare greys, which are no labels.
            let has_third_label = fractions.get(2).is_some_and(|third| third.1 > 0.02 || fractions.len() <= 8);
            let solid = fractions.iter().filter(|(label, _)| self.counts[&label.0.to_bits()].1).map(|pair| pair.0);
            return match solid.sorted_by(|a, b| a.0.total_cmp(&b.0)).take(LABELS_SHOWN).join(", ") {
                none if none.is_empty() => {
                    vec![format!("{name} gives no solid. It holds {found}; name the solid's with `labels`")]
                }
                solid if has_third_label => vec![format!(
                    "{name} holds more than two values: {found}. Without `labels`, the solid is {solid}; name the values that you mean"
                )],
                _ => Vec::new(),
            };
        };
        let absent = labels
            .iter()
            .filter(|label| self.is_complete && !fractions.iter().any(|(stored, _)| label.matches(stored.0)))
            .collect_vec();
        let outcome = if absent.len() == labels.len() { ", so it gives no solid" } else { "" };
        let warning = || format!("{name} has no label {}{outcome}. It holds {found}", absent.iter().join(" or "));
        Vec::from_iter((!absent.is_empty()).then(warning))
    }

    /// Of the scan as a whole.
    pub fn shape_warnings(&self, domain: &Domain) -> Vec<String> {
        let (name, sizes, axes) = (self.source.scan.name(), self.sizes(), 0..domain.dimensions);
        // An axis with one voxel is extruded, which changes no shape.
        let stretch = |sizes: &[usize]| {
            let lengths =
                axes.clone().filter(|&a| sizes[a] > 1).map(|a| (domain.upper[a] - domain.lower[a]) / sizes[a] as f64);
            lengths.minmax().into_option().map_or(1.0, |(least, most)| most / least)
        };
        let mut warnings = Vec::new();
        if stretch(&sizes) > LARGEST_STRETCH {
            let mut orders = sizes[axes.clone()].iter().copied().permutations(domain.dimensions);
            let remedy = match orders.find(|order| stretch(order) <= LARGEST_STRETCH && !order.contains(&1)) {
                Some(order) => format!(
                    "as {} it would fit, so its axes may be in another order (transposed). x comes first in a case, and last in an array's shape",
                    order.iter().join(" × ")
                ),
                None => "if the voxels are meant to be cubes, change the domain's corners or `crop` the scan".into(),
            };
            warnings.push(format!(
                "{name} has {} voxels along {}, and is stretched out of shape by a factor of {:.2} to fit the domain; {remedy}",
                sizes[axes.clone()].iter().join(" × "),
                crate::grid::AXIS_NAMES[axes.clone()].join(", "),
                stretch(&sizes)
            ));
        }
        if sizes[2] == 1 && domain.cells[2] > 1 {
            warnings.push(format!("{name} gives only one slice, which is extruded along z through the whole domain"));
        }
        if let Some(other) = self.source.scan.other_name_of_planes().filter(|_| sizes[2] > 1) {
            warnings
                .push(format!("{name} calls its {} planes {other}, and they are taken as slices along z", sizes[2]));
        }
        if let Scan::Pictures(pictures) = &self.source.scan {
            let gaps = missing_slices(pictures).into_iter().take(3);
            warnings.extend(gaps.map(|gap| format!("{gap}; the other slices are stretched over the gap")));
        }
        warnings
    }
}
