//! `meniscus example`: the files of `cases/`, built in.

use crate::error::{Error, Result};
use itertools::Itertools;

const FILES: &[(&str, &[u8])] = include!(concat!(env!("OUT_DIR"), "/cases.rs"));

fn cases() -> impl Iterator<Item = (&'static str, &'static str)> {
    FILES.iter().filter_map(|(name, bytes)| Some((name.strip_suffix(".toml")?, std::str::from_utf8(bytes).ok()?)))
}

/// Each case's name, with the comment on its first line.
pub(super) fn list() -> String {
    cases()
        .map(|(name, text)| format!("{name:<22}{}\n", text.lines().next().unwrap_or_default().trim_start_matches("# ")))
        .join("")
}

/// A case by its stem, or any file by its name.
pub(super) fn find(name: &str) -> Result<&'static [u8]> {
    let wanted = name.to_lowercase().replace('-', "_");
    let Some((_, bytes)) =
        FILES.iter().find(|(file, _)| *file == wanted || file.strip_suffix(".toml") == Some(&wanted))
    else {
        return Err(Error::Input(format!(
            "there is no example {name:?}; the built-in ones are {}",
            cases().map(|case| case.0).join(", ")
        )));
    };
    let text = std::str::from_utf8(bytes).unwrap_or_default();
    for (picture, _) in FILES.iter().filter(|(file, _)| text.contains(&format!("image = \"{file}\""))) {
        log::warn!("this case reads a picture; put it beside the case with: meniscus example {picture} > {picture}");
    }
    Ok(bytes)
}
