//! HDF5 files that the user supplies, which any program may have written.

use super::hdf::hyperslab;
use crate::error::{Error, FileContext, Result};
use hdf5::dataset::Layout;
use hdf5::{Dataset, File, H5Type};
use hdf5_sys::{h5l, h5p, h5z};
use itertools::Itertools;
use ndarray::IxDyn;
use std::ops::Range;
use std::path::{Path, PathBuf};

/// A dataset without chunks is read in pieces of about this many values.
const PIECE: usize = 1 << 20;
const LARGEST_CHUNK_BYTES: usize = 1 << 29;
const PLAIN_FILE: &str = "write it again from h5py with compression=\"gzip\" or none, and without `libver`";

pub(super) fn open_input(path: &Path) -> Result<File> {
    std::fs::File::open(path).reading_input(path)?;
    File::open(path).map_err(|cause| Error::Input(format!("{} is not a whole HDF5 file: {cause}", path.display())))
}

/// A dataset of numbers that this program's HDF5 can decode.
pub(super) fn open_dataset(file: &File, path: &Path, name: &str) -> Result<Dataset> {
    let refuse = |cause: String| Error::Input(format!("{name} in {} {cause}", path.display()));
    let dataset = file.dataset(name).map_err(|cause| match (file.link_exists(name), file.group(name)) {
        (true, Ok(group)) => {
            refuse(format!("is a group, which holds: {}", group.member_names().unwrap_or_default().join(", ")))
        }
        (true, _) if linked_file(file, name).is_some() => refuse(format!(
            "is a link to {}, which is missing or lacks it ({cause})",
            linked_file(file, name).unwrap_or_default()
        )),
        (true, _) => refuse(format!(
            "cannot be opened ({cause}). It may be in a newer format than HDF5 {} reads; {PLAIN_FILE}",
            super::hdf5_version()
        )),
        (false, _) => {
            let names = file.member_names().unwrap_or_default().join(", ");
            Error::Input(format!("{} has no dataset {name:?}; it holds: {names}", path.display()))
        }
    })?;
    check_sources(&dataset, 0).map_err(refuse)?;
    let kind = dataset.dtype().reading_input(path)?;
    if !(kind.is::<bool>() || kind.conv_to::<f64>().is_some()) {
        return Err(refuse("does not hold plain numbers; write it again as integers or reals".into()));
    }
    let chunk_bytes =
        dataset.chunk().unwrap_or_default().iter().fold(kind.size(), |bytes, &count| bytes.saturating_mul(count));
    if chunk_bytes > LARGEST_CHUNK_BYTES {
        return Err(refuse(format!("has chunks of {chunk_bytes} bytes; at most {LARGEST_CHUNK_BYTES} are allowed")));
    }
    Ok(dataset)
}

/// HDF5 reads a source that is missing or short as zeros, so each must be there. `depth` counts the virtual datasets above.
fn check_sources(dataset: &Dataset, depth: usize) -> Result<(), String> {
    if let Some(filter) = missing_filter(dataset) {
        return Err(format!(
            "is packed with the filter {filter}, which this HDF5 lacks; {PLAIN_FILE}, or point HDF5_PLUGIN_PATH at the filter's plugin"
        ));
    }
    let (list, own) = (dataset.dcpl().map_err(|cause| cause.to_string())?, PathBuf::from(dataset.filename()));
    let mut left = dataset.size().saturating_mul(dataset.dtype().map_or(1, |kind| kind.size()));
    for part in list.external() {
        let needed = if part.size == 0 { left } else { part.size.min(left) };
        if !Path::new(&part.name).metadata().is_ok_and(|found| found.len() >= part.offset.saturating_add(needed) as u64)
        {
            return Err(format!(
                "keeps its values in {}, which is cut short or not found from the current folder",
                part.name
            ));
        }
        left -= needed;
    }
    let sources = virtual_sources(dataset).into_iter().unique();
    for (file, name) in sources.filter(|(file, name)| !(file.contains("%b") || name.contains("%b"))) {
        let file = PathBuf::from(file.replace("%%", "%"));
        let folder = own.parent().unwrap_or(&own);
        // HDF5 looks in these places, in this order.
        let places = [folder.join(&file), folder.join(file.file_name().unwrap_or_default()), file.clone()];
        let found = if file == Path::new(".") { Some(&own) } else { places.iter().find(|place| place.is_file()) };
        let source = found.and_then(|found| File::open(found).ok()?.dataset(&name).ok()).filter(|_| depth < 8);
        let source =
            source.ok_or(format!("is virtual, and its source {name} in {} is missing or damaged", file.display()))?;
        check_sources(&source, depth + 1)
            .map_err(|cause| format!("has a source in {} that {cause}", file.display()))?;
    }
    Ok(())
}

