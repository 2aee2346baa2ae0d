//! Raw files and NumPy's `.npy` files: one typed array with no compression.

use super::{Line, Rule, Sink, Wanted, counts_of_shape};
use crate::error::{Error, FileContext, Result};
use itertools::{Itertools, iproduct};

use std::fs::File;
use std::io::Read;
use std::os::unix::fs::FileExt;
use std::path::Path;

pub(crate) const VOXEL_TYPES: [&str; 10] = ["u8", "i8", "u16", "i16", "u32", "i32", "u64", "i64", "f32", "f64"];
/// NumPy's header for a plain array is far shorter.
const LONGEST_HEADER: usize = 4096;

#[derive(Clone, Copy, PartialEq)]
pub(crate) struct VoxelType {
    pub(super) name: &'static str,
    pub(super) is_big_endian: bool,
}

impl VoxelType {
    pub fn named(name: &str, is_big_endian: bool) -> Option<Self> {
        VOXEL_TYPES.into_iter().find(|&known| known == name).map(|name| Self { name, is_big_endian })
    }

    fn bytes(self) -> usize {
        self.name[1..].parse::<usize>().expect("a type's name ends in its bits") / 8
    }

    /// Appends the values that `bytes` hold.
    pub(super) fn decode(self, bytes: &[u8], values: &mut Vec<f64>) {
        macro_rules! by_name {
            ($($type:ident)*) => {
                match (self.name, self.is_big_endian) {
                    $((stringify!($type), true) => values.extend(bytes.as_chunks().0.iter().map(|&raw| $type::from_be_bytes(raw) as f64)),
                    (stringify!($type), false) => values.extend(bytes.as_chunks().0.iter().map(|&raw| $type::from_le_bytes(raw) as f64)),)*
                    _ => unreachable!("every type is listed"),
                }
            };
        }
        by_name!(u8 i8 u16 i16 u32 i32 u64 i64 f32 f64)
    }
}

/// What a `.npy` file says of its array, in a Python dictionary such as
/// `{'descr': '<u2', 'fortran_order': False, 'shape': (3, 4), }`.
struct NpyHeader {
    kind: VoxelType,
    shape: Vec<usize>,
    is_fortran: bool,
}

impl NpyHeader {
    fn parse(header: &[u8]) -> Result<Self, String> {
        let text = String::from_utf8_lossy(header).replace('"', "'").replace(' ', "");
        let after = |key: &str| {
            text.split_once(&format!("'{key}':")).map(|(_, rest)| rest).ok_or(format!("its header has no {key}"))
        };
        let descr = after("descr")?.strip_prefix('\'').and_then(|rest| rest.split('\'').next());
        let descr = descr.ok_or("it holds records, and not plain numbers")?;
        let kind = descr.trim_start_matches(['<', '>', '|', '=']).split_at_checked(1).and_then(|(letter, bytes)| {
            let bits = 8 * u32::from(bytes.parse::<u8>().ok()?);
            VoxelType::named(&format!("{}{bits}", letter.replace('b', "u")), descr.starts_with('>'))
        });
        let kind = kind.ok_or(format!("its type is '{descr}'; save it with astype(\"uint8\")"))?;
        let counts =
            after("shape")?.strip_prefix('(').and_then(|rest| rest.split_once(')')).ok_or("its shape is damaged")?.0;
        // Python 2 ended a long integer with L.
        let shape = counts
            .split_terminator(',')
            .map(|count| count.trim_end_matches('L').parse::<u32>().map(|count| count as usize));
        let shape = shape.try_collect().map_err(|_| "its shape is damaged, or claims far too many values")?;
        let is_fortran = match after("fortran_order")? {
            order if order.starts_with("True") => true,
            order if order.starts_with("False") => false,
            _ => return Err("its fortran_order is damaged".into()),
        };
        Ok(Self { kind, shape, is_fortran })
    }
}

pub(super) struct Array<'a> {
    path: &'a Path,
    pub counts: [usize; 3],
    kind: VoxelType,
    /// Where the values start.
    offset: u64,
    /// The axes, from the one that runs fastest.
    order: [usize; 3],
}

/// The file's first bytes, and its length.
fn beginning(path: &Path) -> Result<(Vec<u8>, u64)> {
    let mut start = Vec::new();
    File::open(path).and_then(|file| file.take(LONGEST_HEADER as u64).read_to_end(&mut start)).reading_input(path)?;
    Ok((start, path.metadata().reading_input(path)?.len()))
}

