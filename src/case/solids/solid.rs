//! `[[solid]]`.

use super::histogram::Histogram;
use super::interpolation::Interpolation;
use super::voxels::{Sampling, Voxels};
use crate::case::Unit;
use crate::case::heating::read_heat_source;
use crate::case::shape::Shape;
use crate::case::surface::{Refusal, SurfaceKeys};
use crate::case::text::section::Section;
use crate::case::text::series::timed;
use crate::case::text::values::{positive, temperature};
use crate::error::Result;
use crate::grid::Domain;
use crate::io::Wanted;
use crate::scheme::{Condition, Material, SOLIDS, Series, Thermal};
use crate::thermo::FluidModel;
use itertools::{Itertools, iproduct};

pub(crate) const KEYS: &[&str] = &[
    "shape",
    "center",
    "radius",
    "axis",
    "lower",
    "upper",
    "wrap",
    "image",
    "voxels",
    "voxel_counts",
    "voxel_type",
    "byte_order",
    "data_file",
    "mask",
    "dataset",
    "labels",
    "crop",
    "smooth",
    "interpolate",
    "temperature",
    "thermal_conductivity",
    "volumetric_heat_capacity",
    "heat_source",
    "thermal_resistance",
    "slip_length",
    "contact_angle",
    "adsorption_energy",
    "wetting",
];
const FORMS: [(&str, &[&str]); 4] = [
    ("shape", &["center", "radius", "axis", "lower", "upper", "wrap"]),
    ("image", &[]),
    ("voxels", &["voxel_counts", "voxel_type", "byte_order", "data_file"]),
    ("mask", &["dataset"]),
];

pub(crate) struct Solid {
    pub form: Form,
    pub material: Material,
    temperature: Option<Series>,
    pub heat_source: Series,
    pub(in crate::case) surface: SurfaceKeys,
}

pub(crate) enum Form {
    Shape(Shape),
    Voxels(Voxels),
}

impl Solid {
    /// On how many cells along each axis the slope of the surface is found. For a smooth scan, those are no
    /// smaller than its voxels.
    pub(super) fn cells_of_slope(&self, domain: &Domain) -> Result<[usize; 3]> {
        let Form::Voxels(Voxels { is_smooth: Some(true), source, .. }) = &self.form else { return Ok(domain.cells) };
        let (voxels, core) = (source.counts()?, domain.core().cells);
        let counts = [0, 1, 2].map(|axis| voxels[axis].min(core[axis]));
        Ok(if counts == core { domain.cells } else { counts })
    }

    /// Whether this is a scan whose area matters, and whose voxels are so large that the cells take their steps for flat surfaces.
    pub fn needs_smooth_key(&self, domain: &Domain) -> bool {
        let Form::Voxels(Voxels { is_smooth: None, source, .. }) = &self.form else { return false };
        let are_large =
            |voxels: [usize; 3]| (0..3).any(|a| voxels[a] > 1 && domain.core_cells(a).len() > 2 * voxels[a]);
        self.needs_area() && source.counts().is_ok_and(are_large)
    }

    /// Whether this is a scan whose voxels' steps the cells resolve, and the case does not say that it means so.
    pub fn has_rough_voxels(&self, domain: &Domain) -> bool {
        let Form::Voxels(Voxels { interpolates: None, is_smooth: None | Some(true), source, .. }) = &self.form else {
            return false;
        };
        source
            .counts()
            .is_ok_and(|voxels| (0..3).any(|a| voxels[a] > 1 && 2 * domain.core_cells(a).len() >= 3 * voxels[a]))
    }

    /// Whether the area of its smooth surface matters.
    pub fn needs_area(&self) -> bool {
        self.surface.is_wetted() || self.surface.has_resistance()
    }

    pub fn is_scan_with_slip(&self) -> bool {
        matches!(self.form, Form::Voxels(_)) && self.surface.has_slip_length()
    }

    pub fn condition(&self, fluid: &FluidModel, reference: f64) -> Result<Condition, Refusal> {
        let thermal = self.temperature.clone().map(Thermal::Temperature);
        Ok(Condition { thermal, ..self.surface.condition(SOLIDS, fluid, reference)? })
    }
}

/// Why a staircase cannot have slip.
pub(super) const NO_SLIP_ON_STEPS: &str = "the cells make a staircase of it, whose steps hold the fluid back whatever \
    the slip length; only sides, and solids whose faces follow the grid, can have one";

