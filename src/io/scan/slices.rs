//! The order of a folder's pictures, from the numbers in their names.

use crate::error::{FileContext, Result};
use itertools::Itertools;
use std::path::{Path, PathBuf};

/// The PNG or the TIFF files of a folder, whichever have more planes, in the order of their numbers.
pub(crate) fn pictures_in(folder: &Path) -> Result<Vec<PathBuf>> {
    let entries = std::fs::read_dir(folder).reading_input(folder)?;
    let paths: Vec<PathBuf> = entries.map_ok(|entry| entry.path()).try_collect().reading_input(folder)?;
    let ending_in = |endings: &[&str]| {
        let is_hidden = |path: &Path| path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."));
        let ends = |path: &Path| {
            path.extension().is_some_and(|end| endings.iter().any(|known| end.eq_ignore_ascii_case(known)))
        };
        paths.iter().filter(|path| !is_hidden(path) && ends(path)).cloned().collect_vec()
    };
    let planes = |kind: &[PathBuf]| {
        kind.first().map_or(0, |first| kind.len() * super::picture_counts(first).map_or(1, |counts| counts[2]))
    };
    let [mut pictures, mut others] = [ending_in(&["png"]), ending_in(&["tif", "tiff"])];
    if !others.is_empty() && planes(&others) > planes(&pictures) {
        std::mem::swap(&mut pictures, &mut others);
    }
    if let Some(other) = others.iter().min() {
        let more =
            if others.len() > 1 { format!(" and {} more of its kind are", others.len() - 1) } else { " is".into() };
        log::warn!("{}{more} left out, since the folder's slices are of another kind", other.display());
    }
    pictures.sort_by_key(|path| (path.as_os_str().len(), path.clone()));
    Ok(match numbers(&pictures) {
        Some(numbers) => {
            pictures.into_iter().zip(numbers).sorted_by(|a, b| a.1.total_cmp(&b.1)).map(|pair| pair.0).collect()
        }
        None => {
            if let [first, .., last] = &pictures[..] {
                let [first, last] = [first, last].map(|path| path.file_name().unwrap_or_default().display());
                log::warn!(
                    "the names in {} differ in more than a number, so the slices run by name from {first} to {last}; \
                     remove any picture that is no slice, or list the slices in `image`",
                    folder.display()
                );
            }
            pictures
        }
    })
}

/// Where the numbers of rising pictures take a larger step than elsewhere.
pub(crate) fn missing_slices(pictures: &[PathBuf]) -> Vec<String> {
    let Some(numbers) = numbers(pictures).filter(|numbers| numbers.is_sorted_by(|a, b| a < b)) else {
        return Vec::new();
    };
    let step = smallest_step(&numbers);
    let name = |at: usize| pictures[at].file_name().unwrap_or_default().display();
    let gap = |at: usize| {
        let count = ((numbers[at + 1] - numbers[at]) / step).round() - 1.0;
        let [first, last] = [numbers[at] + step, numbers[at + 1] - step].map(|number| number as f32);
        let which = if count > 1.0 { format!("slices {first} to {last} are") } else { format!("slice {first} is") };
        (count > 0.0).then(|| format!("{which} missing, between {} and {}", name(at), name(at + 1)))
    };
    (0..numbers.len() - 1).filter_map(gap).collect()
}

fn smallest_step(numbers: &[f64]) -> f64 {
    let sorted = numbers.iter().sorted_by(|a, b| a.total_cmp(b));
    sorted.tuple_windows().map(|(low, high)| high - low).fold(f64::INFINITY, f64::min)
}

/// Each picture's number, if their names differ in that alone.
fn numbers(pictures: &[PathBuf]) -> Option<Vec<f64>> {
    let names: Vec<Vec<char>> =
        pictures.iter().map(|path| Some(path.file_stem()?.to_str()?.chars().collect())).collect::<Option<_>>()?;
    let (first, shortest) = (names.first().filter(|_| names.len() > 1)?, names.iter().map(Vec::len).min()?);
    let prefix = (0..shortest).take_while(|&at| names.iter().all(|name| name[at] == first[at])).count();
    let fractions_ending =
        |&back: &usize| names.iter().all(|name| name[name.len() - back] == first[first.len() - back]);
    let suffix = (1..=shortest - prefix).take_while(fractions_ending).count();
    // The number may begin in the common part of the names: "z0.25" and "z0.5" hold 25 and 5, or decimals.
    let reading = |is_part: fn(&char) -> bool| {
        let start = prefix - first[..prefix].iter().rev().take_while(|c| is_part(c)).count();
        let end = suffix - first[first.len() - suffix..].iter().take_while(|c| is_part(c)).count();
        let number =
            |name: &Vec<char>| String::from_iter(&name[start..name.len() - end]).replace(',', ".").parse().ok();
        let numbers: Vec<f64> = names.iter().map(number).collect::<Option<_>>()?;
        Some(numbers).filter(|numbers| numbers.iter().all(|number| number.is_finite()) && smallest_step(numbers) > 0.0)
    };
    let steps_spanned = |numbers: &Vec<f64>| {
        let (low, high) = numbers.iter().copied().minmax().into_option().unwrap_or_default();
        ((high - low) / smallest_step(numbers)).round() as u64
    };
    let readings = [reading(char::is_ascii_digit), reading(|c| c.is_ascii_digit() || *c == '.')];
    readings.into_iter().flatten().min_by_key(steps_spanned)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_give_their_numbers() {
        for (names, expected) in [
            (&["s9", "s10", "s11"][..], Some(vec![9.0, 10.0, 11.0])),
            (&["z_0nm", "z_0.5nm", "z_1nm"], Some(vec![0.0, 0.5, 1.0])),
            (&["z0.25", "z0.5", "z0.75"], Some(vec![0.25, 0.5, 0.75])),
            (&["z-1", "z0", "z1"], Some(vec![-1.0, 0.0, 1.0])),
            (&["rock-1", "rock-2"], Some(vec![1.0, 2.0])),
            (&["run1.9", "run1.10", "run1.11"], Some(vec![9.0, 10.0, 11.0])),
            (&["ct2_0100", "ct2_0110"], Some(vec![100.0, 110.0])),
            (&["top", "bottom"], None),
        ] {
            let paths = names.iter().map(|name| PathBuf::from(format!("{name}.png"))).collect_vec();
            assert_eq!(numbers(&paths), expected, "{names:?}");
        }
    }
}
