//! `--set KEY=VALUE`.

use super::keys::{joined, lower_case_keys, usual_key};
use crate::error::{Error, Result};
use toml::{Table, Value};

/// Setting the second key in a section that starts with the first drops the keys that follow.
const EXCLUSIONS: [(&str, &str, &[&str]); 27] = [
    ("time", "steps", &["end"]),
    ("time", "end", &["steps"]),
    ("boundary", "temperature", &["heat_flux"]),
    ("boundary", "heat_flux", &["temperature"]),
    ("output", "fields_every", &["fields_interval"]),
    ("output", "fields_interval", &["fields_every"]),
    ("solid", "temperature", &["thermal_conductivity", "volumetric_heat_capacity"]),
    ("solid", "thermal_conductivity", &["temperature"]),
    ("solid", "volumetric_heat_capacity", &["temperature"]),
    ("solid", "image", &["voxels", "voxel_counts", "voxel_type", "byte_order", "data_file", "mask", "dataset"]),
    ("solid", "voxels", &["image", "data_file", "mask", "dataset"]),
    ("solid", "mask", &["image", "voxels", "voxel_counts", "voxel_type", "byte_order", "data_file"]),
    ("initial", "file", &["molar_density", "pressure", "phase", "temperature", "velocity"]),
    ("initial", "molar_density", &["file", "pressure", "phase"]),
    ("initial", "pressure", &["file", "molar_density"]),
    ("initial", "phase", &["file", "molar_density"]),
    ("boundary", "pressure", &["molar_density"]),
    ("boundary", "molar_density", &["pressure", "phase"]),
    ("boundary", "phase", &["molar_density"]),
    ("initial", "temperature", &["file"]),
    ("initial", "velocity", &["file"]),
    ("boundary", "slip", &["slip_length"]),
    ("boundary", "slip_length", &["slip"]),
    ("boundary", "contact_angle", &["adsorption_energy"]),
    ("boundary", "adsorption_energy", &["contact_angle"]),
    ("solid", "contact_angle", &["adsorption_energy"]),
    ("solid", "adsorption_energy", &["contact_angle"]),
];

/// Applies one setting, and returns its key's dotted path.
pub(crate) fn apply(case: &mut Table, setting: &str) -> Result<String> {
    let refuse = |cause: String| Error::Input(format!("--set {setting}: {cause}"));
    let (key, text) =
        setting.split_once('=').ok_or_else(|| refuse("write KEY=VALUE, such as time.steps=100".into()))?;
    let key = key.trim().replace('[', ".").replace(']', "");
    let steps: Vec<String> = key.split('.').map(usual_key).collect();
    let steps: Vec<&str> = steps.iter().map(String::as_str).collect();
    if steps.contains(&"") || steps.len() > 8 {
        return Err(refuse("the key must be a dotted path, such as time.steps or initial.region[0].radius".into()));
    }
    let mut root = Value::Table(std::mem::take(case));
    let (mut place, mut path) = (&mut root, String::new());
    for (depth, &step) in steps.iter().enumerate() {
        place = match place {
            Value::Table(table) => {
                let excluded =
                    EXCLUSIONS.iter().filter(|rule| (rule.0, rule.1) == (steps[0], step) && depth + 1 == steps.len());
                for &other in excluded.flat_map(|rule| rule.2) {
                    table.remove(other);
                }
                path = joined(&path, step);
                table.entry(step).or_insert(Table::new().into())
            }
            Value::Array(items) => {
                let count = items.len();
                let item = step.parse().ok().and_then(|index: usize| items.get_mut(index));
                let item = item.ok_or_else(|| {
                    refuse(format!("{path} is a list of {count}; name an entry by its number from 0, as in {path}[0]"))
                })?;
                path = format!("{path}[{step}]");
                item
            }
            _ => return Err(refuse(format!("{path} is a single value, with no keys inside"))),
        };
    }
    *place = read_value(text.trim()).map_err(refuse)?;
    if let Value::Table(table) = root {
        *case = lower_case_keys(table).map_err(|key| refuse(format!("`{key}` is given twice")))?;
    }
    Ok(path)
}

/// A file's `scheme = "split"` gives way to overrides that ask for what only the coupled step can do.
/// A resolved case always names its scheme, and must still take such overrides.
pub(crate) fn release_scheme(case: &mut Table, overridden: &[String]) {
    let is_set = |key: &str| overridden.iter().any(|path| path == key);
    if let Some(time) = case.get_mut("time").and_then(Value::as_table_mut)
        && time.get("scheme").and_then(Value::as_str) == Some("split")
        && (is_set("time.adaptive") || is_set("time.order"))
        && !(is_set("time") || is_set("time.scheme"))
    {
        time.remove("scheme");
    }
}

/// A TOML value, or else a bare word as a string.
fn read_value(text: &str) -> Result<Value, String> {
    match text.parse() {
        Ok(value) => Ok(value),
        Err(error) if text.starts_with(['[', '{', '"']) => Err(format!(
            "this is no TOML value: {}; in a list, words and units need quotes, as in [\"16 nm\", 0]",
            toml::de::Error::message(&error)
        )),
        Err(_) => Ok(text.into()),
    }
}
