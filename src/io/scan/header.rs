//! The headers of MetaImage and NRRD files. Each describes one array, which follows it or lies in a file of its own.

use super::encoding::{Packing, VoxelType};
use itertools::Itertools;
use std::collections::HashMap;

type Read<T> = Result<T, String>;

pub(super) struct Header {
    pub counts: [usize; 3],
    pub kind: VoxelType,
    pub packing: Packing,
    /// Without one, the values follow the header.
    pub data_file: Option<String>,
    pub length: usize,
    /// The bytes before the values, or `None` if the values end with their file.
    pub skipped: Option<u64>,
}

/// A header's values, by their keys in lower case and without spaces.
struct Fields(HashMap<String, String>);

impl Fields {
    /// Reads lines up to the one that `is_last`, and returns their length too.
    fn read(start: &[u8], separator: char, is_last: impl Fn(&str) -> bool) -> (Self, usize) {
        let (mut fields, mut length) = (HashMap::new(), 0);
        for line in start.split_inclusive(|&byte| byte == b'\n') {
            length += line.len();
            let line = String::from_utf8_lossy(line);
            if let Some((key, value)) = line.split_once(separator) {
                fields.insert(key.to_lowercase().replace(' ', ""), value.trim().to_owned());
            }
            if is_last(line.trim()) {
                break;
            }
        }
        (Self(fields), length)
    }

    fn get(&self, key: &str) -> Option<&str> {
        self.0.get(&key.to_lowercase().replace(' ', "")).map(String::as_str)
    }

    fn required(&self, key: &str) -> Read<&str> {
        self.get(key).ok_or(format!("its header has no {key}"))
    }

    fn is(&self, key: &str, value: &str) -> bool {
        self.get(key).is_some_and(|given| given.eq_ignore_ascii_case(value))
    }

    /// The sizes under `key`, with x first. `dimension_key` gives how many there are.
    fn sizes(&self, key: &str, dimension_key: &str) -> Read<Vec<usize>> {
        let sizes = self.required(key)?.split_whitespace().map(|size| size.parse::<u32>().map(|size| size as usize));
        let sizes: Vec<usize> =
            sizes.try_collect().map_err(|_| format!("its {key} is damaged, or claims far too many values"))?;
        match self.required(dimension_key)?.parse() == Ok(sizes.len()) {
            true => Ok(sizes),
            false => Err(format!("its {key} and its {dimension_key} disagree")),
        }
    }

    fn skipped(&self, key: &str) -> Read<Option<u64>> {
        match self.get(key).unwrap_or("0") {
            "-1" => Ok(None),
            bytes => bytes.parse().map(Some).map_err(|_| format!("its {key} is damaged")),
        }
    }
}

fn counts(sizes: &[usize]) -> Read<[usize; 3]> {
    match *sizes {
        [x, y] => Ok([x, y, 1]),
        [x, y, z, ref rest @ ..] if rest.iter().all(|&size| size == 1) => Ok([x, y, z]),
        _ => Err(format!(
            "it has the sizes {}, where a scan has two or three; save one channel and one time",
            sizes.iter().join(" × ")
        )),
    }
}

fn one_file(name: &str) -> Read<String> {
    match name.starts_with("LIST") || name.contains('%') && name.contains(' ') {
        true => Err("its values are spread over many files; save it as one".into()),
        false => Ok(name.into()),
    }
}

impl Header {
    pub fn meta_image(start: &[u8]) -> Read<Self> {
        let (fields, length) = Fields::read(start, '=', |line| line.starts_with("ElementDataFile"));
        if let Some(channels) = fields.get("ElementNumberOfChannels").filter(|&channels| channels != "1") {
            return Err(format!("it has {channels} channels; save one of them"));
        } else if fields.is("BinaryData", "false") {
            return Err("its values are text; save it as binary".into());
        }
        let name = match fields.required("ElementType")? {
            "MET_UCHAR" => "u8",
            "MET_CHAR" => "i8",
            "MET_USHORT" => "u16",
            "MET_SHORT" => "i16",
            "MET_UINT" | "MET_ULONG" => "u32",
            "MET_INT" | "MET_LONG" => "i32",
            "MET_ULONG_LONG" => "u64",
            "MET_LONG_LONG" => "i64",
            "MET_FLOAT" => "f32",
            "MET_DOUBLE" => "f64",
            other => return Err(format!("its type is {other:?}; save it as MET_UCHAR")),
        };
        let is_big_endian = fields.is("ElementByteOrderMSB", "true") || fields.is("BinaryDataByteOrderMSB", "true");
        let data_file = fields.required("ElementDataFile")?;
        Ok(Self {
            counts: counts(&fields.sizes("DimSize", "NDims")?)?,
            kind: VoxelType::named(name, is_big_endian).expect("the name is of the list"),
            packing: if fields.is("CompressedData", "true") { Packing::Deflated } else { Packing::None },
            data_file: (!data_file.eq_ignore_ascii_case("local")).then(|| one_file(data_file)).transpose()?,
            length,
            skipped: fields.skipped("HeaderSize")?,
        })
    }

    pub fn nrrd(start: &[u8]) -> Read<Self> {
        let (fields, length) = Fields::read(start, ':', str::is_empty);
        let mut sizes = fields.sizes("sizes", "dimension")?;
        let kinds = fields.get("kinds").unwrap_or_default().split_whitespace().collect_vec();
        for (axis, kind) in kinds.into_iter().enumerate().take(sizes.len()).rev() {
            if !["domain", "space", "none", "???"].contains(&kind) && sizes.remove(axis) != 1 {
                return Err(format!("its axis {axis} holds channels or times, of the kind {kind:?}; save one of them"));
            }
        }
        let given = fields.required("type")?;
        let name = match given.replace("unsigned ", "u").replace("signed ", "").trim_end_matches("_t") {
            "uchar" | "uint8" => "u8",
            "char" | "int8" => "i8",
            "ushort" | "ushort int" | "uint16" => "u16",
            "short" | "short int" | "int16" => "i16",
            "uint" | "uint32" => "u32",
            "int" | "int32" => "i32",
            "ulonglong" | "ulong long" | "ulong long int" | "uint64" => "u64",
            "longlong" | "long long" | "long long int" | "int64" => "i64",
            "float" => "f32",
            "double" => "f64",
            _ => return Err(format!("its type is {given:?}; save it as uint8")),
        };
        let packing = match fields.required("encoding")? {
            "raw" => Packing::None,
            "gzip" | "gz" => Packing::Deflated,
            other => return Err(format!("its encoding is {other:?}; save it as raw or gzip")),
        };
        let skipped = fields.skipped("byte skip")?;
        if fields.skipped("line skip")? != Some(0) || packing != Packing::None && skipped != Some(0) {
            return Err("it skips lines or packed bytes before its values; save it again without that".into());
        }
        let is_big_endian = !name.ends_with('8') && fields.required("endian")? == "big";
        Ok(Self {
            counts: counts(&sizes)?,
            kind: VoxelType::named(name, is_big_endian).expect("the name is of the list"),
            packing,
            data_file: fields.get("data file").map(one_file).transpose()?,
            length,
            skipped,
        })
    }
}
