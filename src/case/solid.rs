//! `[[solid]]`.

use super::Unit;
use super::boundary::read_wetting;
use super::section::Section;
use super::shape::Shape;
use super::values::{count, list, list_of, positive, temperature, text};
use crate::error::Result;
use crate::grid::Domain;
use crate::io::Raster;
use crate::scheme::Material;
use crate::thermo::Saturation;
use std::path::PathBuf;
use toml::Value;

pub(super) const KEYS: &[&str] = &[
    "shape",
    "center",
    "radius",
    "axis",
    "lower",
    "upper",
    "image",
    "voxels",
    "voxel_counts",
    "mask",
    "dataset",
    "temperature",
    "thermal_conductivity",
    "volumetric_heat_capacity",
    "contact_angle",
];
const FORMS: [(&str, &[&str]); 4] = [
    ("shape", &["center", "radius", "axis", "lower", "upper"]),
    ("image", &[]),
    ("voxels", &["voxel_counts"]),
    ("mask", &["dataset"]),
];

pub(super) struct Solid {
    pub form: Form,
    pub material: Material,
    pub temperature: Option<f64>,
    /// cos θ.
    pub wetting: f64,
}

pub(super) enum Form {
    Shape(Shape),
    /// Stretched over the whole domain.
    Raster(Raster),
}

impl Solid {
    pub fn check_files(&self) -> Result<()> {
        match &self.form {
            Form::Shape(_) => Ok(()),
            Form::Raster(raster) => raster.check().map_err(|error| error.within("solid")),
        }
    }
}

pub(super) fn read(section: &mut Section, domain: &Domain, phases: &Result<Saturation>) -> Result<Solid> {
    let form = read_form(section, domain)?;
    let conduction = ["thermal_conductivity", "volumetric_heat_capacity"];
    section.excludes("temperature", &conduction)?;
    let material = match conduction.iter().any(|key| section.has(key)) {
        true => Material::Conductor {
            conductivity: section.required(conduction[0], positive(Unit::CONDUCTIVITY))?,
            heat_capacity: section.required(conduction[1], positive(Unit::HEAT_CAPACITY))?,
        },
        false => Material::Inert,
    };
    let wetting = read_wetting(section, phases)?;
    if wetting.is_none() {
        section.record("contact_angle", &90.0)?;
    }
    Ok(Solid {
        form,
        material,
        temperature: section.optional("temperature", temperature)?,
        wetting: wetting.unwrap_or(0.0),
    })
}

fn read_form(section: &mut Section, domain: &Domain) -> Result<Form> {
    let Some((form, _)) = FORMS.into_iter().find(|(key, _)| section.has(key)) else {
        return Err(section.own_error("give a `shape`, an `image`, `voxels` or a `mask`"));
    };
    for (other, its_keys) in FORMS.into_iter().filter(|(key, _)| *key != form) {
        section.excludes(form, &[other])?;
        section.excludes(form, its_keys)?;
    }
    let raster = match form {
        "shape" => return Shape::read(section, domain).map(Form::Shape),
        "image" => Raster::Pictures(read_pictures(section)?),
        "voxels" => {
            let counts = section.required("voxel_counts", list_of(domain.dimensions, count(1, 1 << 20)))?;
            let counts = [0, 1, 2].map(|axis| counts.get(axis).map_or(1, |&count| count as usize));
            Raster::Voxels { path: section.file("voxels")?.unwrap_or_default(), counts }
        }
        _ => Raster::Mask {
            path: section.file("mask")?.unwrap_or_default(),
            dataset: section.or("dataset", "solid".into(), text)?,
        },
    };
    if section.source.inspects_files {
        let [.., layers] = raster.counts().map_err(|cause| section.error(form, cause))?;
        if layers > 1 && domain.dimensions == 2 {
            return Err(section.error(form, format!("it has {layers} layers, but the domain has two dimensions")));
        }
    }
    Ok(Form::Raster(raster))
}

/// One picture, a list of them, or a folder of them.
fn read_pictures(section: &mut Section) -> Result<Vec<PathBuf>> {
    let source = section.source;
    let locate = |value: &Value| source.locate(&text(value)?);
    let pictures = section.required("image", |value| {
        let pictures = match value.as_str().map(|_| locate(value)).transpose()? {
            Some(folder) if folder.is_dir() => Raster::pictures_in(&folder).map_err(|cause| cause.to_string())?,
            Some(picture) => vec![picture],
            None => list(locate)(value)?,
        };
        if pictures.is_empty() { Err("there is no PNG picture here".into()) } else { Ok(pictures) }
    })?;
    if let [only] = &pictures[..] {
        section.record("image", only)?;
    }
    Ok(pictures)
}
