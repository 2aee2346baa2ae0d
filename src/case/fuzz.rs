//! No damage to an input makes its parser panic. `scripts/dev/fuzz` runs these tests for longer.

use super::{Case, Resources, Unit};
use crate::io::{Scan, Wanted};
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;
use std::io::Read;

const VALUES: [&str; 22] = [
    "0",
    "-1",
    "1",
    "1e308",
    "1e-308",
    "nan",
    "-inf",
    "9223372036854775807",
    "true",
    "\"\"",
    "\"é\"",
    "\"1e999 nm\"",
    "\"liquid\"",
    "\"1 m^99999999999\"",
    "[]",
    "[0]",
    "[0, 0]",
    "[1e300, 1e300, 1e300]",
    "[[]]",
    "{}",
    "{ vapour = 0 }",
    "1979-05-27",
];

#[derive(Clone, Debug)]
enum Damage {
    Byte(u8),
    Cut,
    DropLine,
    RepeatLine,
    Value(&'static str),
}

fn damaged(text: &[u8], place: Index, damage: &Damage) -> Vec<u8> {
    let at = place.index(text.len() + 1);
    let start = text[..at].iter().rposition(|&byte| byte == b'\n').map_or(0, |end| end + 1);
    let end = text[at..].iter().position(|&byte| byte == b'\n').map_or(text.len(), |length| at + length);
    match damage {
        Damage::Byte(byte) => [&text[..at], &[*byte], &text[at..]].concat(),
        Damage::Cut => text[..at].to_vec(),
        Damage::DropLine => [&text[..start], &text[end..]].concat(),
        Damage::RepeatLine => [&text[..end], b"\n", &text[start..]].concat(),
        Damage::Value(value) => {
            let key = text[start..end].split(|&byte| byte == b'=').next().unwrap();
            [&text[..start], key, b"= ", value.as_bytes(), &text[end..]].concat()
        }
    }
}

fn shipped_cases() -> Vec<Vec<u8>> {
    let mut paths: Vec<_> = std::fs::read_dir("cases").unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    paths.iter().filter(|path| path.extension().unwrap() == "toml").map(|path| std::fs::read(path).unwrap()).collect()
}

fn any_damage() -> impl Strategy<Value = Damage> {
    let of_lines = select(vec![Damage::Cut, Damage::DropLine, Damage::RepeatLine]);
    prop_oneof![1 => any::<u8>().prop_map(Damage::Byte), 1 => of_lines, 3 => select(&VALUES[..]).prop_map(Damage::Value)]
}

/// One page of 7 × 5 pixels, in one strip that holds `data`.
fn tiff(compression: u32, data: &[u8]) -> Vec<u8> {
    let length = data.len() as u32;
    let tags =
        [(256, 7), (257, 5), (258, 8), (259, compression), (273, 8), (274, 1), (278, 5), (279, length), (317, 1)];
    let entries = tags.iter().flat_map(|&(tag, value)| [tag | 4 << 16, 1, value]).chain([0]).flat_map(u32::to_le_bytes);
    [b"II*\0", &(8 + length).to_le_bytes(), data, &[tags.len() as u8, 0], &entries.collect::<Vec<_>>()].concat()
}

/// Small scans of each kind that has a header.
fn sample_scans() -> Vec<Vec<u8>> {
    let values: Vec<u8> = (0..35).map(|value| value % 3 * 100).collect();
    let mut deflated = Vec::new();
    flate2::read::ZlibEncoder::new(&values[..], Default::default()).read_to_end(&mut deflated).unwrap();
    let lzw = weezl::encode::Encoder::with_tiff_size_switch(weezl::BitOrder::Msb, 8).encode(&values).unwrap();
    let compressions = [(1, &values), (5, &lzw), (8, &deflated), (32773, &[&[34], &values[..]].concat())];
    let mut scans: Vec<_> = compressions.iter().map(|(compression, data)| tiff(*compression, data)).collect();
    scans.push([b"NRRD0004\ntype: uint8\ndimension: 3\nsizes: 7 5 1\nencoding: raw\n\n", &values[..]].concat());
    let header = b"NDims = 2\nDimSize = 7 5\nElementType = MET_UCHAR\nCompressedData = True\nElementDataFile = LOCAL\n";
    scans.push([header, &deflated[..]].concat());
    for shape in ["'fortran_order': False, 'shape': (5, 7)", "'fortran_order': True, 'shape': (1, 5, 7)"] {
        let header = format!("{{'descr': '|u1', {shape}, }}\n");
        scans.push([b"\x93NUMPY\x01\0", &[header.len() as u8, 0][..], header.as_bytes(), &values].concat());
    }
    let mut picture = Vec::new();
    png::Encoder::new(&mut picture, 7, 5).write_header().unwrap().write_image_data(&values).unwrap();
    scans.push(picture);
    scans
}

fn config(cases: u32) -> ProptestConfig {
    let setting = |name, default| std::env::var(name).map_or(default, |value| value.parse().unwrap());
    let rng_seed = RngSeed::Fixed(setting("FUZZ_SEED", 1).into());
    ProptestConfig {
        cases: setting("FUZZ_CASES", cases),
        rng_seed,
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

/// A case is refused as bad input, or else its resolved text reads back as itself.
fn is_read_or_refused(read: crate::error::Result<Case>) -> Result<(), TestCaseError> {
    match read {
        Ok(case) => {
            _ = (case.warnings(), Resources::plan(&case, 6));
            prop_assert_eq!(Case::from_text(&case.text()).unwrap().text(), case.text());
        }
        Err(error) => prop_assert_eq!(error.exit_status(), 2),
    }
    Ok(())
}

/// A few of `parts`, one after another.
fn joined(parts: &'static [&'static str], separator: &'static str) -> impl Strategy<Value = String> {
    prop::collection::vec(select(parts), 0..7).prop_map(move |parts| parts.join(separator))
}

const UNIT_PARTS: &[&str] = &[
    "1", "0", "-", "+", ".", ",", "e", "d", "300", "1e308", " ", "/", "(", ")", "^", "**", "·", "m", "µ", "G", "f",
    "Pa", "s", "K", "mol", "W", "°", "C", "²", "⁻", "127", "Å", "%", "−", "\u{212a}",
];
const KEY_PARTS: &[&str] = &[
    "time",
    "end",
    "steps",
    "initial",
    "region[0]",
    "region",
    "0",
    "9",
    "-1",
    "radius",
    "center[1]",
    "domain",
    "cells",
    "solid",
    "boundary",
    "y_lower",
    "patch",
    "fluid",
    "shear_viscosity",
    "İ",
    "[",
    "",
];

proptest! {
    #![proptest_config(config(3000))]

    #[test]
    fn a_mangled_case_is_read_or_refused(text in select(shipped_cases()), damages in prop::collection::vec((any::<Index>(), any_damage()), 1..3)) {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, damages.iter().fold(text, |text, (place, damage)| damaged(&text, *place, damage))).unwrap();
        is_read_or_refused(Case::read(file.path(), &[]))?;
    }

    #[test]
    fn any_override_is_applied_or_refused(key in joined(KEY_PARTS, "."), value in select(&VALUES[..])) {
        is_read_or_refused(Case::read("cases/bubble.toml".as_ref(), &[format!("{key}={value}")]))?;
    }

    #[test]
    fn any_quantity_is_read_or_refused_with_a_cause(text in joined(UNIT_PARTS, ""), unit in 0..4_usize) {
        let unit = [Unit::NONE, Unit::TEMPERATURE, Unit::VISCOSITY, Unit::CONDUCTIVITY][unit];
        for text in [format!("1{text}"), text] {
            match unit.read(&text) {
                Ok(value) => prop_assert!(!value.is_finite() || unit.read(&unit.show(value)) == Ok(value)),
                Err(cause) => prop_assert!(!cause.is_empty()),
            }
        }
    }

    #[test]
    fn a_damaged_scan_is_read_or_refused(
        mut bytes in select(sample_scans()),
        changes in prop::collection::vec((any::<Index>(), prop_oneof![any::<u8>(), 0..18_u8, b'0'..=b'9']), 0..5),
        cut in prop::option::weighted(0.1, any::<Index>()),
    ) {
        changes.iter().for_each(|(place, byte)| *place.get_mut(&mut bytes) = *byte);
        bytes.truncate(cut.map_or(usize::MAX, |place| place.index(bytes.len())));
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, &bytes).unwrap();
        let scan = if Scan::is_described(file.path()) { Scan::Described { path: file.path().into(), data_file: None } } else { Scan::Pictures(vec![file.path().into()]) };
        let read = scan.counts().and_then(|counts| {
            scan.read(&Wanted(counts.map(|count| Vec::from_iter(0..count.min(64)))), &mut |line| {
                assert!((0..3).all(|a| line.start[a] + if a == line.axis { line.values.len() } else { 1 } <= counts[a]));
            })
        });
        prop_assert!(read.is_ok() || (!changes.is_empty() || cut.is_some()) && read.is_err_and(|error| error.exit_status() == 2));
    }
}
