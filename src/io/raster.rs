//! Solids given as pixels or voxels, read one layer at a time.

use super::hdf::{hyperslab, input_dataset, open_input};
use crate::error::{Error, FileContext, Result};
use itertools::Itertools;
use ndarray::{Array2, IxDyn};
use std::fs::File;
use std::io::BufReader;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

const MOST_PIXELS: u64 = 1 << 26;

pub(crate) enum Raster {
    /// PNG files from the lowest z up. Each is upright, and its dark pixels are solid.
    Pictures(Vec<PathBuf>),
    /// One byte a voxel, x fastest. Any byte but zero is solid.
    Voxels { path: PathBuf, counts: [usize; 3] },
    /// An HDF5 dataset shaped as in a snapshot. Values from one half up are solid.
    Mask { path: PathBuf, dataset: String },
}

impl Raster {
    /// The PNG files of a folder, with `slice_9` before `slice_10`.
    pub fn pictures_in(folder: &Path) -> Result<Vec<PathBuf>> {
        let paths: Vec<PathBuf> = std::fs::read_dir(folder)
            .reading_input(folder)?
            .map_ok(|entry| entry.path())
            .try_collect()
            .reading_input(folder)?;
        let is_hidden = |path: &PathBuf| path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."));
        let pictures = paths
            .into_iter()
            .filter(|path| !is_hidden(path) && path.extension().is_some_and(|end| end.eq_ignore_ascii_case("png")));
        Ok(pictures.sorted_by_key(|path| (path.as_os_str().len(), path.clone())).collect())
    }

    /// Along x, y and z.
    pub fn counts(&self) -> Result<[usize; 3]> {
        match self {
            Self::Pictures(paths) => {
                let (width, height) = open_picture(&paths[0])?.info().size();
                Ok([width as usize, height as usize, paths.len()])
            }
            Self::Voxels { path, counts } => {
                let (length, wanted) = (
                    path.metadata().reading_input(path)?.len(),
                    counts.iter().map(|&count| count as u64).product::<u64>(),
                );
                let wrong = || {
                    Error::Input(format!(
                        "{} holds {length} bytes, but voxel_counts needs {wanted}, one for each voxel",
                        path.display()
                    ))
                };
                (length == wanted).then_some(*counts).ok_or_else(wrong)
            }
            Self::Mask { path, dataset } => match input_dataset(&open_input(path)?, path, dataset)?.shape()[..] {
                [y @ (1..), x @ (1..)] => Ok([x, y, 1]),
                [z @ (1..), y @ (1..), x @ (1..)] => Ok([x, y, z]),
                _ => Err(Error::Input(format!(
                    "{dataset} in {} must be shaped (ny, nx) or (nz, ny, nx)",
                    path.display()
                ))),
            },
        }
    }

    /// Reads some of every layer, to find a damaged file before the run.
    pub fn check(&self) -> Result<()> {
        (0..self.counts()?[2]).try_for_each(|layer| self.sample(layer, &[0], &[0]).map(drop))
    }

    /// Whether each of the given rows and columns of a layer is solid. Rows count from the bottom.
    pub fn sample(&self, layer: usize, rows: &[usize], columns: &[usize]) -> Result<Array2<bool>> {
        let ([width, height, _], mut solid) = (self.counts()?, Array2::default((rows.len(), columns.len())));
        let mut fill = |read_row: &mut dyn FnMut(usize) -> Result<Vec<bool>>| {
            for (&row, mut line) in rows.iter().zip(solid.rows_mut()) {
                let whole = read_row(row)?;
                line.iter_mut().zip(columns).for_each(|(is_solid, &column)| *is_solid = whole[column]);
            }
            Ok::<_, Error>(())
        };
        match self {
            Self::Pictures(paths) => {
                let (path, mut reader) = (&paths[layer], open_picture(&paths[layer])?);
                if reader.info().size() != (width as u32, height as u32) {
                    return Err(Error::Input(format!(
                        "{} is not {width} × {height} pixels, as the first picture is",
                        path.display()
                    )));
                }
                let mut bytes = vec![0; reader.output_buffer_size().unwrap_or_default()];
                let frame = reader.next_frame(&mut bytes).reading_input(path)?;
                let line = |row: usize| &bytes[(height - 1 - row) * frame.line_size..][..frame.line_size];
                fill(&mut |row| Ok(line(row).chunks_exact(frame.color_type.samples()).map(is_dark).collect()))?;
            }
            Self::Voxels { path, .. } => {
                let (file, mut bytes) = (File::open(path).reading_input(path)?, vec![0; width]);
                fill(&mut |row| {
                    file.read_exact_at(&mut bytes, (layer as u64 * height as u64 + row as u64) * width as u64)
                        .reading_input(path)?;
                    Ok(bytes.iter().map(|&byte| byte != 0).collect())
                })?;
            }
            Self::Mask { path, dataset } => {
                if width as u64 > MOST_PIXELS {
                    return Err(Error::Input(format!(
                        "{} has rows of {width} values; at most {MOST_PIXELS} are allowed",
                        path.display()
                    )));
                }
                let stored = input_dataset(&open_input(path)?, path, dataset)?;
                // NumPy's booleans are an enumeration, which HDF5 does not turn into numbers.
                let is_boolean = stored.dtype().is_ok_and(|kind| kind.is::<bool>());
                fill(&mut |row| {
                    let part =
                        hyperslab([layer..layer + 1, row..row + 1, 0..width].into_iter().skip(3 - stored.ndim()));
                    let values = match is_boolean {
                        true => stored.read_slice::<bool, _, IxDyn>(part),
                        false => {
                            stored.read_slice::<f64, _, IxDyn>(part).map(|values| values.mapv(|value| value >= 0.5))
                        }
                    };
                    Ok(values.reading_input(path)?.into_iter().collect())
                })?;
            }
        }
        Ok(solid)
    }
}

/// A reader that gives 8 bits a channel, with palettes and transparency spelt out.
fn open_picture(path: &Path) -> Result<png::Reader<BufReader<File>>> {
    let refuse = |cause| Error::Input(format!("{} is not a readable PNG picture: {cause}", path.display()));
    let mut decoder = png::Decoder::new(BufReader::new(File::open(path).reading_input(path)?));
    decoder.set_transformations(png::Transformations::normalize_to_color8());
    let (width, height) = decoder.read_header_info().map_err(refuse)?.size();
    if u64::from(width) * u64::from(height) > MOST_PIXELS {
        return Err(Error::Input(format!(
            "{} is too large, at {width} × {height} pixels; at most {MOST_PIXELS} are allowed",
            path.display()
        )));
    }
    decoder.read_info().map_err(refuse)
}

/// Darker than middle grey, as it looks on white paper.
fn is_dark(pixel: &[u8]) -> bool {
    let channel = |index: usize| f32::from(pixel[index]) / 255.0;
    let luma = if pixel.len() < 3 { channel(0) } else { 0.299 * channel(0) + 0.587 * channel(1) + 0.114 * channel(2) };
    let opacity = if pixel.len().is_multiple_of(2) { channel(pixel.len() - 1) } else { 1.0 };
    opacity * (1.0 - luma) > 0.5
}
