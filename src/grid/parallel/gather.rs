//! Gives every rank the whole of a coarse level, of which it computed only its own part.

use super::communicator::{Communicator, mpi_count};
use crate::grid::{Field, Region};
use mpi::datatype::PartitionMut;
use mpi::traits::CommunicatorCollectives;
use std::cell::RefCell;
use std::rc::Rc;

/// The most fields in one gather.
const MOST_FIELDS: usize = 15;

pub(crate) struct Gather {
    communicator: Rc<Communicator>,
    /// Each rank's part of the level, in the order of the ranks.
    parts: Vec<Region>,
    buffers: RefCell<Buffers>,
}

struct Buffers {
    mine: Vec<f32>,
    all: Vec<f32>,
    counts: Vec<i32>,
    starts: Vec<i32>,
}

impl Gather {
    pub fn new(communicator: Rc<Communicator>, parts: Vec<Region>) -> Self {
        let room = MOST_FIELDS * parts.iter().map(Region::len).sum::<usize>();
        let (counts, starts) = (vec![0; parts.len()], vec![0; parts.len()]);
        let buffers = Buffers { mine: Vec::with_capacity(room), all: vec![0.0; room], counts, starts };
        Self { communicator, parts, buffers: buffers.into() }
    }

    /// Fills in the other ranks' parts of `fields`. It counts as a reduction, whose latency it has.
    pub fn complete(&self, own: Region, fields: &mut [impl AsMut<Field<f32>>]) {
        let Some(others) = self.communicator.others() else { return };
        for fields in fields.chunks_mut(MOST_FIELDS) {
            let Buffers { mine, all, counts, starts } = &mut *self.buffers.borrow_mut();
            mine.clear();
            for field in fields.iter_mut() {
                own.rows().for_each(|row| mine.extend_from_slice(&field.as_mut().as_slice()[row]));
            }
            let mut total = 0;
            for (part, count, start) in itertools::izip!(&self.parts, &mut *counts, &mut *starts) {
                (*start, *count) = (total, mpi_count(part.len() * fields.len()));
                total += *count;
            }
            self.communicator.count(|traffic| {
                traffic.reductions += 1;
                traffic.gathered_bytes += total as u64 * size_of::<f32>() as u64;
            });
            others.all_gather_varcount_into(&mine[..], &mut PartitionMut::new(&mut all[..], &counts[..], &starts[..]));
            let mut unread = &all[..];
            for part in &self.parts {
                for field in fields.iter_mut() {
                    for row in part.rows() {
                        let values;
                        (values, unread) = unread.split_at(row.len());
                        field.as_mut().as_mut_slice()[row].copy_from_slice(values);
                    }
                }
            }
        }
    }
}
