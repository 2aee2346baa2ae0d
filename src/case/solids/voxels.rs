//! A solid that a scan describes: which of its voxels count, and which cells they fall in.

use crate::case::Unit;
use crate::case::text::section::Section;
use crate::case::text::values::{count, flag, list, list_of, quantity, text, word};
use crate::error::Result;
use crate::grid::{AXIS_NAMES, Domain};
use crate::io::{Label, Line, Scan, VOXEL_TYPES, VoxelType, Wanted, pictures_in};
use std::ops::Range;
use std::path::PathBuf;
use toml::Value;

const MOST_VOXELS_ON_AN_AXIS: u64 = 1 << 20;

/// The part of a scan that is stretched over the whole domain.
#[derive(Clone, PartialEq)]
pub(crate) struct Cropped {
    pub scan: Scan,
    crop: Option<[Range<usize>; 3]>,
}

pub(crate) struct Voxels {
    pub source: Cropped,
    /// The stored values that are solid. Without them the file's kind decides.
    pub labels: Option<Vec<Label>>,
    /// Whether the voxels stand for a smooth surface, or are true blocks. If the case is silent, the cells decide.
    pub is_smooth: Option<bool>,
    /// Whether a cell takes the interpolated solid fraction, if the case says.
    pub interpolates: Option<bool>,
}

impl Voxels {
    /// `form` is the key that names the file.
    pub fn read(section: &mut Section, domain: &Domain, form: &str) -> Result<Self> {
        let scan = match form {
            "image" => Scan::Pictures(read_pictures(section)?),
            "voxels" => read_array(section, domain)?,
            _ => Scan::Mask {
                path: section.file("mask")?.unwrap_or_default(),
                dataset: section.or("dataset", "solid".into(), text)?,
            },
        };
        let labels = section.optional("labels", labels)?.map(|labels| labels.iter().filter_map(label).collect());
        let crop = section.has("crop").then(|| section.section("crop", &["lower", "upper"], read_crop)).transpose()?;
        let source = Cropped {
            scan,
            crop: crop.clone().map(|crop| [0, 1, 2].map(|a| crop.get(a).cloned().unwrap_or(0..usize::MAX))),
        };
        let interpolates = section.optional("interpolate", flag)?;
        let is_smooth = section.optional("smooth", flag)?.or(interpolates.filter(|&interpolates| interpolates));
        if section.source.inspects_files {
            let counts = source.scan.counts().map_err(|cause| section.error(form, cause))?;
            source.scan.verify().map_err(|cause| section.error(form, cause))?;
            if let Some((axis, range)) =
                crop.iter().flatten().enumerate().find(|(axis, range)| range.end > counts[*axis])
            {
                let (name, end, count) = (AXIS_NAMES[axis], range.end, counts[axis]);
                return Err(section
                    .error("crop", format!("it reaches to {end} along {name}, where the file has {count} voxels")));
            }
            let layers = source.window(counts)[2].len();
            if layers > 1 && domain.dimensions == 2 {
                let cause = format!(
                    "it has {layers} layers, but the domain has two dimensions; a `crop` with three entries can pick one"
                );
                return Err(section.error(form, cause));
            }
        }
        Ok(Self { source, labels, is_smooth, interpolates })
    }
}

impl Cropped {
    /// How many voxels are used along each axis.
    pub fn counts(&self) -> Result<[usize; 3]> {
        Ok(self.window(self.scan.counts()?).map(|range| range.len()))
    }

    /// The voxels that count, of a scan with these `counts`.
    pub fn window(&self, counts: [usize; 3]) -> [Range<usize>; 3] {
        let cropped = |axis: usize, crop: &[Range<usize>; 3]| {
            crop[axis].start.min(counts[axis] - 1)..crop[axis].end.min(counts[axis])
        };
        [0, 1, 2].map(|axis| self.crop.as_ref().map_or(0..counts[axis], |crop| cropped(axis, crop)))
    }
}

/// Which of some chosen cells lie over which voxels. A cell takes the voxel under its centre.
pub(crate) struct Sampling {
    /// Along each axis, rising voxels, each with the place of its cell among the chosen ones.
    targets: [Vec<(usize, usize)>; 3],
}

impl Sampling {
    pub fn new(domain: &Domain, window: &[Range<usize>; 3], cells: &[Vec<usize>; 3]) -> Self {
        let along = |a: usize| {
            let voxel = |cell: &usize| window[a].start + (2 * cell + 1) * window[a].len() / (2 * domain.cells[a]);
            let mut targets: Vec<_> = cells[a].iter().map(voxel).zip(0..).collect();
            targets.sort_unstable();
            targets
        };
        Self { targets: [0, 1, 2].map(along) }
    }

    /// Each of these rising voxels is its own cell.
    pub fn of_voxels(voxels: &[Vec<usize>; 3]) -> Self {
        Self { targets: voxels.each_ref().map(|voxels| voxels.iter().copied().zip(0..).collect()) }
    }

    pub fn wanted(&self) -> Wanted {
        use itertools::Itertools;
        Wanted(self.targets.each_ref().map(|targets| targets.iter().map(|target| target.0).dedup().collect()))
    }

