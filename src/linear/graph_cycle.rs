//! The cycle on the levels that are graphs, in double precision:
//!
//! ```text
//! (B x)ᵢ = reactionᵢ xᵢ + Σ over the edges of node i: weight (xᵢ − x_neighbour)
//! ```
//!
//! It smooths by Gauss-Seidel within each rank, forward before the coarse correction and backward after it.
//! Constants on winding pores are a poor coarse space, so a level takes the best combination of two cycles where
//! that is cheap. This is a K-cycle.

use super::operator::{Entries, Matrix};
use crate::grid::{Aggregation, Field, Graph, NO_PARENT, Parents};
use std::array::from_fn;
use std::rc::Rc;

/// The nodes that the cycles of the first graph may visit, over the unknown cells of the last grid.
const WORK: f64 = 0.45;
/// Each further level may take this fraction of the work of the one before.
const WORK_RATIO: f64 = 0.8;
/// Each visit costs exchanges, however few nodes it has.
const MOST_VISITS: usize = 8;

pub(super) struct GraphCycle<const K: usize> {
    graphs: Rc<Aggregation>,
    levels: Vec<Level<K>>,
    is_floating: bool,
}

struct Level<const K: usize> {
    reactions: Vec<[Entries<K>; 1]>,
    /// Each edge's diffusive and advective weights, and their sum.
    edge_terms: Vec<[Entries<K>; 2]>,
    weights: Vec<Entries<K>>,
    inverse_diagonal: Vec<Entries<K>>,
    signs: [f64; K],
    right_side: Vec<[f64; K]>,
    /// With ghosts.
    solution: Vec<[f64; K]>,
    /// The first of two cycles, and B times it. A level that takes one cycle has neither.
    first: Option<[Vec<[f64; K]>; 2]>,
}

impl<const K: usize> GraphCycle<K> {
    pub fn new(graphs: Rc<Aggregation>) -> Self {
        let (mut work, mut visits) = (WORK * graphs.total_cells as f64, 1);
        let level = |(graph, parents): &(Graph, Parents)| {
            let (nodes, edges) = (graph.nodes(), graph.neighbours.len());
            let is_doubled = 2 * visits <= MOST_VISITS && (2 * visits * parents.total_nodes) as f64 <= work;
            (work, visits) = (WORK_RATIO * work, visits << u8::from(is_doubled));
            let zero = [[0.0; K]; K];
            Level {
                edge_terms: vec![[zero; 2]; edges],
                reactions: vec![[zero]; nodes],
                weights: vec![zero; edges],
                inverse_diagonal: vec![zero; nodes],
                signs: [1.0; K],
                right_side: vec![[0.0; K]; nodes],
                solution: vec![[0.0; K]; nodes + graph.ghosts],
                first: is_doubled.then(|| [(); 2].map(|()| vec![[0.0; K]; nodes])),
            }
        };
        Self { levels: graphs.levels.iter().map(level).collect(), graphs, is_floating: false }
    }

    /// Takes the coefficients of all levels from those of the last grid.
    pub fn assemble<M: Matrix<K>>(&mut self, matrix: &M, stride: [usize; 3]) {
        self.is_floating = matrix.is_floating();
        let Aggregation { cells, faces, levels: graphs, .. } = &*self.graphs;
        for (number, graph) in graphs.iter().enumerate() {
            match self.levels.split_at_mut(number) {
                ([.., finer], [level, ..]) => {
                    level.coarsen(graph, |node| finer.reactions[node], |edge| finer.edge_terms[edge])
                }
                (_, levels) => levels[0].coarsen(
                    graph,
                    |node| [matrix.in_cell(cells[node] as usize)],
                    |edge| {
                        let (cell, side) = (faces[edge].0 as usize, faces[edge].1);
                        matrix.across(cell, side, side.face(cell, stride))
                    },
                ),
            }
            self.levels[number].signs = M::SIGNS;
        }
    }

