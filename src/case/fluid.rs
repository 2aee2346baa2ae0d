//! `[fluid]`.

use super::Unit;
use super::section::Section;
use super::values::{list, list_of, not_negative, positive, quantity, such_that, temperature, text};
use crate::error::Result;
use crate::scheme::Property;
use crate::thermo::{Constants, Entry, PAPER_REFERENCE_ENERGY, PengRobinson};
use serde::Serialize;
use toml::Value;

pub(super) const KEYS: &[&str] = &[
    "name",
    "molar_mass",
    "critical_temperature",
    "critical_pressure",
    "acentric_factor",
    "heat_capacity",
    "reference_energy",
    "reference_entropy",
    "reference_temperature",
    "shear_viscosity",
    "bulk_viscosity",
    "thermal_conductivity",
];
const PROPERTY_KEYS: &[&str] = &["vapour", "vapor", "liquid", "molar_density", "temperature", "values"];

pub(super) fn read_constants(section: &mut Section) -> Result<(Option<&'static Entry>, PengRobinson)> {
    // A fluid that gives all its constants may call itself anything.
    let is_complete = KEYS[1..6].iter().all(|key| section.has(key));
    let entry = match section.optional("name", text)?.map(|name| Entry::find(&name)) {
        Some(Err(unknown)) if !is_complete => return Err(section.error("name", unknown)),
        found => found.and_then(Result::ok),
    };
    if let Some(entry) = entry {
        section.record("name", &entry.name)?;
    }
    let known = entry.map(Entry::constants);
    let acentric_factor = such_that(Unit::NONE, "between -0.5 and 2", |w| (-0.5..=2.0).contains(&w));
    let cubic =
        constant(section, "heat_capacity", known.map(|k| k.heat_capacity.to_vec()), list_of(4, quantity(Unit::NONE)));
    let constants = Constants {
        molar_mass: constant(section, "molar_mass", known.map(|k| k.molar_mass), molar_mass)?,
        critical_temperature: constant(
            section,
            "critical_temperature",
            known.map(|k| k.critical_temperature),
            temperature,
        )?,
        critical_pressure: constant(
            section,
            "critical_pressure",
            known.map(|k| k.critical_pressure),
            critical_pressure,
        )?,
        acentric_factor: constant(section, "acentric_factor", known.map(|k| k.acentric_factor), acentric_factor)?,
        heat_capacity: cubic.map(|terms| [0, 1, 2, 3].map(|power| terms[power]))?,
        reference_energy: section.or("reference_energy", PAPER_REFERENCE_ENERGY, quantity(Unit::MOLAR_ENERGY))?,
        reference_entropy: section.or("reference_entropy", 0.0, quantity(Unit::MOLAR_ENTROPY))?,
    };
    Ok((entry, PengRobinson::new(constants)))
}

fn constant<T: Serialize>(
    section: &mut Section,
    key: &str,
    known: Option<T>,
    read: impl Fn(&Value) -> Result<T, String>,
) -> Result<T> {
    match known {
        Some(known) => section.or(key, known, read),
        None => section
            .optional(key, read)?
            .ok_or_else(|| section.missing(key, "; give it, or the `name` of a built-in fluid")),
    }
}

fn molar_mass(value: &Value) -> Result<f64, String> {
    match positive(Unit::MOLAR_MASS)(value)? {
        mass if mass > 1.5 => {
            Err(format!("{mass} kg/mol is heavier than any fluid's molecule; write \"{mass} g/mol\" if you mean that"))
        }
        mass => Ok(mass),
    }
}

fn critical_pressure(value: &Value) -> Result<f64, String> {
    match positive(Unit::PRESSURE)(value)? {
        pressure if pressure < 5e4 => Err(format!(
            "{pressure} Pa is lower than any fluid's; write \"{pressure} bar\" or \"{pressure} MPa\" if you mean that"
        )),
        pressure => Ok(pressure),
    }
}

