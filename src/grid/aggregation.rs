//! Coarse levels that keep separate pores apart.
//!
//! A coarse cell of a grid joins all the fluid in its box, even where rock lies between. So from the first level at
//! which that would happen, each well-connected part of a box is a node of its own, and the levels are graphs. A node
//! with no edge is a sealed pore, which is left to its own level, so it has no parent.
//!
//! The graphs depend on the solids alone, and are built once. A rank holds only its own nodes until a level is small.

use super::boxes::{Boxes, Merger};
use super::graph::{Direction, EdgeList, Graph, NodeId};
use super::parallel::nodes::Parts;
use super::pore_parts::{WEAKEST, find_parts};
use super::{Block, Coarsening, Field, GATHERED_CELLS, Grid, Stencil, sweep};
use itertools::Itertools;
use std::rc::Rc;

pub(crate) const NO_PARENT: u32 = u32::MAX;

pub(crate) struct Aggregation {
    /// How many coarse levels are grids.
    pub grid_levels: usize,
    /// The nodes of the last grid as indices of cells, and its edges as the sides of those cells.
    pub cells: Vec<u32>,
    pub faces: Vec<(u32, Direction)>,
    /// Those cells on all ranks.
    pub total_cells: usize,
    /// Each graph, and how it came from the level before it.
    pub levels: Vec<(Graph, Parents)>,
}

/// Where each node and each edge of a level goes on the next one.
pub(crate) struct Parents {
    pub of_nodes: Vec<u32>,
    pub of_edges: Vec<u32>,
    /// For each coarse edge, the distance between its ends on the finer level over that on its own.
    pub distances: Vec<f32>,
    /// The coarse nodes and edges by rank, on the first level that every rank holds whole.
    gathered: Option<[Parts; 2]>,
    /// The coarse nodes of all ranks.
    pub total_nodes: usize,
}

impl Parents {
    /// Ends a restriction to the coarse nodes: on a gathered level, it brings the other ranks' parts.
    pub fn complete_nodes(&self, values: &mut [f64]) {
        self.gathered.iter().for_each(|[nodes, _]| nodes.complete(values));
    }

    pub fn complete_edges(&self, values: &mut [f64]) {
        self.gathered.iter().for_each(|[_, edges]| edges.complete(values));
    }
}

/// Positive in the cells of a grid that have an unknown, and on the faces that join two of them.
struct Masks(Vec<Field<f32>>);

impl Masks {
    fn of_finest(block: &Block, cells: &Field<f32>, dimensions: usize) -> Self {
        let mut masks = (0..=dimensions).map(|_| block.field()).collect_vec();
        masks[0].copy_from(cells);
        for (axis, faces) in masks[1..].iter_mut().enumerate() {
            sweep!(f32, block.cells(), |p| faces.set(p, cells.at(p) * cells.at(p.behind(axis))));
        }
        block.exchange(&mut masks, Stencil::Star);
        Self(masks)
    }

    fn coarsened(&self, block: &Block, step: &Coarsening) -> Self {
        let mut masks = self.0.iter().map(|_| step.block.field()).collect_vec();
        for (number, (fine, coarse)) in self.0.iter().zip(&mut masks).enumerate() {
            step.restrict((block, fine), coarse, number.checked_sub(1), 1.0);
        }
        step.complete(&mut masks);
        step.block.exchange(&mut masks, Stencil::Star);
        Self(masks)
    }

    /// The level as a graph, with the index of each node's cell.
    fn graph(&self, block: &Block, boxes: &Boxes) -> (Graph, Vec<u32>) {
        let (communicator, mut ids, mut list) = (&block.communicator, block.field::<f64>(), EdgeList::default());
        let (first, mut cells) = (boxes.first(communicator.place), Vec::new());
        for (index, cell) in block.located_cells().filter(|&(index, _)| self.0[0][index] > 0.0) {
            ids[index] = NodeId { rank: communicator.rank() as u32, number: cells.len() as u32 }.encoded();
            cells.push(index as u32);
            list.places.push([0, 1, 2].map(|a| (cell[a] - block.first[a] + first[a]) as u32));
        }
        block.exchange([&mut ids], Stencil::Star);
        for cell in cells.iter().map(|&cell| cell as usize) {
            for side in Direction::all(communicator.dimensions) {
                let to = ids[side.neighbour(cell, block.stride)];
                let area = self.0[1 + side.axis()][side.face(cell, block.stride)];
                if area > 0.0 && to != ids[cell] {
                    list.edges.push((NodeId::decoded(to), side));
                    list.areas.push(area);
                }
            }
            list.ends.push(list.edges.len() as u32);
        }
        (Graph::new(communicator.clone(), list), cells)
    }
}