    /// Adds to the last grid's `solution` the graphs' correction for its `residual`. The mean of a floating pair's
    /// first unknown is returned instead.
    pub fn correct(&mut self, residual: &[Field<f32>], solution: &mut [Field<f32>]) -> f64 {
        let (Aggregation { cells, levels: graphs, .. }, first) = (&*self.graphs, &mut self.levels[0]);
        let parents = &graphs[0].1;
        first.restrict(parents, |node| from_fn(|k| residual[k][cells[node] as usize].into()));
        solve(&mut self.levels, graphs);
        let (first, mut mean) = (&self.levels[0], [0.0; K]);
        if self.is_floating {
            let weighted =
                first.reactions.iter().zip(&first.solution).map(|([reaction], x)| [reaction[K - 1][0], x[0]]);
            let [volume, sum] =
                graphs[0].0.sum(weighted.fold([0.0; 2], |[volume, sum], [own, x]| [volume + own, sum + own * x]));
            mean[0] = if volume > 0.0 { sum / volume } else { 0.0 };
        }
        for (&cell, &parent) in cells.iter().zip(&parents.of_nodes) {
            let change = first.solution.get(parent as usize).unwrap_or(&[0.0; K]);
            (0..K).for_each(|k| solution[k][cell as usize] += (change[k] - mean[k]) as f32);
        }
        mean[0]
    }
}

/// The numbers of the nodes or edges that have a parent, each with that.
fn with_parents(parents: &[u32]) -> impl Iterator<Item = (usize, usize)> {
    parents
        .iter()
        .enumerate()
        .filter(|(_, parent)| **parent != NO_PARENT)
        .map(|(child, &parent)| (child, parent as usize))
}

/// Sets the first level's solution, by one cycle or by the best combination of two.
fn solve<const K: usize>(levels: &mut [Level<K>], graphs: &[(Graph, Parents)]) {
    cycle(levels, graphs);
    let (graph, Some([mut first, mut product])) = (&graphs[0].0, levels[0].first.take()) else { return };
    let level = &mut levels[0];
    graph.exchange(&mut level.solution);
    for node in 0..graph.nodes() {
        (first[node], product[node]) = (level.solution[node], level.product(graph, node));
        level.right_side[node] = from_fn(|k| level.right_side[node][k] - product[node][k]);
    }
    cycle(levels, graphs);

    // The combination leaves a residual that is orthogonal to both cycles' results.
    let (level, mut sums) = (&mut levels[0], [0.0; 6]);
    graph.exchange(&mut level.solution);
    for node in 0..graph.nodes() {
        let columns = [product[node], level.product(graph, node), level.right_side[node]];
        for (i, row) in [first[node], level.solution[node]].iter().enumerate() {
            (0..3)
                .for_each(|j| sums[3 * i + j] += (0..K).map(|k| level.signs[k] * row[k] * columns[j][k]).sum::<f64>());
        }
    }
    let [a, b, e, c, d, f] = graph.sum(sums);
    let determinant = a * d - b * c;
    let [along_first, along_second] = match determinant > 1e-10 * (a * d).abs() {
        true => [1.0 + (e * d - b * f) / determinant, (a * f - e * c) / determinant],
        false => [1.0, 1.0],
    };
    for (x, first) in level.solution.iter_mut().zip(&first) {
        *x = from_fn(|k| along_first * first[k] + along_second * x[k]);
    }
    level.first = Some([first, product]);
}

fn cycle<const K: usize>(levels: &mut [Level<K>], graphs: &[(Graph, Parents)]) {
    let ([level, coarser @ ..], [(graph, _), coarse_graphs @ ..]) = (levels, graphs) else { return };
    level.solution.fill([0.0; K]);
    (0..graph.nodes()).for_each(|node| level.relax(graph, node));
    let Some((_, parents)) = coarse_graphs.first() else { return };
    graph.exchange(&mut level.solution);
    coarser[0].restrict(parents, |node| level.residual(graph, node));
    solve(coarser, coarse_graphs);
    for (node, parent) in with_parents(&parents.of_nodes) {
        level.solution[node] = from_fn(|k| level.solution[node][k] + coarser[0].solution[parent][k]);
    }
    graph.exchange(&mut level.solution);
    (0..graph.nodes()).rev().for_each(|node| level.relax(graph, node));
}

