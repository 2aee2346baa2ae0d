//! One typed array, plain or deflated: a raw file, NumPy's `.npy`, MetaImage or NRRD.

use super::encoding::{Packing, VOXEL_TYPES, VoxelType};
use super::format::Format;
use super::header::Header;
use super::{Line, Rule, Sink, Wanted, counts_of_shape};
use crate::error::{Error, FileContext, Result};
use flate2::bufread::{MultiGzDecoder, ZlibDecoder};
use itertools::{Itertools, iproduct};
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

const LONGEST_HEADER: usize = 1 << 20;
/// Deflate packs at most this many bytes into one.
pub(super) const BEST_COMPRESSION: u128 = 1032;

/// What a `.npy` file says of its array, in a Python dictionary such as
/// `{'descr': '<u2', 'fortran_order': False, 'shape': (3, 4), }`.
struct NpyHeader {
    kind: VoxelType,
    shape: Vec<usize>,
    is_fortran: bool,
    is_boolean: bool,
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
        Ok(Self { kind, shape, is_fortran, is_boolean: descr.contains('b') })
    }
}

pub(super) struct Array {
    /// The file of the values.
    pub path: PathBuf,
    pub counts: [usize; 3],
    kind: VoxelType,
    /// A true value may be stored as any byte but zero.
    is_boolean: bool,
    packing: Packing,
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

impl Array {
    fn plain(path: &Path, counts: [usize; 3], kind: VoxelType) -> Self {
        Self { path: path.into(), counts, kind, is_boolean: false, packing: Packing::None, offset: 0, order: [0, 1, 2] }
    }

    fn bytes(&self) -> u128 {
        voxels(self.counts).saturating_mul(self.kind.bytes() as u128)
    }

    /// The error for values that take `length` bytes, and not the right number.
    fn wrong_length(&self, length: u128, manner: &str) -> Error {
        let fits = |name: &&str| {
            VoxelType::named(name, false).is_some_and(|kind| voxels(self.counts) * kind.bytes() as u128 == length)
        };
        let hint = match VOXEL_TYPES.into_iter().filter(fits).map(|name| format!("{name:?}")).join(" or ") {
            none if none.is_empty() => none,
            types => format!("; it would fit voxel_type = {types}"),
        };
        Error::Input(format!(
            "{} {manner} {length} bytes, but its {} voxels need {} bytes of the type {}{hint}",
            self.path.display(),
            self.counts.iter().join(" × "),
            self.bytes(),
            self.kind.name
        ))
    }

    /// Bare values, which may be gzipped.
    pub fn raw(path: &Path, counts: [usize; 3], kind: VoxelType) -> Result<Self> {
        let (array, (start, length)) = (Self::plain(path, counts, kind), beginning(path)?);
        let (is_right, text) = (array.bytes() == length.into(), &start[..start.len().min(4096)]);
        let is_text = text.iter().all(|byte| byte.is_ascii_graphic() || byte.is_ascii_whitespace())
            && text.iter().any(u8::is_ascii_digit)
            && text.iter().any(|byte| byte.is_ascii_whitespace() || b",;".contains(byte));
        match Format::of_start(&start) {
            Format::Gzip if !is_right || path.extension().is_some_and(|end| end == "gz") => {
                Self { packing: Packing::Deflated, ..array }.checked(length)
            }
            _ if is_right && !(is_text && kind.bytes() > 1) => Ok(array),
            Format::Unknown if is_text => Err(Error::Input(format!(
                "{}: this is text, and a raw file holds binary values; convert it in Python with \
                 numpy.save(\"rock.npy\", numpy.loadtxt(FILE).reshape(nz, ny, nx))",
                path.display()
            ))),
            format => Err(format.misplaced(path).unwrap_or_else(|| array.wrong_length(length.into(), "holds"))),
        }
    }

    /// A file that says what it holds. `data_file` replaces the one that its header names.
    pub fn described(path: &Path, data_file: Option<&Path>) -> Result<Self> {
        let (start, _) = beginning(path)?;
        let (name, header) = match Format::of_start(&start) {
            Format::MetaImage => ("MetaImage", Header::meta_image(&start)),
            Format::Nrrd => ("NRRD", Header::nrrd(&start)),
            Format::Npy | Format::Unknown => return Self::npy(path),
            other => return Err(other.misplaced(path).expect("the format is known")),
        };
        let refuse = |cause: String| Error::Input(format!("{} is not a readable {name} file: {cause}", path.display()));
        let Header { counts, kind, packing, data_file: named, length: header_length, skipped } =
            header.map_err(refuse)?;
        let own = named.map(|name| data_file.map_or(path.with_file_name(name), Path::to_path_buf));
        let mut array = Self { packing, ..Self::plain(own.as_deref().unwrap_or(path), counts, kind) };
        let length = (array.path.metadata().map(|found| found.len()))
            .map_err(|cause| refuse(format!("its values are in {}: {cause}", array.path.display())))?;
        let first = if own.is_some() { 0 } else { header_length as u64 };
        array.offset = match skipped {
            Some(bytes) => first.saturating_add(bytes),
            None => u128::from(length).saturating_sub(array.bytes()).max(first.into()) as u64,
        };
        match length.saturating_sub(array.offset) {
            stored if packing == Packing::None && u128::from(stored) > array.bytes() + 2 => {
                Err(refuse(format!("it holds {stored} bytes, where its header claims {}", array.bytes())))
            }
            _ => array.checked(length),
        }
    }

