//! The directories of a TIFF or a BigTIFF. Each holds the tags of one page.
//!
//! The `tiff` crate does not serve here. It knows no pages with a depth, misreads tiles that are empty or that reach
//! past the page, and changes stored values to suit their display.

use std::collections::HashMap;
use std::fs::File;
use std::os::unix::fs::FileExt;

pub(super) type Read<T> = Result<T, String>;

pub(super) const CUT_SHORT: &str = "it is cut short";
/// No tag that is needed takes more bytes.
const LONGEST_VALUE: u64 = 1 << 27;

pub(super) struct TiffFile {
    file: File,
    pub length: u64,
    pub is_big_endian: bool,
    /// The bytes of an offset: 4, or 8 in a BigTIFF.
    word: usize,
    pub first_directory: u64,
}

pub(super) struct Directory<'a> {
    file: &'a TiffFile,
    /// By tag: the type, the count, and the value or its offset.
    entries: HashMap<u16, (u64, u64, Vec<u8>)>,
    /// Zero after the last.
    pub next: u64,
}

impl TiffFile {
    pub fn new(file: File) -> Read<Self> {
        let length = file.metadata().map_err(|cause| cause.to_string())?.len();
        let mut tiff = Self { file, length, is_big_endian: false, word: 4, first_directory: 0 };
        let start = tiff.bytes(0, 4)?;
        tiff.is_big_endian = start[0] == b'M';
        tiff.word = if tiff.number(&start[2..]) == 43 { 8 } else { 4 };
        tiff.first_directory = tiff.number(&tiff.bytes(tiff.word as u64, tiff.word as u64)?);
        Ok(tiff)
    }

    pub fn bytes(&self, offset: u64, count: u64) -> Read<Vec<u8>> {
        if offset.saturating_add(count) > self.length {
            return Err(CUT_SHORT.into());
        }
        let mut bytes = vec![0; count as usize];
        self.file.read_exact_at(&mut bytes, offset).map_err(|cause| cause.to_string())?;
        Ok(bytes)
    }

    fn number(&self, bytes: &[u8]) -> u64 {
        let append = |number: u64, byte: &u8| number << 8 | u64::from(*byte);
        if self.is_big_endian { bytes.iter().fold(0, append) } else { bytes.iter().rev().fold(0, append) }
    }

    pub fn directory(&self, offset: u64) -> Read<Directory<'_>> {
        let (header, entry) = (if self.word == 8 { 8 } else { 2 }, 4 + 2 * self.word);
        let count = self.number(&self.bytes(offset, header)?);
        if count == 0 || count > 4096 {
            return Err("the list of a page's tags is damaged".into());
        }
        let bytes = self.bytes(offset + header, count * entry as u64 + self.word as u64)?;
        let parse = |entry: &[u8]| {
            let (count, value) = entry[4..].split_at(self.word);
            (self.number(&entry[..2]) as u16, (self.number(&entry[2..4]), self.number(count), value.to_vec()))
        };
        let entries = bytes.chunks_exact(entry).map(parse).collect();
        Ok(Directory { file: self, entries, next: self.number(&bytes[bytes.len() - self.word..]) })
    }
}

impl Directory<'_> {
    /// The bytes of a tag's values, and the size of each.
    fn values(&self, tag: u16) -> Read<(Vec<u8>, usize)> {
        let Some((kind, count, value)) = self.entries.get(&tag) else { return Ok((Vec::new(), 1)) };
        let size = match kind {
            1 | 2 | 6 | 7 => 1,
            3 | 8 => 2,
            4 | 9 | 13 => 4,
            16..=18 => 8,
            _ => return Err(format!("its tag {tag} has a wrong type")),
        };
        let bytes = match count.saturating_mul(size) {
            bytes if bytes <= value.len() as u64 => value[..bytes as usize].to_vec(),
            bytes if bytes <= LONGEST_VALUE => self.file.bytes(self.file.number(value), bytes)?,
            _ => return Err(format!("its tag {tag} is far too long")),
        };
        Ok((bytes, size as usize))
    }

    /// None if the tag is absent.
    pub fn numbers(&self, tag: u16) -> Read<Vec<u64>> {
        let (bytes, size) = self.values(tag)?;
        Ok(bytes.chunks_exact(size).map(|number| self.file.number(number)).collect())
    }

    /// The tag's first value.
    pub fn number(&self, tag: u16, default: u64) -> Read<u64> {
        Ok(self.numbers(tag)?.first().copied().unwrap_or(default))
    }

    pub fn text(&self, tag: u16) -> Read<String> {
        Ok(String::from_utf8_lossy(&self.values(tag)?.0).trim_end_matches('\0').into())
    }
}
