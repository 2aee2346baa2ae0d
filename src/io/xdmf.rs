//! `fields.xdmf`, the time series for ParaView and VisIt. Its paths are relative and of our own
//! making, so the folder can be moved and can have any name.

use super::{Folder, SNAPSHOT_FIELDS};
use crate::error::{FileContext, Result};
use crate::grid::{AXIS_NAMES, Domain};
use itertools::Itertools;

pub(crate) struct XdmfIndex {
    domain: Domain,
    /// One grid element for each snapshot.
    entries: Vec<String>,
    /// How many of them the file lists.
    listed: usize,
}

impl XdmfIndex {
    pub fn new(domain: &Domain) -> Self {
        Self { domain: domain.clone(), entries: Vec::new(), listed: usize::MAX }
    }

    /// Lists a snapshot as it is on disk, where an earlier run may have put other fields.
    pub fn add(&mut self, folder: &Folder, step: u64) -> Result<()> {
        let (path, name) = (folder.snapshot(step), Folder::snapshot_name(step));
        let file = hdf5::File::open(&path).doing("read", &path)?;
        let time: f64 = file.attr("time").and_then(|time| time.read_scalar()).doing("read", &path)?;
        let item = |dataset: &str| {
            let stored = file.dataset(dataset).ok()?;
            let (shape, size) = (stored.shape().iter().join(" "), stored.dtype().ok()?.size());
            let kind = if size == 1 { "UChar" } else { "Float" };
            Some(format!(
                r#"<DataItem Format="HDF" NumberType="{kind}" Precision="{size}" Dimensions="{shape}">{name}:/{dataset}</DataItem>"#
            ))
        };
        let nodes = self.domain.slowest_first(self.domain.cells.map(|cells| cells + 1)).iter().join(" ");
        // ParaView and VisIt read an origin and a spacing in opposite orders, so the nodes are listed.
        let dimensions = self.domain.dimensions;
        let (topology, geometry) = if dimensions == 2 { ("2DRectMesh", "VXVY") } else { ("3DRectMesh", "VXVYVZ") };
        let coordinates = AXIS_NAMES[..dimensions].iter().filter_map(|axis| item(&format!("{axis}_nodes"))).join("");
        let mut lines = vec![
            format!(r#"<Grid Name="step_{step}" GridType="Uniform">"#),
            format!(r#"  <Time Value="{time:e}"/>"#),
            format!(r#"  <Topology TopologyType="{topology}" Dimensions="{nodes}"/>"#),
            format!(r#"  <Geometry GeometryType="{geometry}">{coordinates}</Geometry>"#),
        ];
        for (field, components) in
            SNAPSHOT_FIELDS.iter().map(|field| (field.name, field.components)).chain([("solid", 1)])
        {
            let kind = if components == 1 { "Scalar" } else { "Vector" };
            lines.extend(item(field).map(|item| {
                format!(r#"  <Attribute Name="{field}" AttributeType="{kind}" Center="Cell">{item}</Attribute>"#)
            }));
        }
        self.entries.push(lines.join("\n") + "\n</Grid>\n");
        Ok(())
    }

    /// Saves once the series has grown by a hundredth, so that a long one costs no quadratic time.
    pub fn save_if_due(&mut self, folder: &Folder) -> Result<()> {
        if self.entries.len().abs_diff(self.listed) > self.entries.len() / 100 { self.save(folder) } else { Ok(()) }
    }

    pub fn save(&mut self, folder: &Folder) -> Result<()> {
        match self.entries.len() {
            count if count == self.listed => {}
            0 => Folder::remove(&folder.file("fields.xdmf"))?,
            _ => {
                let head = r#"<Xdmf Version="2.0"><Domain><Grid Name="fields" GridType="Collection" CollectionType="Temporal">"#;
                folder.replace(
                    "fields.xdmf",
                    &format!("<?xml version=\"1.0\"?>\n{head}\n{}</Grid></Domain></Xdmf>\n", self.entries.concat()),
                )?;
            }
        }
        self.listed = self.entries.len();
        Ok(())
    }
}