impl Aggregation {
    /// The graphs for the cells in which `mask` is positive, ghosts included. There are none if no box of `steps`
    /// holds two separate parts.
    pub fn find(grid: &Grid, steps: &[&Coarsening], mask: &Field<f32>) -> Option<Self> {
        let (mut block, mut boxes) = (&grid.block, Boxes::of(grid));
        let mut masks = Masks::of_finest(block, mask, grid.domain.dimensions);
        for (grid_levels, step) in steps.iter().enumerate() {
            let ((graph, cells), merger) = (masks.graph(block, &boxes), boxes.merge()?);
            let parts = find_parts(&graph, &merger, f32::MAX);
            let first_nodes = (0..graph.nodes()).filter(|&node| parts[node] == node as u32);
            let has_separate_parts = !first_nodes.map(|node| merger.parent_of(graph.places[node])).all_unique();
            if graph.sum([f64::from(has_separate_parts)]) != [0.0] {
                let sides = |node| graph.edges(node).map(|edge| graph.directions[edge]);
                let faces =
                    cells.iter().zip(0..).flat_map(|(&cell, node)| sides(node).map(move |side| (cell, side))).collect();
                let mut levels = vec![coarsen(&graph, (&merger, &find_parts(&graph, &merger, WEAKEST)), &mut boxes)];
                let mut weakest = WEAKEST;
                while let Some((finer, _)) =
                    levels.last().filter(|(last, _)| last.sum([last.neighbours.len() as f64]) != [0.0])
                {
                    // Within the last box, ever weaker links must do.
                    weakest *= if boxes.can_merge() { 1.0 } else { 2.0 };
                    let merger = boxes.merge().unwrap_or_else(Merger::of_last_box);
                    levels.push(coarsen(finer, (&merger, &find_parts(finer, &merger, weakest)), &mut boxes));
                }
                let total_cells = graph.sum([cells.len() as f64])[0] as usize;
                return Some(Self { grid_levels, cells, faces, total_cells, levels });
            }
            (masks, block, boxes) = (masks.coarsened(block, step), &step.block, step.boxes.clone());
        }
        None
    }
}

/// The next graph. `boxes` are already those of its level.
fn coarsen(fine: &Graph, (merger, parts): (&Merger, &[u32]), boxes: &mut Boxes) -> (Graph, Parents) {
    let (mut list, mut of_nodes, mut of_edges) = merge_nodes(fine, merger, parts);
    let [total_nodes] = fine.sum([list.places.len() as f64]).map(|total| total as usize);
    let (mut communicator, mut gathered) = (fine.communicator.clone(), None);
    if communicator.ranks() > 1 && (total_nodes <= GATHERED_CELLS || !boxes.can_merge()) {
        let parts = [list.places.len(), list.edges.len()].map(|own| Parts::new(communicator.clone(), own));
        for (parents, part) in [&mut of_nodes, &mut of_edges].into_iter().zip(&parts) {
            parents
                .iter_mut()
                .filter(|parent| **parent != NO_PARENT)
                .for_each(|parent| *parent += part.own().start as u32);
        }
        (list, communicator) = (list.gathered(&parts), Rc::new(communicator.alone()));
        gathered = Some(parts);
        boxes.join_blocks();
    }
    let graph = Graph::new(communicator, list);
    let distance = |node: usize, edge: usize| {
        let (side, along) = (graph.directions[edge], &merger.proportions[graph.directions[edge].axis()]);
        // Two parts of one box are no further apart than before.
        if graph.places.get(graph.neighbours[edge] as usize) == Some(&graph.places[node]) {
            return 1.0;
        }
        along[(graph.places[node][side.axis()] as usize + usize::from(side.is_upward())) % along.len()].distance as f32
    };
    let edges = (0..graph.nodes()).flat_map(|node| graph.edges(node).map(move |edge| (node, edge)));
    let distances = edges.map(|(node, edge)| distance(node, edge)).collect();
    (graph, Parents { of_nodes, of_edges, distances, gathered, total_nodes })
}

/// This rank's coarse nodes and edges, and the parents of the fine ones.
fn merge_nodes(fine: &Graph, merger: &Merger, parts: &[u32]) -> (EdgeList, Vec<u32>, Vec<u32>) {
    let (rank, mut list) = (fine.communicator.rank() as u32, EdgeList::default());
    let linked =
        (0..fine.nodes()).filter(|&node| !fine.edges(node).is_empty()).sorted_by_key(|&node| parts[node]).collect_vec();
    let families = || linked.chunk_by(|&a, &b| parts[a] == parts[b]).zip(0..);
    let (mut of_nodes, mut ids) = (vec![NO_PARENT; fine.nodes()], vec![[0.0]; fine.nodes() + fine.ghosts]);
    for (children, number) in families() {
        list.places.push(merger.parent_of(fine.places[children[0]]));
        children
            .iter()
            .for_each(|&child| (of_nodes[child], ids[child]) = (number, [NodeId { rank, number }.encoded()]));
    }
    fine.exchange(&mut ids);
    let mut of_edges = vec![NO_PARENT; fine.neighbours.len()];
    for (children, number) in families() {
        let first = list.edges.len();
        for edge in children.iter().flat_map(|&child| fine.edges(child)) {
            let coarse = (NodeId::decoded(ids[fine.neighbours[edge] as usize][0]), fine.directions[edge]);
            if coarse.0 != (NodeId { rank, number }) {
                let known = list.edges[first..].iter().position(|&other| other == coarse);
                of_edges[edge] = known.map_or(list.edges.len(), |at| first + at) as u32;
                list.edges.extend(known.is_none().then_some(coarse));
                list.areas.resize(list.edges.len(), 0.0);
                list.areas[of_edges[edge] as usize] += fine.areas[edge];
            }
        }
        list.ends.push(list.edges.len() as u32);
    }
    (list, of_nodes, of_edges)
}
