//! What the benchmarks of both schemes share.

use crate::grid::{Block, Field, sweep};
use std::time::Instant;

pub(super) fn best_seconds(mut work: impl FnMut()) -> f64 {
    let once = |_| {
        let started = Instant::now();
        work();
        started.elapsed().as_secs_f64()
    };
    (0..5).map(once).fold(f64::INFINITY, f64::min)
}

/// The triad: bytes a second for a = b + 3c, on fields far larger than any cache.
pub(super) fn triad(block: &Block) -> f64 {
    let cells = block.counts.iter().product::<usize>();
    let mut triples: Vec<[Field; 3]> = (0..(24_000_000 / cells).max(1)).map(|_| block.fields()).collect();
    triples.iter_mut().flatten().for_each(|field| sweep!(f64, block.cells(), |p| field.set(p, p.splat(1.0))));
    let bytes = 24 * cells * triples.len();
    let seconds = best_seconds(|| {
        for [a, b, c] in &mut triples {
            sweep!(f64, block.cells(), |p| a.set(p, b.at(p) + c.at(p) * 3.0));
        }
    });
    bytes as f64 / seconds
}
