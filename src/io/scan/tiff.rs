//! TIFF pages and stacks. Labels are the stored values, however the file wants them displayed.

use super::array::VoxelType;
use super::{Label, Line, Rule, Sink, Wanted, check_pixels, unpacked};
use crate::error::{Error, FileContext, Result};
use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::path::Path;
use tiff::decoder::{ChunkType, Decoder};
use tiff::tags::{ByteOrder, SampleFormat, Tag};
use tiff::{ColorType, TiffError};

const MOST_PAGES: usize = 1 << 20;
/// The photometric interpretations that change how a stored value is displayed, and the one that does not.
const WHITE_IS_ZERO: u16 = 0;
const PALETTE: u16 = 3;
const BLACK_IS_ZERO: u8 = 1;

/// A file in which one byte reads as `BLACK_IS_ZERO`. The decoder inverts the values of some pages, and
/// refuses those with a palette, so it is told that they are plain grey.
struct Patched {
    file: BufReader<File>,
    position: u64,
    patch: Option<u64>,
}

impl Read for Patched {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let (start, count) = (self.position, self.file.read(buffer)?);
        self.position += count as u64;
        if let Some(patch) = self.patch.filter(|patch| (start..self.position).contains(patch)) {
            buffer[(patch - start) as usize] = BLACK_IS_ZERO;
        }
        Ok(count)
    }
}

impl Seek for Patched {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.position = self.file.seek(to)?;
        Ok(self.position)
    }
}

pub(super) struct Stack<'a> {
    path: &'a Path,
    decoder: Decoder<Patched>,
    size: [usize; 2],
    /// The numbers of the pages, without thumbnails.
    pages: Vec<usize>,
    /// ImageJ describes only the first page of a large stack, and lets the data of this many follow it.
    packed_pages: Option<usize>,
}

fn refusal(path: &Path, cause: impl std::fmt::Display) -> Error {
    Error::Input(format!("{} is not a readable TIFF: {cause}", path.display()))
}

fn explained(path: &Path, error: TiffError) -> Error {
    match error {
        TiffError::IoError(cause) if cause.kind() == io::ErrorKind::UnexpectedEof => refusal(path, "it is cut short"),
        TiffError::UnsupportedError(cause) => refusal(
            path,
            format!("{cause}; save it with 8 or 16 bits, and with LZW, deflate, PackBits or no compression"),
        ),
        other => refusal(path, other),
    }
}

impl<'a> Stack<'a> {
    pub fn open(path: &'a Path) -> Result<Self> {
        let explain = |error| explained(path, error);
        let file = Patched { file: BufReader::new(File::open(path).reading_input(path)?), position: 0, patch: None };
        let mut decoder = Decoder::new(file).map_err(explain)?;
        let dimensions = decoder.dimensions().map_err(explain)?;
        let size = check_pixels(path, dimensions)?;

        let description = decoder.get_tag_ascii_string(Tag::ImageDescription).unwrap_or_default();
        let imagej = |key: &str| {
            let lines = description.lines().filter(|_| description.starts_with("ImageJ="));
            lines.filter_map(|line| line.strip_prefix(key)?.trim().parse().ok()).next().unwrap_or(1_usize)
        };
        if ["channels=", "slices=", "frames="].into_iter().filter(|key| imagej(key) > 1).count() > 1 {
            return Err(refusal(path, "it is a hyperstack; save one channel and one time as a plain stack"));
        }
        let mut pages = vec![0];
        for number in (1..).take_while(|&number| number < MOST_PAGES) {
            if !decoder.more_images() {
                break;
            }
            decoder.next_image().map_err(explain)?;
            if decoder.find_tag_unsigned::<u32>(Tag::NewSubfileType).map_err(explain)?.is_some_and(|kind| kind & 1 == 1)
            {
                continue;
            }
            if decoder.dimensions().map_err(explain)? != dimensions {
                return Err(refusal(path, format!("page {} is of another size than the first", number + 1)));
            }
            pages.push(number);
        }
        let claimed = imagej("images=");
        if decoder.more_images() || claimed > MOST_PAGES {
            return Err(refusal(path, format!("it has more than {MOST_PAGES} pages")));
        }
        if pages.len() > 1 && claimed > pages.len() {
            return Err(refusal(path, format!("it holds {} of its {claimed} pages", pages.len())));
        }
        let packed_pages = (claimed > pages.len()).then_some(claimed);
        Ok(Self { path, decoder, size, pages, packed_pages })
    }

