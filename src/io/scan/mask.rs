//! A dataset of an HDF5 file, read in pieces that follow its chunks.

use super::format::Format;
use super::{Line, Rule, Sink, Wanted, can_hold, counts_of_shape};
use crate::error::{Error, FileContext, Result};
use crate::io::input::{open_dataset, open_input, pieces, read_numbers, virtual_sources};
use hdf5::Dataset;
use std::path::Path;

pub(super) struct Mask<'a> {
    path: &'a Path,
    dataset: Dataset,
    pub counts: [usize; 3],
}

impl<'a> Mask<'a> {
    pub fn open(path: &'a Path, name: &str) -> Result<Self> {
        let format = Format::of(path);
        let file = open_input(path)
            .map_err(|error| format.misplaced(path).filter(|_| format != Format::Hdf5).unwrap_or(error))?;
        let dataset = open_dataset(&file, path, name)?;
        let counts = counts_of_shape(&dataset.shape(), format_args!("{name} in {}", path.display()))?;
        let values = counts.iter().fold(1_u128, |product, &count| product.saturating_mul(count as u128));
        // A link may lead to another file.
        let length = Path::new(&dataset.filename()).metadata().or_else(|_| path.metadata()).reading_input(path)?.len();
        let is_stored_elsewhere =
            dataset.dcpl().is_ok_and(|list| !list.external().is_empty()) || !virtual_sources(&dataset).is_empty();
        if !can_hold(length, values) && !is_stored_elsewhere {
            return Err(Error::Input(format!(
                "{name} in {} claims {values} values, which its {length} bytes cannot hold",
                path.display()
            )));
        }
        Ok(Self { path, dataset, counts })
    }

    pub fn read(&self, wanted: &Wanted, sink: Sink) -> Result<()> {
        let axes = self.dataset.ndim();
        let window: Vec<_> = (0..axes).rev().map(|axis| wanted.span(axis)).collect();
        for piece in pieces(&self.dataset, &window) {
            let range = |axis: usize| if axis < axes { piece[axes - 1 - axis].clone() } else { 0..1 };
            if !(0..3).all(|axis| wanted.any_in(axis, range(axis))) {
                continue;
            }
            let mut rows = itertools::iproduct!(range(2), range(1));
            read_numbers(&self.dataset, &piece, &mut |values| {
                let (z, y) = rows.next().expect("the piece has this row");
                sink(Line { start: [range(0).start, y, z], axis: 0, values, default: Rule::FromHalf });
            })
            .reading_input(self.path)?;
        }
        Ok(())
    }
}