/// The names of the file and the dataset of each source of a virtual dataset.
pub(super) fn virtual_sources(dataset: &Dataset) -> Vec<(String, String)> {
    let Some(list) = dataset.dcpl().ok().filter(|_| dataset.layout() == Layout::Virtual) else { return Vec::new() };
    // SAFETY: the list is alive, and the library writes at most `name.len()` bytes. The safe interface also reads the
    // sources' shapes, and gives nothing at all for a file in which those are missing, as in h5py's.
    hdf5::sync::sync(|| unsafe {
        let mut count = 0;
        h5p::H5Pget_virtual_count(list.id(), &mut count);
        let source = |number| {
            [h5p::H5Pget_virtual_filename, h5p::H5Pget_virtual_dsetname].map(|read| {
                let mut name = [0_u8; 4096];
                read(list.id(), number, name.as_mut_ptr().cast(), name.len());
                String::from_utf8_lossy(name.split(|&byte| byte == 0).next().unwrap_or_default()).into_owned()
            })
        };
        (0..count).map(source).map(Into::into).collect()
    })
}

/// The file that an external link leads to.
fn linked_file(file: &File, name: &str) -> Option<String> {
    let (name, mut value) = (std::ffi::CString::new(name).ok()?, [0_u8; 4096]);
    // SAFETY: the file is alive, and the library writes at most `value.len()` bytes. The safe interface cannot read a link.
    let status = hdf5::sync::sync(|| unsafe {
        h5l::H5Lget_val(file.id(), name.as_ptr(), value.as_mut_ptr().cast(), value.len(), h5p::H5P_DEFAULT)
    });
    // The value of an external link is a zero byte, and then the file's name.
    let target = value.strip_prefix(&[0]).filter(|_| status >= 0)?.split(|&byte| byte == 0).next()?;
    Some(String::from_utf8_lossy(target).into_owned())
}

/// The name and the number of a filter that the dataset needs and the library lacks.
fn missing_filter(dataset: &Dataset) -> Option<String> {
    let list = dataset.dcpl().ok()?;
    // SAFETY: the list is alive, and the library writes at most `name.len()` bytes and no parameters.
    // The safe interface drops the filters' names.
    hdf5::sync::sync(|| unsafe {
        (0..h5p::H5Pget_nfilters(list.id())).find_map(|index| {
            let (mut name, mut parameters, none) = ([0_u8; 64], 0, std::ptr::null_mut());
            let id = h5p::H5Pget_filter2(
                list.id(),
                index as _,
                none,
                &mut parameters,
                none,
                name.len(),
                name.as_mut_ptr().cast(),
                none,
            );
            let name = String::from_utf8_lossy(name.split(|byte| b"\0;".contains(byte)).next()?).into_owned();
            (h5z::H5Zfilter_avail(id) <= 0).then(|| format!("{name:?} (number {id})"))
        })
    })
}

/// Cuts `window` into boxes that share no chunk, so that each chunk is decoded once.
pub(super) fn pieces(dataset: &Dataset, window: &[Range<usize>]) -> impl Iterator<Item = Vec<Range<usize>>> + use<> {
    let mut sides = dataset.chunk().unwrap_or(vec![1; window.len()]);
    for axis in (0..window.len()).rev() {
        let room = (PIECE / sides.iter().product::<usize>().max(1)).max(1);
        sides[axis] = sides[axis].max(1) * room.min(window[axis].end.div_ceil(sides[axis].max(1)).max(1));
    }
    let cuts = window.iter().zip(sides).map(|(range, side)| {
        let Range { start, end } = *range;
        (start / side * side..end).step_by(side).map(move |low| low.max(start)..(low + side).min(end))
    });
    cuts.collect_vec().into_iter().multi_cartesian_product()
}

/// Hands each row of `piece` to `sink`.
pub(super) fn read_numbers(
    dataset: &Dataset,
    piece: &[Range<usize>],
    sink: &mut dyn FnMut(&[f64]),
) -> hdf5::Result<()> {
    fn read<T: H5Type + Copy + Into<f64>>(
        dataset: &Dataset,
        piece: &[Range<usize>],
        sink: &mut dyn FnMut(&[f64]),
    ) -> hdf5::Result<()> {
        let (values, _) =
            dataset.read_slice::<T, _, IxDyn>(hyperslab(piece.iter().cloned()))?.into_raw_vec_and_offset();
        let rows = values.chunks_exact(piece[piece.len() - 1].len().max(1));
        rows.for_each(|row| sink(&row.iter().map(|&value| value.into()).collect_vec()));
        Ok(())
    }
    // NumPy's booleans are an enumeration of one byte, and a true one may be any byte but zero. Narrow types are kept narrow, since a chunk may be large.
    match dataset.dtype()? {
        kind if kind.is::<bool>() => {
            read::<i8>(dataset, piece, &mut |row| sink(&row.iter().map(|&byte| f64::from(byte != 0.0)).collect_vec()))
        }
        kind if kind.is::<u8>() => read::<u8>(dataset, piece, sink),
        kind if kind.size() <= 2 => read::<f32>(dataset, piece, sink),
        _ => read::<f64>(dataset, piece, sink),
    }
}