fn voxels(counts: [usize; 3]) -> u128 {
    counts.iter().fold(1, |product, &count| product.saturating_mul(count as u128))
}

impl<'a> Array<'a> {
    pub fn raw(path: &'a Path, counts: [usize; 3], kind: VoxelType) -> Result<Self> {
        let ((start, length), voxels, name) = (beginning(path)?, voxels(counts), path.display());
        let (needed, length) = (voxels * kind.bytes() as u128, u128::from(length));
        let is_text = start.iter().all(|byte| byte.is_ascii_graphic() || byte.is_ascii_whitespace())
            && start.iter().any(u8::is_ascii_digit)
            && start.iter().any(|byte| byte.is_ascii_whitespace() || b",;".contains(byte));
        if is_text && (length != needed || kind.bytes() > 1) {
            return Err(Error::Input(format!(
                "{name}: this is text, and a raw file holds binary values; convert it in Python with \
                 numpy.save(\"rock.npy\", numpy.loadtxt(FILE).reshape(nz, ny, nx))"
            )));
        }
        if length != needed {
            let fitting = VOXEL_TYPES
                .into_iter()
                .filter(|name| Self::size_of(name).is_some_and(|bytes| voxels * bytes as u128 == length));
            let hint = match fitting.map(|name| format!("{name:?}")).join(" or ") {
                none if none.is_empty() => none,
                types => format!("; it would fit voxel_type = {types}"),
            };
            return Err(Error::Input(format!(
                "{name} holds {length} bytes, but voxel_counts needs {needed} bytes of the type {}{hint}",
                kind.name
            )));
        }
        Ok(Self { path, counts, kind, offset: 0, order: [0, 1, 2] })
    }

    fn size_of(name: &str) -> Option<usize> {
        VoxelType::named(name, false).map(VoxelType::bytes)
    }

    pub fn npy(path: &'a Path) -> Result<Self> {
        let (start, length) = beginning(path)?;
        let refuse = |cause: &dyn std::fmt::Display| {
            Error::Input(format!("{} is not a readable .npy file: {cause}", path.display()))
        };
        if !start.starts_with(b"\x93NUMPY") {
            return Err(refuse(&"it does not begin as NumPy's files do"));
        }
        let offset = match start[..] {
            [_, _, _, _, _, _, 1, _, a, b, ..] => 10 + usize::from(u16::from_le_bytes([a, b])),
            [_, _, _, _, _, _, _, _, a, b, c, d, ..] => 12 + u32::from_le_bytes([a, b, c, d]) as usize,
            _ => usize::MAX,
        };
        let header = start.get(..offset).ok_or_else(|| refuse(&"its header is cut short, or far too long"))?;
        let NpyHeader { kind, shape, is_fortran } = NpyHeader::parse(header).map_err(|cause| refuse(&cause))?;
        let counts = counts_of_shape(&shape, path.display())?;
        let (stored, needed) = (length - offset as u64, voxels(counts).saturating_mul(kind.bytes() as u128));
        if u128::from(stored) < needed {
            return Err(refuse(&format!(
                "it is cut short, with {stored} of the {needed} bytes that its header claims"
            )));
        }
        let order = match (is_fortran, shape.len()) {
            (false, _) => [0, 1, 2],
            (true, 2) => [1, 0, 2],
            (true, _) => [2, 1, 0],
        };
        Ok(Self { path, counts, kind, offset: offset as u64, order })
    }

    pub fn read(&self, wanted: &Wanted, sink: Sink) -> Result<()> {
        let (file, [fastest, middle, slowest]) = (File::open(self.path).reading_input(self.path)?, self.order);
        let (span, size) = (wanted.span(fastest), self.kind.bytes());
        let (mut bytes, mut values, mut start) = (vec![0; span.len() * size], Vec::new(), [span.start; 3]);
        for (&outer, &inner) in iproduct!(&wanted.0[slowest], &wanted.0[middle]) {
            let first = (outer * self.counts[middle] + inner) * self.counts[fastest] + span.start;
            file.read_exact_at(&mut bytes, self.offset + (first * size) as u64).reading_input(self.path)?;
            values.clear();
            self.kind.decode(&bytes, &mut values);
            (start[slowest], start[middle]) = (outer, inner);
            sink(Line { start, axis: fastest, values: &values, default: Rule::NotZero });
        }
        Ok(())
    }
}
