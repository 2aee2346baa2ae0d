//! Which nodes of a box become one node of the next level.
//!
//! A constant over two pores that only a throat joins hides the difference between them from both levels. So two sets
//! S and T merge only if their link w is strong against the sums d of all their nodes' links:
//!
//! ```text
//! d_S d_T / (d_S + d_T) ≤ κ w
//! ```
//!
//! A link is the square of its conductance, as in Poiseuille's flow. In a box that is all fluid, the left side is D w.

use super::boxes::Merger;
use super::graph::Graph;
use itertools::Itertools;

/// κ.
pub(super) const WEAKEST: f32 = 4.8;

/// For each node, the number of one node that stands for its part of its coarse box.
pub(super) fn find_parts(graph: &Graph, merger: &Merger, weakest: f32) -> Vec<u32> {
    let boxes = graph.places.iter().map(|&place| merger.parent_of(place)).collect_vec();
    let strength = |node: usize, edge: usize| {
        (graph.areas[edge] * merger.conductance(graph.places[node], graph.directions[edge].axis())).powi(2)
    };
    let mut sums =
        (0..graph.nodes()).map(|node| graph.edges(node).map(|edge| strength(node, edge)).sum::<f32>()).collect_vec();
    let (mut parts, mut links) = ((0..graph.nodes() as u32).collect_vec(), Vec::new());
    let by_box = (0..graph.nodes()).sorted_by_key(|&node| boxes[node]).collect_vec();
    for nodes in by_box.chunk_by(|&a, &b| boxes[a] == boxes[b]) {
        let edges = nodes
            .iter()
            .flat_map(|&node| graph.edges(node).map(move |edge| (node, graph.neighbours[edge] as usize, edge)));
        let inside = edges.filter(|&(node, other, _)| node < other && boxes.get(other) == Some(&boxes[node]));
        links.clear();
        links.extend(inside.map(|(node, other, edge)| ([node, other], strength(node, edge))));
        // Each round merges the best pair of parts.
        loop {
            links.sort_by_key(|link| link.0);
            links.dedup_by(|later, kept| (later.0 == kept.0).then(|| kept.1 += later.1).is_some());
            let weakness = |&([a, b], link): &([usize; 2], f32)| sums[a] * sums[b] / ((sums[a] + sums[b]) * link);
            let best = links
                .iter()
                .filter(|link| weakness(link) <= weakest)
                .min_by(|a, b| weakness(a).total_cmp(&weakness(b)));
            let Some(&([kept, merged], _)) = best else { break };
            sums[kept] += sums[merged];
            nodes
                .iter()
                .for_each(|&node| parts[node] = if parts[node] == merged as u32 { kept as u32 } else { parts[node] });
            links.retain_mut(|(ends, _)| {
                let [a, b] = ends.map(|end| if end == merged { kept } else { end });
                *ends = [a.min(b), a.max(b)];
                a != b
            });
        }
    }
    parts
}
