//! Segmented scans and pictures: stored values on a grid of voxels.
//!
//! Voxels are counted along x, y and z from the domain's lower corner, so a picture's top row is its
//! last. A reader hands over lines of voxels in the order that suits its file, and decodes no part
//! twice.

mod array;
mod encoding;
mod format;
mod header;
mod mask;
mod png;
mod slices;
mod tiff;

pub(crate) use encoding::{VOXEL_TYPES, VoxelType};
pub(crate) use slices::{missing_slices, pictures_in};

use crate::error::{Error, Result};
use array::Array;
use format::Format;
use itertools::Itertools;
use std::fmt;
use std::ops::Range;
use std::path::{Path, PathBuf};

const MOST_PIXELS: u64 = 1 << 26;
const MOST_ALONG_AN_AXIS: usize = 1 << 26;
const MOST_VOXELS: u128 = 1 << 40;

#[derive(Clone, PartialEq)]
pub(crate) enum Scan {
    /// PNG or TIFF files, from the lowest z up.
    Pictures(Vec<PathBuf>),
    /// Bare values with x fastest, which may be gzipped.
    Raw { path: PathBuf, counts: [usize; 3], kind: VoxelType },
    /// A NumPy array that is shaped as in a snapshot, a MetaImage or an NRRD file. The last two may keep their values in
    /// a second file.
    Described { path: PathBuf, data_file: Option<PathBuf> },
    /// An HDF5 dataset, shaped as in a snapshot.
    Mask { path: PathBuf, dataset: String },
}

/// A stored value. A colour that is no grey lies beyond all whole numbers of 32 bits.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Label(pub f64);

impl Label {
    const COLOURS: Range<f64> = 1e15..1e15 + 16_777_216.0;

    pub fn of_colour([red, green, blue]: [u8; 3]) -> Self {
        let is_grey = red == green && green == blue;
        Self(if is_grey {
            red.into()
        } else {
            Self::COLOURS.start + f64::from(u32::from_be_bytes([0, red, green, blue]))
        })
    }

    /// Such as "#ff8800".
    pub fn colour(self) -> Option<String> {
        Self::COLOURS.contains(&self.0).then(|| format!("#{:06x}", (self.0 - Self::COLOURS.start) as u32))
    }

    /// A label that was typed in decimals also stands for the nearest number of single precision.
    pub fn matches(self, stored: f64) -> bool {
        stored == self.0
            || self.0.fract() != 0.0 && stored == f64::from(self.0 as f32)
            || stored.is_nan() && self.0.is_nan()
    }
}

impl fmt::Display for Label {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self.colour() {
            Some(colour) => write!(out, "{colour:?}"),
            None if self.0.abs() >= 1e16 => write!(out, "{:e}", self.0),
            None if self.0.fract() != 0.0 && f64::from(self.0 as f32) == self.0 => write!(out, "{}", self.0 as f32),
            None => write!(out, "{}", self.0),
        }
    }
}

/// Neighbouring voxels along one axis.
pub(crate) struct Line<'a> {
    pub start: [usize; 3],
    pub axis: usize,
    pub values: &'a [f64],
    /// Which values count as solid where the case names no labels.
    pub default: Rule<'a>,
}

#[derive(Clone, Copy)]
pub(crate) enum Rule<'a> {
    NotZero,
    FromHalf,
    /// A picture's dark pixels.
    Dark(&'a [bool]),
    /// A TIFF has no default.
    None,
}

impl Line<'_> {
    pub fn is_solid(&self, voxel: usize, labels: Option<&[Label]>) -> bool {
        let value = self.values[voxel];
        match (labels, self.default) {
            (Some(labels), _) => labels.iter().any(|label| label.matches(value)),
            (_, Rule::NotZero) => value != 0.0,
            (_, Rule::FromHalf) => value >= 0.5,
            (_, Rule::Dark(is_dark)) => is_dark[voxel],
            (_, Rule::None) => false,
        }
    }
}

/// The voxels that a caller needs: along each axis, rising coordinates. A reader may give more.
pub(crate) struct Wanted(pub [Vec<usize>; 3]);

impl Wanted {
    fn any_in(&self, axis: usize, range: Range<usize>) -> bool {
        let wanted = &self.0[axis];
        wanted.get(wanted.partition_point(|&voxel| voxel < range.start)).is_some_and(|&voxel| voxel < range.end)
    }

    fn span(&self, axis: usize) -> Range<usize> {
        self.0[axis].first().map_or(0..0, |&first| first..self.0[axis][self.0[axis].len() - 1] + 1)
    }
}

type Sink<'a> = &'a mut dyn FnMut(Line);

impl Scan {
    /// For messages.
    pub fn name(&self) -> String {
        match self {
            Self::Pictures(paths) if paths.len() > 1 => {
                format!("{} and the {} pictures after it", paths[0].display(), paths.len() - 1)
            }
            Self::Pictures(paths) => paths[0].display().to_string(),
            Self::Raw { path, .. } | Self::Described { path, .. } | Self::Mask { path, .. } => {
                path.display().to_string()
            }
        }
    }

    /// Whether a file of voxels says itself what it holds.
    pub fn is_described(path: &Path) -> bool {
        [Format::Npy, Format::MetaImage, Format::Nrrd].contains(&Format::of(path))
    }

    /// Whether a file could hold bare values, by its first bytes.
    pub fn may_be_raw(path: &Path) -> bool {
        [Format::Unknown, Format::Gzip].contains(&Format::of(path))
    }