/// A larger value would overflow the single precision of the linear solves.
fn transport(unit: Unit) -> impl Fn(&Value) -> Result<f64, String> + Copy {
    such_that(unit, "zero or more, and under 1e30", |value| (0.0..1e30).contains(&value))
}

/// The reference temperature, then η, ξ and Θ.
pub(super) fn read_transport(
    section: &mut Section,
    fluid: &PengRobinson,
    starting_temperature: Option<f64>,
) -> Result<(f64, [Property; 3])> {
    let reference = constant(
        section,
        "reference_temperature",
        section.source.earlier_reference_temperature.or(starting_temperature),
        temperature,
    )?;
    let heat_capacity = fluid.at(starting_temperature.unwrap_or(reference)).ideal_heat_capacity();
    if heat_capacity <= 0.0 {
        let cause = format!(
            "c_p − R is {heat_capacity:.3} J/(mol K) at the starting temperature, and must be positive; the cubic gives c_p in J/(mol K)"
        );
        return Err(section.error("heat_capacity", cause));
    }
    let mut property = |key: &str, unit: Unit| match section.has_table(key) {
        true => section.section(key, PROPERTY_KEYS, |table| read_property(table, unit, fluid, reference)),
        false => section.required(key, transport(unit)).map(Property::constant),
    };
    let shear = property("shear_viscosity", Unit::VISCOSITY)?;
    let bulk = property("bulk_viscosity", Unit::VISCOSITY)?;
    Ok((reference, [shear, bulk, property("thermal_conductivity", Unit::CONDUCTIVITY)?]))
}

fn read_property(section: &mut Section, unit: Unit, fluid: &PengRobinson, reference: f64) -> Result<Property> {
    if PROPERTY_KEYS[..3].iter().any(|key| section.has(key)) {
        let vapour_key = if section.has("vapor") { "vapor" } else { "vapour" };
        section.excludes(vapour_key, &["vapour", "molar_density", "temperature", "values"])?;
        let values = vec![
            vec![section.required(vapour_key, transport(unit))?],
            vec![section.required("liquid", transport(unit))?],
        ];
        let phases = fluid
            .saturation(reference)
            .map_err(|cause| section.own_error(format!("{cause}; set fluid.reference_temperature")))?;
        return Ok(Property {
            densities: vec![phases.vapour_molar_density, phases.liquid_molar_density],
            temperatures: vec![reference],
            values,
        });
    }
    let densities = section.optional("molar_density", rising(Unit::MOLAR_DENSITY))?;
    let temperatures = section.optional("temperature", rising(Unit::TEMPERATURE))?;
    let row = |knots: &[f64]| list_of(knots.len(), transport(unit));
    let values = match (&densities, &temperatures) {
        (Some(densities), Some(temperatures)) => section.required("values", |value| {
            list_of(densities.len(), row(temperatures))(value).map_err(|cause| {
                format!("{cause} (there is a row for each molar density, with a value for each temperature)")
            })
        })?,
        (Some(densities), None) => {
            section.required("values", row(densities))?.into_iter().map(|value| vec![value]).collect()
        }
        (None, Some(temperatures)) => vec![section.required("values", row(temperatures))?],
        (None, None) => {
            return Err(section.own_error("give `vapour` and `liquid`, or `molar_density`, `temperature` and `values`"));
        }
    };
    Ok(Property { densities: densities.unwrap_or(vec![0.0]), temperatures: temperatures.unwrap_or(vec![0.0]), values })
}

fn rising(unit: Unit) -> impl Fn(&Value) -> Result<Vec<f64>, String> {
    move |value| {
        let knots = list(not_negative(unit))(value)?;
        let rises = !knots.is_empty() && knots.is_sorted_by(|a, b| a < b);
        if rises { Ok(knots) } else { Err("must be a list in which each value is above the one before".into()) }
    }
}