impl<const K: usize> Level<K> {
    #[inline(always)]
    fn product(&self, graph: &Graph, node: usize) -> [f64; K] {
        let (own, edges) = (self.solution[node], graph.edges(node));
        let mut sum = times(&self.reactions[node][0], own);
        for (weight, &neighbour) in self.weights[edges.clone()].iter().zip(&graph.neighbours[edges]) {
            let other = self.solution[neighbour as usize];
            let term = times(weight, from_fn(|k| own[k] - other[k]));
            sum = from_fn(|k| sum[k] + term[k]);
        }
        sum
    }

    #[inline(always)]
    fn residual(&self, graph: &Graph, node: usize) -> [f64; K] {
        let product = self.product(graph, node);
        from_fn(|k| self.right_side[node][k] - product[k])
    }

    #[inline(always)]
    fn relax(&mut self, graph: &Graph, node: usize) {
        let change = times(&self.inverse_diagonal[node], self.residual(graph, node));
        self.solution[node] = from_fn(|k| self.solution[node][k] + change[k]);
    }

    /// Sets the right side to the sum of the children's residuals.
    fn restrict(&mut self, parents: &Parents, residual: impl Fn(usize) -> [f64; K]) {
        self.right_side.fill([0.0; K]);
        for (child, node) in with_parents(&parents.of_nodes) {
            let residual = residual(child);
            self.right_side[node] = from_fn(|k| self.right_side[node][k] + residual[k]);
        }
        parents.complete_nodes(self.right_side.as_flattened_mut());
    }

    /// All terms add up. A diffusive weight then acts over a longer distance, but a throat resists no more for that.
    /// The square root of the distances' ratio lies between the two.
    fn coarsen(
        &mut self,
        (graph, parents): &(Graph, Parents),
        of_node: impl Fn(usize) -> [Entries<K>; 1],
        of_edge: impl Fn(usize) -> [Entries<K>; 2],
    ) {
        parents.complete_nodes(sum_children(&mut self.reactions, &parents.of_nodes, of_node));
        parents.complete_edges(sum_children(&mut self.edge_terms, &parents.of_edges, of_edge));
        for ([diffusive, advective], weight, &ratio) in
            itertools::izip!(&mut self.edge_terms, &mut self.weights, &parents.distances)
        {
            diffusive.as_flattened_mut().iter_mut().for_each(|entry| *entry *= f64::from(ratio.sqrt()));
            *weight = plus(diffusive, advective);
        }
        for (node, &[reaction]) in self.reactions.iter().enumerate() {
            let diagonal = self.weights[graph.edges(node)].iter().fold(reaction, |sum, weight| plus(&sum, weight));
            self.inverse_diagonal[node] = inverse(diagonal);
        }
    }
}

/// Returns all the sums as one list.
fn sum_children<'a, const K: usize, const N: usize>(
    sums: &'a mut [[Entries<K>; N]],
    parents: &[u32],
    of_child: impl Fn(usize) -> [Entries<K>; N],
) -> &'a mut [f64] {
    sums.fill([[[0.0; K]; K]; N]);
    for (child, parent) in with_parents(parents) {
        let terms = of_child(child);
        sums[parent] = from_fn(|part| plus(&sums[parent][part], &terms[part]));
    }
    sums.as_flattened_mut().as_flattened_mut().as_flattened_mut()
}

#[inline(always)]
fn times<const K: usize>(entries: &Entries<K>, x: [f64; K]) -> [f64; K] {
    from_fn(|i| (1..K).fold(entries[i][0] * x[0], |sum, j| sum + entries[i][j] * x[j]))
}

#[inline(always)]
fn plus<const K: usize>(first: &Entries<K>, second: &Entries<K>) -> Entries<K> {
    from_fn(|i| from_fn(|j| first[i][j] + second[i][j]))
}

/// The adjugate over the determinant, for one or two unknowns.
fn inverse<const K: usize>(a: Entries<K>) -> Entries<K> {
    const { assert!(K <= 2) };
    if K == 1 {
        return [[1.0 / a[0][0]; K]; K];
    }
    let determinant = a[0][0] * a[1][1] - a[0][1] * a[1][0];
    from_fn(|i| from_fn(|j| if i == j { a[1 - i][1 - i] } else { -a[i][j] } / determinant))
}
