//! A starting state from an HDF5 file that is laid out as a snapshot.

use super::hdf::{hyperslab, input_dataset, open_input, read_block};
use crate::error::{Error, FileContext, Result};
use crate::grid::{Domain, Grid, Point};
use hdf5::Dataset;
use itertools::Itertools;
use ndarray::IxDyn;
use std::path::PathBuf;

/// The fluid in one cell.
#[derive(Clone, Copy, Default)]
pub(crate) struct Sample {
    pub density: f64,
    pub temperature: f64,
    pub velocity: Point,
}

pub(crate) struct StartFile(pub PathBuf);

impl StartFile {
    /// The density, the temperature and, if there is one, the velocity.
    fn datasets(&self, domain: &Domain) -> Result<Vec<Dataset>> {
        let (file, wanted) = (open_input(&self.0)?, domain.slowest_first(domain.cells));
        let names = ["molar_density", "temperature", "velocity"]
            .into_iter()
            .filter(|&name| name != "velocity" || file.link_exists(name));
        let checked = |name: &str| {
            let dataset = input_dataset(&file, &self.0, name)?;
            let (shape, is_vector) = (dataset.shape(), name == "velocity");
            match shape.strip_prefix(&wanted[..]) {
                Some([]) if !is_vector => Ok(dataset),
                Some(&[components]) if is_vector && (domain.dimensions..=3).contains(&components) => Ok(dataset),
                _ => Err(Error::Input(format!(
                    "{name} in {} has the shape ({}), but domain.cells needs ({}{}), with x last",
                    self.0.display(),
                    shape.iter().join(", "),
                    wanted.iter().join(", "),
                    if is_vector { ", 3" } else { "" },
                ))),
            }
        };
        names.map(checked).collect()
    }

    /// Checks every value, a few layers at a time, and returns the mean temperature. A density may
    /// be zero here, since a snapshot's solids are.
    pub fn inspect(&self, domain: &Domain, densest: f64) -> Result<f64> {
        let datasets = self.datasets(domain)?;
        self.warn_of_surprises(domain)?;
        let rules: [(&str, &dyn Fn(f64) -> bool); 3] = [
            (&format!("between 0 and 1/b = {densest:.1} mol/m³"), &|n| (0.0..densest).contains(&n)),
            ("above 0 K", &|temperature| temperature > 0.0 && temperature.is_finite()),
            ("finite", &f64::is_finite),
        ];
        let mut sums = [0.0; 3];
        for ((dataset, (rule, holds)), sum) in datasets.iter().zip(rules).zip(&mut sums) {
            let shape = dataset.shape();
            let at_once = ((1 << 18) / shape[1..].iter().product::<usize>()).max(1);
            for first in (0..shape[0]).step_by(at_once) {
                let layers = std::iter::once(first..shape[0].min(first + at_once))
                    .chain(shape[1..].iter().map(|&count| 0..count));
                let values = dataset.read_slice::<f64, _, IxDyn>(hyperslab(layers)).reading_input(&self.0)?;
                if !values.iter().all(|&value| holds(value))
                    && let Some((mut place, value)) = values.indexed_iter().find(|(_, value)| !holds(**value))
                {
                    place[0] += first;
                    let (name, cell) = (
                        dataset.name().replace('/', ""),
                        (0..domain.dimensions).rev().map(|axis| place[axis]).join(", "),
                    );
                    return Err(Error::Input(format!(
                        "{name} in {} is {value} in cell ({cell}), and must be {rule}",
                        self.0.display()
                    )));
                }
                *sum += values.sum();
            }
        }
        Ok(sums[1] / domain.cell_count() as f64)
    }

    fn warn_of_surprises(&self, domain: &Domain) -> Result<()> {
        let (file, name) = (open_input(&self.0)?, self.0.display());
        if file.link_exists("face_velocity_x") {
            log::warn!("{name} is a checkpoint, whose velocity a start leaves out; use a snapshot, or --resume");
        }
        if let [Ok(lower), Ok(upper)] = ["lower", "upper"].map(|corner| file.attr(corner)?.read_raw::<f64>()) {
            let stretch = |axis: usize| (domain.upper[axis] - domain.lower[axis]) / (upper[axis] - lower[axis]);
            if (0..lower.len().min(upper.len()).min(domain.dimensions)).any(|axis| (stretch(axis) - 1.0).abs() > 1e-6) {
                log::warn!("{name} is of a domain of another size, and is stretched to this one");
            }
        }
        Ok(())
    }

    /// This rank's cells, in order.
    pub fn read(&self, grid: &Grid) -> Result<Vec<Sample>> {
        let blocks = self
            .datasets(&grid.domain)?
            .into_iter()
            .map(|dataset| read_block::<f64>(&dataset, grid).reading_input(&self.0));
        let blocks: Vec<Vec<f64>> = blocks.map_ok(|block| block.into_raw_vec_and_offset().0).try_collect()?;
        let components = blocks.get(2).map_or(0, |velocity| velocity.len() / blocks[0].len());
        let sample = |cell: usize| Sample {
            density: blocks[0][cell],
            temperature: blocks[1][cell],
            velocity: [0, 1, 2].map(|axis| if axis < components { blocks[2][cell * components + axis] } else { 0.0 }),
        };
        Ok((0..blocks[0].len()).map(sample).collect())
    }
}
