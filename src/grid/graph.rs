//! A level of multigrid whose unknowns are the nodes of a graph. A node is a connected set of cells within one box.

use super::parallel::communicator::Communicator;
use super::parallel::nodes::{NodeHalo, Partner, Parts};
use itertools::Itertools;
use std::ops::Range;
use std::rc::Rc;

/// A node's rank and its number there.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct NodeId {
    pub rank: u32,
    pub number: u32,
}

impl NodeId {
    /// A positive whole number that a double holds exactly, for up to 2²¹ ranks.
    pub fn encoded(self) -> f64 {
        ((u64::from(self.rank) << 32 | u64::from(self.number)) + 1) as f64
    }

    pub fn decoded(code: f64) -> Self {
        let bits = code as u64 - 1;
        Self { rank: (bits >> 32) as u32, number: bits as u32 }
    }
}

/// The side of a box through which an edge leaves it: 2 × axis, plus 1 for the upper side.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Direction(u8);

impl Direction {
    pub fn all(dimensions: usize) -> impl Iterator<Item = Self> {
        (0..2 * dimensions as u8).map(Self)
    }

    pub fn axis(self) -> usize {
        usize::from(self.0 / 2)
    }

    pub fn is_upward(self) -> bool {
        self.0 % 2 == 1
    }

    /// The index of the face on this side of `cell`.
    pub fn face(self, cell: usize, stride: [usize; 3]) -> usize {
        if self.is_upward() { cell + stride[self.axis()] } else { cell }
    }

    pub fn neighbour(self, cell: usize, stride: [usize; 3]) -> usize {
        if self.is_upward() { cell + stride[self.axis()] } else { cell - stride[self.axis()] }
    }
}

/// One rank's nodes and their edges, before the ghosts are numbered. Each edge is listed from both of its ends.
#[derive(Default)]
pub(super) struct EdgeList {
    /// The coordinates of each node's box.
    pub places: Vec<[u32; 3]>,
    /// Where each node's edges end.
    pub ends: Vec<u32>,
    pub edges: Vec<(NodeId, Direction)>,
    pub areas: Vec<f32>,
}

impl EdgeList {
    /// The lists of all ranks as one, which belongs to rank 0 of a communicator of its own.
    pub fn gathered(&self, [nodes, edges]: &[Parts; 2]) -> Self {
        let own_nodes = self.places.iter().zip(&self.ends);
        let all_nodes =
            nodes.gather(own_nodes.map(|(&[x, y, z], &end)| [x, y, z, end + edges.own().start as u32].map(f64::from)));
        let number = |node: NodeId| (nodes.starts[node.rank as usize] + node.number as usize) as f64;
        let all_edges = edges.gather(
            self.edges.iter().zip(&self.areas).map(|(&(to, side), &area)| [number(to), side.0.into(), area.into()]),
        );
        Self {
            places: all_nodes.iter().map(|&[x, y, z, _]| [x as u32, y as u32, z as u32]).collect(),
            ends: all_nodes.iter().map(|node| node[3] as u32).collect(),
            edges: all_edges
                .iter()
                .map(|&[to, side, _]| (NodeId { rank: 0, number: to as u32 }, Direction(side as u8)))
                .collect(),
            areas: all_edges.iter().map(|edge| edge[2] as f32).collect(),
        }
    }
}

pub(crate) struct Graph {
    pub(super) communicator: Rc<Communicator>,
    pub(super) places: Vec<[u32; 3]>,
    /// Where each node's edges start, and where the last ones end.
    starts: Vec<u32>,
    /// The node at the far end of each edge. Ghosts are numbered after this rank's own nodes.
    pub neighbours: Vec<u32>,
    pub(super) directions: Vec<Direction>,
    /// How many faces of the finest grid each edge stands for.
    pub(super) areas: Vec<f32>,
    pub ghosts: usize,
    halo: NodeHalo,
}

impl Graph {
    pub(super) fn new(communicator: Rc<Communicator>, EdgeList { places, ends, edges, areas }: EdgeList) -> Self {
        let (rank, starts) = (communicator.rank() as u32, std::iter::once(0).chain(ends).collect_vec());
        let edges_of = |node: usize| &edges[starts[node] as usize..starts[node + 1] as usize];
        let ghosts =
            edges.iter().map(|edge| edge.0).filter(|to| to.rank != rank).sorted_unstable().dedup().collect_vec();
        let sent = (0..places.len())
            .flat_map(|node| edges_of(node).iter().map(move |edge| (edge.0.rank, node as u32)))
            .filter(|&(to, _)| to != rank)
            .sorted_unstable()
            .dedup()
            .collect_vec();
        let first_ghost_of = |rank: u32| places.len() + ghosts.partition_point(|ghost| ghost.rank < rank);
        let partners = sent.chunk_by(|a, b| a.0 == b.0).map(|nodes| Partner {
            rank: nodes[0].0 as usize,
            sent: nodes.iter().map(|node| node.1).collect(),
            ghosts: first_ghost_of(nodes[0].0)..first_ghost_of(nodes[0].0 + 1),
        });
        let number = |to: NodeId| match to.rank == rank {
            true => to.number,
            false => (places.len() + ghosts.partition_point(|&ghost| ghost < to)) as u32,
        };
        Self {
            halo: NodeHalo::new(partners.collect()),
            neighbours: edges.iter().map(|edge| number(edge.0)).collect(),
            directions: edges.iter().map(|edge| edge.1).collect(),
            ghosts: ghosts.len(),
            communicator,
            areas,
            places,
            starts,
        }
    }

    /// How many nodes this rank owns.
    pub fn nodes(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline]
    pub fn edges(&self, node: usize) -> Range<usize> {
        self.starts[node] as usize..self.starts[node + 1] as usize
    }

    /// Fills the ghosts of `values`.
    pub fn exchange<const K: usize>(&self, values: &mut [[f64; K]]) {
        self.halo.exchange(&self.communicator, values);
    }

    /// Sums over all ranks that share this level.
    pub fn sum<const N: usize>(&self, mut terms: [f64; N]) -> [f64; N] {
        self.communicator.reduce(&mut terms, &mut []);
        terms
    }
}