    /// Refuses an array that a file of this length cannot hold.
    fn checked(self, length: u64) -> Result<Self> {
        let stored = length.saturating_sub(self.offset);
        if self.bytes() > u128::from(stored) * if self.packing == Packing::None { 1 } else { BEST_COMPRESSION } {
            return Err(Error::Input(format!(
                "{} is cut short, since its {stored} bytes cannot hold the {} that its voxels need",
                self.path.display(),
                self.bytes()
            )));
        }
        Ok(self)
    }

    fn npy(path: &Path) -> Result<Self> {
        let (start, length) = beginning(path)?;
        let refuse = |cause: &dyn std::fmt::Display| {
            Error::Input(format!("{} is not a readable .npy file: {cause}", path.display()))
        };
        if !start.starts_with(b"\x93NUMPY") {
            return Err(refuse(&"it does not begin as NumPy's files do. A raw file needs `voxel_counts`"));
        }
        let offset = match start[..] {
            [_, _, _, _, _, _, 1, _, a, b, ..] => 10 + usize::from(u16::from_le_bytes([a, b])),
            [_, _, _, _, _, _, _, _, a, b, c, d, ..] => 12 + u32::from_le_bytes([a, b, c, d]) as usize,
            _ => usize::MAX,
        };
        let header = start.get(..offset).ok_or_else(|| refuse(&"its header is cut short, or far too long"))?;
        let NpyHeader { kind, shape, is_fortran, is_boolean } =
            NpyHeader::parse(header).map_err(|cause| refuse(&cause))?;
        let order = match (is_fortran, shape.len()) {
            (false, _) => [0, 1, 2],
            (true, 2) => [1, 0, 2],
            (true, _) => [2, 1, 0],
        };
        let counts = counts_of_shape(&shape, path.display())?;
        Self { is_boolean, offset: offset as u64, order, ..Self::plain(path, counts, kind) }.checked(length)
    }

    fn unpacked(&self) -> io::Result<Box<dyn Read>> {
        let mut file = BufReader::new(File::open(&self.path)?);
        file.seek(io::SeekFrom::Start(self.offset))?;
        let is_gzip = file.fill_buf()?.starts_with(b"\x1f\x8b");
        let decoder: Box<dyn Read> =
            if is_gzip { Box::new(MultiGzDecoder::new(file)) } else { Box::new(ZlibDecoder::new(file)) };
        Ok(Box::new(BufReader::with_capacity(1 << 16, decoder)))
    }

    fn damaged(&self, cause: io::Error) -> Error {
        Error::Input(format!("{} is cut short or damaged: {cause}", self.path.display()))
    }

    /// Only all of a deflated array shows whether it is whole and of the right size.
    pub fn verify(&self) -> Result<()> {
        if self.packing == Packing::None {
            return Ok(());
        }
        let (mut start, most) = (Vec::new(), 8 * self.bytes() as u64 + 1);
        let length = self.unpacked().and_then(|mut values| {
            (&mut values).take(1024).read_to_end(&mut start)?;
            Ok(start.len() as u64 + io::copy(&mut values.take(most), &mut io::sink())?)
        });
        match length.map_err(|cause| self.damaged(cause))? {
            length if u128::from(length) == self.bytes() => Ok(()),
            _ if Format::of_start(&start) != Format::Unknown => Err(Error::Input(format!(
                "{} is gzipped, and holds more than bare values; unpack it first",
                self.path.display()
            ))),
            length => {
                Err(self.wrong_length(length.into(), if length > most { "unpacks to over" } else { "unpacks to" }))
            }
        }
    }

    pub fn read(&self, wanted: &Wanted, sink: Sink) -> Result<()> {
        let (file, [fastest, middle, slowest]) = (File::open(&self.path).reading_input(&self.path)?, self.order);
        let mut stream =
            (self.packing != Packing::None).then(|| self.unpacked()).transpose().reading_input(&self.path)?;
        let (span, size, mut position) = (wanted.span(fastest), self.kind.bytes(), 0);
        let (mut bytes, mut values, mut start) = (vec![0; span.len() * size], Vec::new(), [span.start; 3]);
        for (&outer, &inner) in iproduct!(&wanted.0[slowest], &wanted.0[middle]) {
            let first = (((outer * self.counts[middle] + inner) * self.counts[fastest] + span.start) * size) as u64;
            let read = match &mut stream {
                Some(stream) => io::copy(&mut stream.take(first - position), &mut io::sink())
                    .and_then(|_| stream.read_exact(&mut bytes)),
                None => file.read_exact_at(&mut bytes, self.offset + first),
            };
            read.map_err(|cause| self.damaged(cause))?;
            position = first + bytes.len() as u64;
            if self.is_boolean {
                bytes.iter_mut().for_each(|byte| *byte = u8::from(*byte != 0));
            }
            values.clear();
            self.kind.decode(&bytes, &mut values);
            (start[slowest], start[middle]) = (outer, inner);
            sink(Line { start, axis: fastest, values: &values, default: Rule::NotZero });
        }
        Ok(())
    }
}
