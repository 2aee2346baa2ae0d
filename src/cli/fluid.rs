//! `meniscus fluid`.

use crate::case::{Case, Unit};
use crate::error::{Error, Result};
use crate::thermo::{Entry, Fluid, LIBRARY};
use itertools::Itertools;
use serde_json::{Map, Value, json};
use std::path::Path;

const UNITS: [(&str, &str); 20] = [
    ("molar_mass", "kg/mol"),
    ("critical_temperature", "K"),
    ("critical_pressure", "Pa"),
    ("heat_capacity", "J/(mol K), by powers of T"),
    ("heat_capacity_range", "K"),
    ("temperature", "K"),
    ("saturation_pressure", "Pa"),
    ("liquid_molar_density", "mol/m³"),
    ("vapour_molar_density", "mol/m³"),
    ("latent_heat", "J/mol"),
    ("surface_tension", "N/m"),
    ("interface_thickness", "m"),
    ("influence_parameter", "J m⁵/mol²"),
    ("molar_density", "mol/m³"),
    ("pressure", "Pa"),
    ("internal_energy", "J/mol"),
    ("entropy", "J/(mol K)"),
    ("chemical_potential", "J/mol"),
    ("isochoric_heat_capacity", "J/(mol K)"),
    ("sound_speed", "m/s"),
];

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// A name, alias or formula, or a case file
    name: Option<String>,
    /// Add the coexisting phases and their interface at this temperature, in K or with a unit
    #[arg(short, long, value_name = "T", requires = "name", allow_hyphen_values = true, value_parser = |text: &str| Unit::TEMPERATURE.read(text))]
    temperature: Option<f64>,
    /// Add the uniform state at this density, in mol/m³ or with a unit
    #[arg(long, value_name = "N", requires = "temperature", allow_hyphen_values = true, value_parser = |text: &str| Unit::MOLAR_DENSITY.read(text))]
    molar_density: Option<f64>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

pub(super) fn describe(arguments: &Arguments) -> Result<String> {
    let Some(name) = &arguments.name else {
        return Ok(if arguments.json {
            format!("{:#}\n", json!({ "fluids": Fluid::names().collect_vec() }))
        } else {
            list()
        });
    };
    let (entry, fluid) = match Entry::find(name) {
        Ok(entry) => (Some(entry), Fluid::named(name)?),
        Err(_) if Path::new(name).exists() || name.ends_with(".toml") => {
            let case = Case::read(Path::new(name), &[])?;
            (case.named_fluid, Fluid(case.model.fluid))
        }
        Err(unknown) => return Err(unknown),
    };
    let properties = properties(entry, &fluid, arguments)?;
    Ok(if arguments.json {
        format!("{:#}\n", Value::Object(properties))
    } else {
        properties.iter().map(line).collect()
    })
}

fn properties(entry: Option<&Entry>, fluid: &Fluid, arguments: &Arguments) -> Result<Map<String, Value>> {
    let constants = &fluid.0.constants;
    let mut parts = Vec::from_iter(entry.map(|entry| json!({ "name": entry.name, "formula": entry.formula })));
    parts.push(json!({
        "molar_mass": constants.molar_mass,
        "critical_temperature": constants.critical_temperature,
        "critical_pressure": constants.critical_pressure,
        "acentric_factor": constants.acentric_factor,
        "heat_capacity": constants.heat_capacity,
    }));
    parts.extend(entry.map(|entry| json!({ "heat_capacity_range": [entry.cp_min_temperature, entry.cp_max_temperature], "source": entry.source })));
    if let Some(temperature) = arguments.temperature {
        parts.push(json!({ "temperature": temperature }));
        let state = arguments
            .molar_density
            .map(|n| Ok::<_, Error>([json!({ "molar_density": n }), json!(fluid.state(n, temperature)?)]))
            .transpose()?;
        match fluid.saturation(temperature) {
            Ok(phases) => parts.extend([json!(phases), json!(fluid.interface(temperature)?)]),
            // A uniform state needs no second phase.
            Err(_) if state.is_some() => {
                parts.push(json!({ "influence_parameter": fluid.0.at(temperature).influence.value }))
            }
            Err(one_phase) => return Err(one_phase),
        }
        parts.extend(state.into_iter().flatten());
    }
    Ok(parts.iter().filter_map(Value::as_object).flatten().map(|(key, value)| (key.clone(), value.clone())).collect())
}

fn line((key, value): (&String, &Value)) -> String {
    let unit = UNITS.iter().find(|known| known.0 == key && !value.is_null()).map_or("", |known| known.1);
    format!("{:<26}{}\n", key.replace('_', " "), format!("{} {unit}", show(value)).trim_end())
}

/// Numbers get seven digits.
fn show(value: &Value) -> String {
    match value {
        Value::Array(values) => values.iter().map(show).join(", "),
        Value::String(text) => text.clone(),
        other => other
            .as_f64()
            .and_then(|number| format!("{number:.6e}").parse().ok())
            .map_or("none".into(), |number| Unit::NONE.show(number)),
    }
}

fn list() -> String {
    let row = |[name, formula, temperature, pressure, aliases]: [&str; 5]| {
        format!("{name:<18}{formula:<9}{temperature:>8}{pressure:>11}   {aliases}\n")
    };
    let rows = LIBRARY.iter().map(|entry| {
        let constants = entry.constants();
        let (temperature, pressure) =
            (format!("{:.2}", constants.critical_temperature), format!("{:.2}", constants.critical_pressure / 1e5));
        row([&entry.name, &entry.formula, &temperature, &pressure, &entry.aliases().join(", ")])
    });
    row(["name", "formula", "T_c (K)", "p_c (bar)", "aliases"]) + &rows.collect::<String>()
}