    pub fn counts(&self) -> [usize; 3] {
        [self.size[0], self.size[1], self.packed_pages.unwrap_or(self.pages.len())]
    }

    /// Reads the wanted strips or tiles. The first page lies at `first_z`.
    pub fn read(mut self, first_z: usize, wanted: &Wanted, sink: Sink) -> Result<()> {
        for page in (0..self.counts()[2]).filter(|page| wanted.any_in(2, first_z + page..first_z + page + 1)) {
            let path = self.path;
            self.turn_to(self.pages[page.min(self.pages.len() - 1)]).map_err(|error| explained(path, error))?;
            let pixel = self.pixel_format()?;
            match self.packed_pages {
                Some(_) => self.read_packed(page, &pixel, first_z + page, wanted, sink)?,
                None => self.read_chunks(&pixel, first_z + page, wanted, sink)?,
            }
        }
        Ok(())
    }

    fn turn_to(&mut self, page: usize) -> Result<(), TiffError> {
        let decoder = &mut self.decoder;
        decoder.inner().patch = None;
        decoder.seek_to_image(page)?;
        if !matches!(decoder.find_tag_unsigned(Tag::PhotometricInterpretation)?, Some(WHITE_IS_ZERO | PALETTE)) {
            return Ok(());
        }
        // A directory is a count and then its entries: a tag, a type, a count and a value.
        let (directory, is_little) =
            (decoder.ifd_pointer().map_or(0, |at| at.0), decoder.byte_order() == ByteOrder::LittleEndian);
        decoder.goto_offset_u64(2)?;
        let (header, word) = if decoder.read_short()? == 43 { (8, 8) } else { (2, 4) };
        for entry in (0..u64::from(u16::MAX)).map(|number| directory + header + number * (4 + 2 * word)) {
            decoder.goto_offset_u64(entry)?;
            if decoder.read_short()? == Tag::PhotometricInterpretation.to_u16() {
                let last_byte = match decoder.read_short()? {
                    1 => 0,
                    3 => 1,
                    _ => 3,
                };
                decoder.inner().patch = Some(entry + 4 + word + if is_little { 0 } else { last_byte });
                break;
            }
        }
        decoder.seek_to_image(page)
    }

    fn pixel_format(&mut self) -> Result<PixelFormat> {
        let (path, decoder) = (self.path, &mut self.decoder);
        let mut tag =
            |tag| decoder.find_tag_unsigned_vec::<u16>(tag).ok().flatten().and_then(|values| values.first().copied());
        let (format, is_planar, is_reversed) =
            (tag(Tag::SampleFormat), tag(Tag::PlanarConfiguration) == Some(2), tag(Tag::FillOrder) == Some(2));
        let (bits, samples) = match decoder.colortype().map_err(|error| explained(path, error))? {
            ColorType::Gray(bits @ (1 | 2 | 4 | 8 | 16 | 32 | 64)) => (bits, 1),
            ColorType::RGB(8) if !is_planar => (8, 3),
            ColorType::RGBA(8) if !is_planar => (8, 4),
            other => return Err(refusal(path, format!("its pixels are {other:?}; save it as grey with 8 or 16 bits"))),
        };
        let letter = match format.and_then(SampleFormat::from_u16) {
            Some(SampleFormat::Int) => 'i',
            Some(SampleFormat::IEEEFP) => 'f',
            _ => 'u',
        };
        match VoxelType::named(&format!("{letter}{}", bits.max(8)), cfg!(target_endian = "big")) {
            Some(kind) if !is_reversed => Ok(PixelFormat { kind, bits: bits.into(), samples }),
            _ => Err(refusal(path, "its values are stored in a rare way; save it as grey with 8 or 16 bits")),
        }
    }

