//! One reading of all solids before a run, which finds what is wrong with their files.

use super::histogram::Histogram;
use super::pores::Pores;
use super::solid::{Form, Solid, mark_solids};
use crate::error::{Error, Result};
use crate::grid::Domain;
use itertools::Itertools;

/// The pores of a larger domain are not mapped, since the map alone would take over 1 GiB.
const MOST_MAPPED_CELLS: u64 = 1 << 33;

#[derive(Default)]
pub(crate) struct Inspection {
    histograms: Vec<Histogram>,
    /// Present if the case has solids, and a map was asked for.
    pub pores: Option<Pores>,
    /// From the map: whether the pores connect across each axis, and their width.
    pub connections: Option<[bool; 3]>,
    pub pore_width: Option<f64>,
    pub warnings: Vec<String>,
}

impl Inspection {
    pub fn take(domain: &Domain, solids: &[Solid], wants_map: bool) -> Result<Self> {
        let has_map = wants_map && !solids.is_empty() && domain.cell_count() <= MOST_MAPPED_CELLS;
        let (mut pores, mut histograms) = (has_map.then(|| Pores::new(domain)), Vec::new());
        let cells = domain.cells.map(|count| Vec::from_iter(0..if has_map { count } else { 0 }));
        mark_solids(domain, solids, &cells, Some(&mut histograms), |cell, _| {
            pores.iter_mut().for_each(|pores| pores.fill(cell))
        })?;

        let mut warnings: Vec<String> =
            histograms.iter().flat_map(|histogram| histogram.shape_warnings(&domain.core())).collect();
        for (number, solid) in solids.iter().enumerate() {
            let Form::Voxels(voxels) = &solid.form else { continue };
            let histogram =
                histograms.iter().find(|histogram| histogram.source == voxels.source).expect("each scan was counted");
            if voxels.labels.is_none() && voxels.source.scan.needs_labels() {
                return Err(Error::Input(format!(
                    "solid[{number}]: a TIFF needs `labels`, the stored values that are solid, as in labels = [255]. What is used of {} holds {}, in {} voxels",
                    voxels.source.scan.name(),
                    histogram.labels(),
                    histogram.sizes()[..domain.dimensions].iter().join(" × ")
                )));
            }
            warnings
                .extend(histogram.label_warnings(voxels).iter().map(|warning| format!("solid[{number}]: {warning}")));
        }
        let (connections, pore_width) = (
            pores.as_ref().map(|pores| pores.connections(|_, _| true)),
            pores.as_ref().map(Pores::width).filter(|&width| width > 0.0),
        );
        let inspection = Self { histograms, connections, pore_width, pores, warnings };
        match &inspection.pores {
            Some(pores) if pores.solid_cells() == domain.cell_count() => Err(inspection.no_fluid(domain)),
            _ => Ok(inspection),
        }
    }

    pub fn no_fluid(&self, domain: &Domain) -> Error {
        let scans: String =
            self.histograms.iter().map(|histogram| format!(". {}", histogram.describe(domain.dimensions))).collect();
        let remedy = if scans.is_empty() {
            ""
        } else {
            ". Name the solid's values with `labels`; without it, dark pixels and voxels that are not zero are solid"
        };
        Error::Input(format!("solid: the solids fill the whole domain{scans}{remedy}"))
    }

    pub fn describe(&self, domain: &Domain) -> Vec<String> {
        let scans = self.histograms.iter().map(|histogram| histogram.describe(domain.dimensions));
        scans
            .chain(self.pores.iter().zip(self.connections).flat_map(|(pores, connects)| pores.describe(connects)))
            .collect()
    }
}