    /// The second file of a header that has one.
    pub fn data_file(path: &Path) -> Option<PathBuf> {
        Array::described(path, None).ok().map(|array| array.path).filter(|values| values != path)
    }

    /// The checks that need the whole file.
    pub fn verify(&self) -> Result<()> {
        self.array()?.map_or(Ok(()), |array| array.verify())
    }

    /// What the file calls its planes, if that is not slices.
    pub fn other_name_of_planes(&self) -> Option<&'static str> {
        let Self::Pictures(paths) = self else { return None };
        tiff::Stack::open(paths.first().filter(|path| is_tiff(path))?).ok()?.other_name
    }

    fn array(&self) -> Result<Option<Array>> {
        match self {
            Self::Raw { path, counts, kind } => Array::raw(path, *counts, *kind).map(Some),
            Self::Described { path, data_file } => Array::described(path, data_file.as_deref()).map(Some),
            Self::Pictures(_) | Self::Mask { .. } => Ok(None),
        }
    }

    pub fn needs_labels(&self) -> bool {
        matches!(self, Self::Pictures(paths) if paths.iter().any(|path| is_tiff(path)))
    }

    /// The voxels along x, y and z, from the headers alone.
    pub fn counts(&self) -> Result<[usize; 3]> {
        let counts = match self {
            Self::Pictures(paths) => {
                let [width, height, pages] = picture_counts(&paths[0])?;
                [width, height, pages * paths.len()]
            }
            Self::Raw { .. } | Self::Described { .. } => self.array()?.map_or([0; 3], |array| array.counts),
            Self::Mask { path, dataset } => mask::Mask::open(path, dataset)?.counts,
        };
        let is_too_large = counts.iter().any(|&count| count > MOST_ALONG_AN_AXIS)
            || counts.iter().map(|&count| count as u128).product::<u128>() > MOST_VOXELS;
        if is_too_large || counts.contains(&0) {
            return Err(Error::Input(format!(
                "{} has {} voxels; there must be from 1 to {MOST_ALONG_AN_AXIS} along each axis, and at most 2⁴⁰ in all",
                self.name(),
                counts.iter().join(" × ")
            )));
        }
        Ok(counts)
    }

    pub fn read(&self, wanted: &Wanted, sink: Sink) -> Result<()> {
        match self {
            Self::Pictures(paths) => read_pictures(paths, wanted, sink),
            Self::Raw { .. } | Self::Described { .. } => self.array()?.map_or(Ok(()), |array| array.read(wanted, sink)),
            Self::Mask { path, dataset } => mask::Mask::open(path, dataset)?.read(wanted, sink),
        }
    }
}

fn is_tiff(path: &Path) -> bool {
    Format::of(path) == Format::Tiff
}

/// Whether a file of this length may claim so many values. Up to 2²⁸ are quick to read, written or not.
fn can_hold(length: u64, values: u128) -> bool {
    values <= (8 * array::BEST_COMPRESSION * u128::from(length)).max(1 << 28)
}

/// The width, the height and the number of pages.
fn picture_counts(path: &Path) -> Result<[usize; 3]> {
    match Format::of(path) {
        Format::Tiff => tiff::Stack::open(path).map(|stack| stack.counts()),
        format => {
            png::counts(path).map_err(|error| format.misplaced(path).filter(|_| format != Format::Png).unwrap_or(error))
        }
    }
}

fn check_pixels(path: &Path, (width, height): (u32, u32)) -> Result<[usize; 2]> {
    if u64::from(width) * u64::from(height) > MOST_PIXELS {
        return Err(Error::Input(format!(
            "{} is too large, at {width} × {height} pixels; at most {MOST_PIXELS} are allowed",
            path.display()
        )));
    }
    Ok([width as usize, height as usize])
}

fn read_pictures(paths: &[PathBuf], wanted: &Wanted, sink: Sink) -> Result<()> {
    let counts @ [width, height, pages] = picture_counts(&paths[0])?;
    for (path, first) in paths.iter().zip((0..).step_by(pages)).filter(|&(_, z)| wanted.any_in(2, z..z + pages)) {
        if picture_counts(path)? != counts {
            let pages = if pages > 1 { format!(" on {pages} pages") } else { " on one page".into() };
            return Err(Error::Input(format!(
                "{} is not {width} × {height} pixels{pages}, as the first picture is",
                path.display()
            )));
        }
        match is_tiff(path) {
            true => tiff::Stack::open(path)?.read(first, wanted, sink)?,
            false => png::read(path, first, wanted, sink)?,
        }
    }
    Ok(())
}

/// The samples of a row in which each takes 1, 2, 4 or 8 bits, the highest bits first.
fn unpacked(row: &[u8], bits: usize) -> impl Iterator<Item = u8> {
    let mask = ((1_u16 << bits) - 1) as u8;
    (0..row.len() * 8 / bits).map(move |sample| (row[sample * bits / 8] >> (8 - bits - sample * bits % 8)) & mask)
}

/// From a shape with x last, as NumPy and HDF5 have it.
fn counts_of_shape(shape: &[usize], name: impl fmt::Display) -> Result<[usize; 3]> {
    match *shape {
        [y, x] => Ok([x, y, 1]),
        [z, y, x] => Ok([x, y, z]),
        _ => Err(Error::Input(format!(
            "{name} has the shape ({}), and must be shaped (ny, nx) or (nz, ny, nx)",
            shape.iter().join(", ")
        ))),
    }
}
