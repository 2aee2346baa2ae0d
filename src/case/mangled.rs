//! No damage to a case file makes the reader panic.

use super::{Case, Resources};
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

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

proptest! {
    #![proptest_config(ProptestConfig { cases: 4000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn a_mangled_case_is_read_or_refused(text in select(shipped_cases()), damages in prop::collection::vec((any::<Index>(), any_damage()), 1..3)) {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, damages.iter().fold(text, |text, (place, damage)| damaged(&text, *place, damage))).unwrap();
        match Case::read(file.path(), &[]) {
            Ok(case) => {
                _ = (case.warnings(), Resources::plan(&case, 6));
                prop_assert_eq!(Case::from_text(&case.text()).unwrap().text(), case.text());
            }
            Err(error) => prop_assert_eq!(error.exit_status(), 2),
        }
    }
}