    fn read_chunks(&mut self, pixel: &PixelFormat, z: usize, wanted: &Wanted, sink: Sink) -> Result<()> {
        let (path, decoder, [width, height]) = (self.path, &mut self.decoder, self.size);
        let [across, down] = <[u32; 2]>::from(decoder.chunk_dimensions()).map(|count| count.max(1) as usize);
        if decoder.get_chunk_type() == ChunkType::Tile {
            check_pixels(path, decoder.chunk_dimensions())?;
        }
        let (corners, mut bytes, mut values) =
            (itertools::iproduct!((0..height).step_by(down), (0..width).step_by(across)), Vec::new(), Vec::new());
        for ((top, left), number) in corners.zip(0..) {
            let (columns, rows) = (across.min(width - left), down.min(height - top));
            if !(wanted.any_in(0, left..left + columns) && wanted.any_in(1, height - top - rows..height - top)) {
                continue;
            }
            bytes.resize(rows * pixel.row_bytes(columns), 0);
            decoder.read_chunk_bytes(number, &mut bytes).map_err(|error| explained(path, error))?;
            for (row, y) in bytes.chunks_exact(pixel.row_bytes(columns)).zip((0..height - top).rev()) {
                pixel.decode(row, columns, &mut values);
                sink(Line { start: [left, y, z], axis: 0, values: &values, default: Rule::None });
            }
        }
        Ok(())
    }

    fn read_packed(&mut self, page: usize, pixel: &PixelFormat, z: usize, wanted: &Wanted, sink: Sink) -> Result<()> {
        let (path, decoder, [width, height]) = (self.path, &mut self.decoder, self.size);
        let explain = |error| explained(path, error);
        if decoder.find_tag_unsigned::<u16>(Tag::Compression).map_err(explain)?.is_some_and(|method| method != 1) {
            return Err(refusal(path, "it holds only the first of its pages"));
        }
        let start = decoder.get_tag_u64_vec(Tag::StripOffsets).map_err(explain)?.first().copied().unwrap_or_default();
        let kind = VoxelType { is_big_endian: decoder.byte_order() == ByteOrder::BigEndian, ..pixel.kind };
        let (mut bytes, mut values) = (vec![0; pixel.row_bytes(width)], Vec::new());
        for &y in &wanted.0[1] {
            let place = start.saturating_add((((page + 1) * height - 1 - y) * bytes.len()) as u64);
            let row = decoder.goto_offset_u64(place).and_then(|()| decoder.inner().read_exact(&mut bytes));
            row.map_err(|cause| explain(cause.into()))?;
            PixelFormat { kind, ..*pixel }.decode(&bytes, width, &mut values);
            sink(Line { start: [0, y, z], axis: 0, values: &values, default: Rule::None });
        }
        Ok(())
    }
}

struct PixelFormat {
    kind: VoxelType,
    bits: usize,
    samples: usize,
}

impl PixelFormat {
    fn row_bytes(&self, pixels: usize) -> usize {
        (pixels * self.samples * self.bits).div_ceil(8)
    }

    fn decode(&self, row: &[u8], pixels: usize, values: &mut Vec<f64>) {
        values.clear();
        match (self.bits, self.samples) {
            (..8, _) => values.extend(unpacked(row, self.bits).take(pixels).map(f64::from)),
            (_, 1) => self.kind.decode(row, values),
            (_, samples) => values.extend(row.chunks_exact(samples).map(|c| Label::of_colour([c[0], c[1], c[2]]).0)),
        }
    }
}
