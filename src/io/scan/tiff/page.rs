//! One page of a TIFF: how its pixels are stored, and the decoding of its strips or tiles, which are called chunks.

use super::directory::{CUT_SHORT, Directory, Read, TiffFile};
use crate::io::scan::VoxelType;
use crate::io::scan::{Label, MOST_PIXELS, unpacked};
use std::io::Read as _;

const NEW_SUBFILE_TYPE: u16 = 254;
/// Along the rows, the columns and the depth.
const SIZES: [u16; 3] = [256, 257, 32997];
const TILE_SIZES: [u16; 3] = [322, 323, 32998];
const BITS_PER_SAMPLE: u16 = 258;
const COMPRESSION: u16 = 259;
const PHOTOMETRIC: u16 = 262;
const FILL_ORDER: u16 = 266;
const ORIENTATION: u16 = 274;
const SAMPLES_PER_PIXEL: u16 = 277;
const ROWS_PER_STRIP: u16 = 278;
const PLANAR_CONFIGURATION: u16 = 284;
const PREDICTOR: u16 = 317;
const SAMPLE_FORMAT: u16 = 339;
/// The offsets and the lengths.
const STRIPS: [u16; 2] = [273, 279];
const TILES: [u16; 2] = [324, 325];
const RGB: u64 = 2;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Compression {
    None,
    Lzw,
    Deflate,
    PackBits,
    Group4,
}

pub(super) struct Page {
    /// In columns, rows and planes.
    pub size: [usize; 3],
    pub chunk: [usize; 3],
    is_tiled: bool,
    pub samples: usize,
    bits: usize,
    kind: VoxelType,
    pub compression: Compression,
    predictor: u64,
    pub orientation: u64,
}

pub(super) fn is_thumbnail(directory: &Directory) -> Read<bool> {
    Ok(directory.number(NEW_SUBFILE_TYPE, 0)? & 1 == 1)
}

fn sizes(directory: &Directory, tags: [u16; 3]) -> Read<[usize; 3]> {
    let [width, height, depth] =
        [directory.number(tags[0], 0)?, directory.number(tags[1], 0)?, directory.number(tags[2], 1)?];
    match width.saturating_mul(height) {
        pixels if pixels > MOST_PIXELS || depth > MOST_PIXELS => {
            Err(format!("it is too large, at {width} × {height} pixels; at most {MOST_PIXELS} are allowed"))
        }
        _ => Ok([width, height, depth].map(|count| count as usize)),
    }
}

impl Page {
    pub fn new(file: &TiffFile, directory: &Directory) -> Read<Self> {
        let (size, tile) = (sizes(directory, SIZES)?, sizes(directory, TILE_SIZES)?);
        let is_tiled = tile[0] > 0;
        let rows = directory.number(ROWS_PER_STRIP, u64::MAX)?.min(size[1] as u64) as usize;
        let chunk = if is_tiled { tile } else { [size[0], rows, 1] };
        if size.contains(&0) || chunk.contains(&0) || chunk.iter().product::<usize>() as u64 > MOST_PIXELS {
            return Err("a page, a strip or a tile is empty or far too large".into());
        }
        let (samples, bits) = (directory.number(SAMPLES_PER_PIXEL, 1)?, directory.number(BITS_PER_SAMPLE, 1)?);
        let is_colour = directory.number(PHOTOMETRIC, 1)? == RGB && directory.number(PLANAR_CONFIGURATION, 1)? == 1;
        if !(samples == 1 || is_colour && bits == 8 && (3..=4).contains(&samples)) {
            return Err(format!(
                "its pixels have {samples} channels of {bits} bits; save one as grey with 8 or 16 bits"
            ));
        }
        let letter =
            ["u", "i", "f"].get((directory.number(SAMPLE_FORMAT, 1)? as usize).wrapping_sub(1)).unwrap_or(&"?");
        let stored_bits = if [1, 2, 4].contains(&bits) && *letter == "u" { 8 } else { bits };
        let predictor = directory.number(PREDICTOR, 1)?;
        let is_plain = directory.number(FILL_ORDER, 1)? == 1 && (predictor == 1 || predictor <= 3 && bits >= 8);
        let kind = VoxelType::named(&format!("{letter}{stored_bits}"), file.is_big_endian || predictor == 3)
            .filter(|_| is_plain)
            .ok_or(format!("its values of {bits} bits are stored in a rare way; save it as grey with 8 or 16 bits"))?;
        let compression = match directory.number(COMPRESSION, 1)? {
            1 => Compression::None,
            5 => Compression::Lzw,
            8 | 32946 => Compression::Deflate,
            32773 => Compression::PackBits,
            4 if bits == 1 => Compression::Group4,
            other => {
                let names = [(7, "JPEG"), (34712, "JPEG 2000"), (34925, "LZMA"), (50000, "Zstandard"), (50001, "WebP")];
                let name =
                    names.iter().find(|name| name.0 == other).map_or(format!("number {other}"), |name| name.1.into());
                return Err(format!("its compression is {name}; save it with LZW, deflate, PackBits or none"));
            }
        };
        let (samples, bits, orientation) = (samples as usize, bits as usize, directory.number(ORIENTATION, 1)?);
        Ok(Self { size, chunk, is_tiled, samples, bits, kind, compression, predictor, orientation })
    }

    /// The offset and the length of each chunk.
    pub fn chunks(&self, directory: &Directory) -> Read<Vec<(u64, u64)>> {
        let [offsets, lengths] = (if self.is_tiled { TILES } else { STRIPS }).map(|tag| directory.numbers(tag));
        let chunks: Vec<_> = offsets?.into_iter().zip(lengths?).collect();
        match (0..3).map(|a| self.size[a].div_ceil(self.chunk[a])).product::<usize>() {
            needed if needed == chunks.len() => Ok(chunks),
            needed => Err(format!("a page lists {} of its {needed} strips or tiles", chunks.len())),
        }
    }

