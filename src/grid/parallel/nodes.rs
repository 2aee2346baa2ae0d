//! The messages of a graph: its nodes' ghosts, and lists of which each rank holds one part.

use super::communicator::{Communicator, mpi_count};
use mpi::datatype::PartitionMut;
use mpi::ffi;
use mpi::traits::{AsRaw, CommunicatorCollectives};
use std::cell::RefCell;
use std::ops::Range;
use std::rc::Rc;

/// The grid's halos use lower tags.
const TAG: i32 = 27;

/// Another rank that has an edge to this one's nodes. Both list the nodes in the order of their numbers.
pub(crate) struct Partner {
    pub rank: usize,
    pub sent: Vec<u32>,
    pub ghosts: Range<usize>,
}

pub(crate) struct NodeHalo {
    partners: Vec<Partner>,
    buffers: RefCell<(Vec<f64>, Vec<ffi::MPI_Request>)>,
}

impl NodeHalo {
    pub fn new(partners: Vec<Partner>) -> Self {
        Self { partners, buffers: RefCell::default() }
    }

    /// Fills the ghosts of `values`.
    pub fn exchange<const K: usize>(&self, communicator: &Communicator, values: &mut [[f64; K]]) {
        communicator.count(|traffic| traffic.exchanges += 1);
        let Some(others) = communicator.others() else { return };
        let (outgoing, requests) = &mut *self.buffers.borrow_mut();
        outgoing.clear();
        outgoing.extend(self.partners.iter().flat_map(|partner| &partner.sent).flat_map(|&node| values[node as usize]));
        communicator.count(|traffic| {
            traffic.messages += self.partners.len() as u64;
            traffic.bytes += size_of_val(&outgoing[..]) as u64;
        });
        let (mut unsent, length, start) = (&outgoing[..], values.len(), values.as_mut_ptr());
        assert!(self.partners.iter().all(|partner| partner.ghosts.end <= length));
        // SAFETY: each buffer holds the count that goes with it, and is left alone until the wait has ended.
        // The safe interface would allocate for every message.
        unsafe {
            for Partner { rank, sent, ghosts } in &self.partners {
                let ([mut send, mut receive], double, rank) =
                    ([ffi::RSMPI_REQUEST_NULL; 2], ffi::RSMPI_DOUBLE, *rank as i32);
                let (source, target);
                ((source, unsent), target) = (unsent.split_at(K * sent.len()), start.add(ghosts.start));
                ffi::MPI_Isend(
                    source.as_ptr().cast(),
                    mpi_count(source.len()),
                    double,
                    rank,
                    TAG,
                    others.as_raw(),
                    &mut send,
                );
                ffi::MPI_Irecv(
                    target.cast(),
                    mpi_count(K * ghosts.len()),
                    double,
                    rank,
                    TAG,
                    others.as_raw(),
                    &mut receive,
                );
                requests.extend([send, receive]);
            }
            ffi::MPI_Waitall(mpi_count(requests.len()), requests.as_mut_ptr(), ffi::RSMPI_STATUSES_IGNORE);
        }
        requests.clear();
    }
}

/// A list that is made of one part from each rank, in the order of the ranks.
pub(crate) struct Parts {
    communicator: Rc<Communicator>,
    /// Where each part starts, and where the last one ends.
    pub starts: Vec<usize>,
    buffers: RefCell<(Vec<f64>, [Vec<i32>; 2])>,
}

impl Parts {
    /// Collective.
    pub fn new(communicator: Rc<Communicator>, own_length: usize) -> Self {
        let mut lengths = vec![own_length as u64; communicator.ranks()];
        if let Some(others) = communicator.others() {
            others.all_gather_into(&(own_length as u64), &mut lengths[..]);
        }
        let mut starts = vec![0];
        lengths.iter().for_each(|&length| starts.push(starts[starts.len() - 1] + length as usize));
        Self { communicator, starts, buffers: RefCell::default() }
    }

    pub fn total(&self) -> usize {
        self.starts[self.starts.len() - 1]
    }

    pub fn own(&self) -> Range<usize> {
        self.starts[self.communicator.rank()]..self.starts[self.communicator.rank() + 1]
    }

    /// Fills in the other ranks' parts of `values`, which holds the same number of values for each item.
    /// It counts as a reduction, whose latency it has.
    pub fn complete(&self, values: &mut [f64]) {
        let Some(others) = self.communicator.others().filter(|_| self.total() > 0) else { return };
        let ((mine, [counts, starts]), width) = (&mut *self.buffers.borrow_mut(), values.len() / self.total());
        mine.clear();
        mine.extend_from_slice(&values[width * self.own().start..width * self.own().end]);
        counts.clear();
        counts.extend(self.starts.windows(2).map(|ends| mpi_count(width * (ends[1] - ends[0]))));
        starts.clear();
        starts.extend(self.starts[..counts.len()].iter().map(|&start| mpi_count(width * start)));
        self.communicator.count(|traffic| {
            traffic.reductions += 1;
            traffic.gathered_bytes += size_of_val(values) as u64;
        });
        others.all_gather_varcount_into(&mine[..], &mut PartitionMut::new(values, &counts[..], &starts[..]));
    }

    /// The whole list, from this rank's part of it.
    pub fn gather<const N: usize>(&self, mine: impl Iterator<Item = [f64; N]>) -> Vec<[f64; N]> {
        let mut all = vec![[0.0; N]; self.total()];
        all[self.own()].iter_mut().zip(mine).for_each(|(slot, item)| *slot = item);
        self.complete(all.as_flattened_mut());
        all
    }
}