pub(crate) fn read(section: &mut Section, domain: &Domain) -> Result<Solid> {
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
    if section.has("heat_source") && material == Material::Inert {
        let cause =
            "only a solid that conducts can make heat; give it a thermal_conductivity and a volumetric_heat_capacity";
        return Err(section.error("heat_source", cause));
    }
    let surface = SurfaceKeys::read(section)?;
    surface.record_default(section)?;
    let is_curved = match &form {
        Form::Shape(shape) => shape.is_curved(),
        Form::Voxels(voxels) => voxels.is_smooth == Some(true),
    };
    if is_curved && surface.has_slip_length() {
        return Err(section.error("slip_length", format!("this solid is curved, so {NO_SLIP_ON_STEPS}")));
    }
    Ok(Solid {
        form,
        material,
        temperature: section.optional("temperature", timed(temperature))?.map(Series::from),
        heat_source: read_heat_source(section)?.unwrap_or(Series::constant([0.0])),
        surface,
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
    if form != "shape" {
        return Voxels::read(section, domain, form).map(Form::Voxels);
    }
    section.excludes(form, &["labels", "crop", "smooth", "interpolate"])?;
    Shape::read(section, domain).map(Form::Shape)
}

/// Calls `mark` with each chosen cell's place among `cells` and the number of each solid that covers it.
/// Solids that share a scan share one reading of it. With `histograms` that reading is of the whole scan.
pub(crate) fn mark_solids(
    domain: &Domain,
    solids: &[Solid],
    cells: &[Vec<usize>; 3],
    mut histograms: Option<&mut Vec<Histogram>>,
    mut mark: impl FnMut([usize; 3], usize),
) -> Result<()> {
    let mut scanned = Vec::new();
    for (number, solid) in solids.iter().enumerate() {
        match &solid.form {
            Form::Voxels(voxels) => scanned.push((number, voxels)),
            Form::Shape(shape) => {
                let [xs, ys, zs] = [0, 1, 2].map(|axis| {
                    let placed = cells[axis].iter().map(|&cell| domain.centre_along(axis, cell)).enumerate();
                    placed.filter(|&(_, x)| shape.spans(axis, x, domain.spacing(axis))).collect_vec()
                });
                for (&(k, z), &(j, y), &(i, x)) in iproduct!(&zs, &ys, &xs) {
                    if shape.contains(domain, [x, y, z]) {
                        mark([i, j, k], number);
                    }
                }
            }
        }
    }
    // A scan covers the core. These are the chosen cells that lie in it, and their places.
    let inside = [0, 1, 2].map(|a| {
        let core = domain.core_cells(a);
        let inside = cells[a].iter().enumerate().filter(|(_, cell)| core.contains(cell));
        inside.map(|(place, cell)| (cell - core.start, place)).unzip::<_, _, Vec<_>, Vec<_>>()
    });
    let (domain, cells) = (&domain.core(), &inside.each_ref().map(|along| along.0.clone()));
    let mut mark = |place: [usize; 3], number| mark([0, 1, 2].map(|a| inside[a].1[place[a]]), number);
    while let Some(&(first, Voxels { source, interpolates, .. })) = scanned.first() {
        let interpolates = *interpolates == Some(true);
        let is_alike =
            |voxels: &Voxels| voxels.source == *source && (voxels.interpolates == Some(true)) == interpolates;
        let sharing = scanned.extract_if(.., |(_, voxels)| is_alike(voxels)).collect_vec();
        let in_solid = |error: crate::error::Error| error.within(format_args!("solid[{first}]"));
        let window = source.window(source.scan.counts().map_err(in_solid)?);
        let mut interpolation = interpolates.then(|| Interpolation::new(domain, &window, cells));
        let sampling = (interpolation.as_ref().map(|interpolation| Sampling::of_voxels(&interpolation.voxels)))
            .unwrap_or_else(|| Sampling::new(domain, &window, cells));
        let is_uncounted = histograms.as_ref().is_some_and(|all| all.iter().all(|other| other.source != *source));
        let mut histogram = is_uncounted.then(|| Histogram::new(source, window.clone()));
        let wanted = if histogram.is_some() { Wanted(window.map(Vec::from_iter)) } else { sampling.wanted() };
        let read = source.scan.read(&wanted, &mut |line| {
            histogram.iter_mut().for_each(|histogram| histogram.count(&line));
            for (number, voxels) in &sharing {
                sampling.for_cells(&line, |place, voxel| match &mut interpolation {
                    _ if !line.is_solid(voxel, voxels.labels.as_deref()) => {}
                    Some(interpolation) => interpolation.owners[place] = *number as u32 + 1,
                    None => mark(place, *number),
                });
            }
        });
        read.map_err(in_solid)?;
        interpolation.iter().for_each(|interpolation| interpolation.mark(&mut mark));
        histograms.iter_mut().for_each(|histograms| histograms.extend(histogram.take()));
    }
    Ok(())
}