    pub fn row_bytes(&self, pixels: usize) -> usize {
        (pixels * self.samples * self.bits).div_ceil(8)
    }

    /// The first `rows` rows of a chunk. One that was never written holds zeros.
    pub fn decode(&self, file: &TiffFile, (offset, length): (u64, u64), rows: usize) -> Read<Vec<u8>> {
        let row_bytes = self.row_bytes(self.chunk[0]);
        let needed = rows * row_bytes;
        if offset == 0 || length == 0 {
            return Ok(vec![0; needed]);
        }
        // No compression makes its data much longer.
        let most = if self.compression == Compression::None { needed } else { 2 * needed + (1 << 20) };
        let packed = file.bytes(offset, length.min(most as u64))?;
        let mut bytes = match self.compression {
            Compression::None => packed,
            Compression::Lzw => unpack_lzw(&packed, needed),
            Compression::Deflate => {
                let mut bytes = Vec::new();
                // One byte more lets the decoder reach its checksum.
                let read = flate2::read::ZlibDecoder::new(&packed[..]).take(needed as u64 + 1).read_to_end(&mut bytes);
                read.map(|_| bytes).map_err(|cause| format!("its compressed data are damaged: {cause}"))?
            }
            Compression::PackBits => unpack_bits(&packed, needed),
            Compression::Group4 => unpack_fax(&packed, self.chunk[0], rows)?,
        };
        if bytes.len() < needed {
            return Err(format!("{CUT_SHORT} or damaged, since a strip or a tile holds too few values"));
        }
        bytes.truncate(needed);
        bytes.chunks_exact_mut(row_bytes).for_each(|row| self.undo_prediction(row));
        Ok(bytes)
    }

    /// Predictor 2 stores each value's difference from the one before. Predictor 3 sorts a row's bytes by their
    /// significance, and stores their differences.
    fn undo_prediction(&self, row: &mut [u8]) {
        let size = self.bits / 8;
        if self.predictor == 2 {
            for value in (self.samples * size..row.len()).step_by(size) {
                let mut carry = 0;
                for byte in (0..size).map(|byte| value + if self.kind.is_big_endian { size - 1 - byte } else { byte }) {
                    let sum = u16::from(row[byte]) + u16::from(row[byte - self.samples * size]) + carry;
                    (row[byte], carry) = (sum as u8, sum >> 8);
                }
            }
        } else if self.predictor == 3 {
            (self.samples..row.len()).for_each(|byte| row[byte] = row[byte].wrapping_add(row[byte - self.samples]));
            let (sorted, count) = (row.to_vec(), row.len() / size);
            row.iter_mut().enumerate().for_each(|(at, byte)| *byte = sorted[at % size * count + at / size]);
        }
    }

    /// Sets `values` to the labels of a row's first `pixels`.
    pub fn labels(&self, row: &[u8], pixels: usize, values: &mut Vec<f64>) {
        let row = &row[..self.row_bytes(pixels)];
        values.clear();
        match (self.bits, self.samples) {
            (..8, _) => values.extend(unpacked(row, self.bits).take(pixels).map(f64::from)),
            (_, 1) => self.kind.decode(row, values),
            (_, samples) => values.extend(row.chunks_exact(samples).map(|c| Label::of_colour([c[0], c[1], c[2]]).0)),
        }
    }
}

/// At most `needed` bytes, and fewer if the data are damaged.
fn unpack_lzw(mut packed: &[u8], needed: usize) -> Vec<u8> {
    let mut decoder = weezl::decode::Decoder::with_tiff_size_switch(weezl::BitOrder::Msb, 8);
    let (mut bytes, mut filled) = (vec![0; needed], 0);
    loop {
        let done = decoder.decode_bytes(packed, &mut bytes[filled..]);
        (packed, filled) = (&packed[done.consumed_in..], filled + done.consumed_out);
        if filled == needed || !matches!(done.status, Ok(weezl::LzwStatus::Ok)) {
            bytes.truncate(filled);
            return bytes;
        }
    }
}

fn unpack_bits(mut packed: &[u8], needed: usize) -> Vec<u8> {
    let mut bytes = Vec::new();
    while let [header, first, ..] = *packed
        && bytes.len() < needed
    {
        let taken = match header {
            ..128 => (usize::from(header) + 1).min(packed.len() - 1),
            128 => 0,
            _ => 1,
        };
        match header {
            ..=128 => bytes.extend(&packed[1..=taken]),
            _ => bytes.resize(bytes.len() + 257 - usize::from(header), first),
        }
        packed = &packed[1 + taken..];
    }
    bytes
}

/// What the code calls black is stored as one.
fn unpack_fax(packed: &[u8], width: usize, rows: usize) -> Read<Vec<u8>> {
    let (columns, lines) =
        u16::try_from(width).ok().zip(u16::try_from(rows).ok()).ok_or("it is too large for Group 4")?;
    let (mut bytes, mut start) = (vec![0; rows * width.div_ceil(8)], 0);
    let decoded = fax::decoder::decode_g4(packed.iter().copied(), columns, Some(lines), |changes| {
        for (x, colour) in fax::decoder::pels(changes, columns).enumerate() {
            bytes[start + x / 8] |= u8::from(colour == fax::Color::Black) << (7 - x % 8);
        }
        start += width.div_ceil(8);
    });
    decoded.map(|()| bytes).ok_or("its compressed data are damaged".into())
}