    /// Calls `visit` with the place of each cell over `line`, and with its voxel's place in the line.
    pub fn for_cells(&self, line: &Line, mut visit: impl FnMut([usize; 3], usize)) {
        let [xs, ys, zs] = [0, 1, 2].map(|a| {
            let (targets, end) = (&self.targets[a], line.start[a] + if a == line.axis { line.values.len() } else { 1 });
            &targets[targets.partition_point(|target| target.0 < line.start[a])
                ..targets.partition_point(|target| target.0 < end)]
        });
        for z in zs {
            for y in ys {
                for x in xs {
                    visit([x.1, y.1, z.1], [x.0, y.0, z.0][line.axis] - line.start[line.axis]);
                }
            }
        }
    }
}

fn label(value: &Value) -> Option<Label> {
    match value {
        Value::String(text) if text.starts_with('#') => {
            let [_, colour @ ..] = u32::from_str_radix(&text[1..], 16).ok().filter(|_| text.len() == 7)?.to_be_bytes();
            Some(Label::of_colour(colour))
        }
        Value::Boolean(truth) => Some(Label(f64::from(*truth))),
        Value::Float(number) => Some(Label(*number)),
        other => quantity(Unit::NONE)(other).ok().map(Label),
    }
}

/// One label, or a list of them.
fn labels(value: &Value) -> Result<Vec<Value>, String> {
    let labels = value.as_array().cloned().unwrap_or_else(|| vec![value.clone()]);
    match labels.iter().find(|value| label(value).is_none()) {
        Some(wrong) => {
            Err(format!("{wrong} is no label; write a stored value such as 255, or a colour such as \"#ff8800\""))
        }
        None if labels.is_empty() => Err("name at least one stored value".into()),
        None => Ok(labels),
    }
}

fn read_crop(section: &mut Section) -> Result<Vec<Range<usize>>> {
    let corner = || list(count(0, u32::MAX.into()));
    let (lower, upper) = (section.required("lower", corner())?, section.required("upper", corner())?);
    if lower.len() != upper.len() || !(2..=3).contains(&lower.len()) {
        return Err(section.error("upper", "`lower` and `upper` need two entries each, or three each, with x first"));
    }
    match (0..lower.len()).find(|&axis| upper[axis] <= lower[axis]) {
        Some(axis) => {
            Err(section
                .error("upper", format!("must be above `lower` along {}, since it is excluded", AXIS_NAMES[axis])))
        }
        None => Ok(lower.iter().zip(upper).map(|(&lower, upper)| lower as usize..upper as usize).collect()),
    }
}

fn read_array(section: &mut Section, domain: &Domain) -> Result<Scan> {
    let path = section.file("voxels")?.unwrap_or_default();
    // A resolved case is read without its files, which may be gone.
    let is_named_so = ["npy", "mhd", "mha", "nrrd", "nhdr"]
        .iter()
        .any(|end| path.extension().is_some_and(|own| own.eq_ignore_ascii_case(end)));
    let has_header = Scan::is_described(&path)
        || !section.has("voxel_counts") && (is_named_so || !section.source.inspects_files || !Scan::may_be_raw(&path));
    // A plane of a 3D file may be picked for a 2D domain.
    let counts = |value: &Value| {
        let entries = if value.as_array().is_some_and(|list| list.len() == 3) { 3 } else { domain.dimensions };
        list_of(entries, count(1, MOST_VOXELS_ON_AN_AXIS))(value)
    };
    let padded = |counts: Vec<u64>| [0, 1, 2].map(|axis| counts.get(axis).map_or(1, |&count| count as usize));
    if has_header {
        if let Some(key) = ["voxel_type", "byte_order"].into_iter().find(|key| section.has(key)) {
            return Err(section.error(key, "this file says that itself, so leave it out"));
        }
        if let Some(own) =
            Scan::data_file(&path).and_then(|own| std::path::absolute(own).ok()?.to_str().map(String::from))
        {
            section.default_to("data_file", own.into());
        }
        let scan = Scan::Described { path, data_file: section.file("data_file")? };
        return match (section.optional("voxel_counts", counts)?.map(padded), scan.counts()) {
            (Some(given), Ok(found)) if given != found => {
                Err(section.error("voxel_counts", format!("the file has {found:?} voxels, so leave this out")))
            }
            _ => Ok(scan),
        };
    }
    section.excludes("voxel_counts", &["data_file"])?;
    let counts = padded(
        section
            .optional("voxel_counts", counts)?
            .ok_or_else(|| section.missing("voxel_counts", ", and a raw or gzipped file needs it"))?,
    );
    let name = section.or("voxel_type", "u8", word(&VOXEL_TYPES))?;
    let is_big_endian = section.choice("byte_order", &[("little", false), ("big", true)])?;
    Ok(Scan::Raw { path, counts, kind: VoxelType::named(name, is_big_endian).expect("the name is of the list") })
}

/// One picture, a list of them, or a folder of them.
fn read_pictures(section: &mut Section) -> Result<Vec<PathBuf>> {
    let source = section.source;
    let locate = |value: &Value| source.locate(&text(value)?);
    let pictures = section.required("image", |value| {
        let pictures = match value.as_str().map(|_| locate(value)).transpose()? {
            Some(folder) if folder.is_dir() => pictures_in(&folder).map_err(|cause| cause.to_string())?,
            Some(picture) => vec![picture],
            None => list(locate)(value)?,
        };
        if pictures.is_empty() { Err("there is no PNG or TIFF picture here".into()) } else { Ok(pictures) }
    })?;
    if let [only] = &pictures[..] {
        section.record("image", only)?;
    }
    Ok(pictures)
}
