//! `[initial]`: a background or a file, regions over it, and noise.

use super::Unit;
use super::shape::Shape;
use super::solids::pores::Pores;
use super::text::section::Section;
use super::text::values::{
    LARGEST_COUNT, NumberOrWord, count, molar_density, not_negative, number_or_word, padded, quantity, such_that,
    temperature, vector, word,
};
use crate::error::Result;
use crate::grid::{Domain, Point};
use crate::io::StartFile;
use crate::thermo::{FluidModel, Phase};

pub(super) const KEYS: &[&str] =
    &["molar_density", "pressure", "phase", "temperature", "velocity", "file", "noise", "seed", "region"];
const REGION_KEYS: &[&str] = &[
    "shape",
    "center",
    "radius",
    "axis",
    "lower",
    "upper",
    "molar_density",
    "pressure",
    "phase",
    "temperature",
    "velocity",
    "width",
    "wrap",
];

pub(crate) struct Initial {
    pub file: Option<StartFile>,
    pub(super) background: StartValues,
    pub(super) regions: Vec<Region>,
    pub(super) noise: f64,
    pub(super) seed: u64,
    /// The background's temperature, or the mean of a file that was inspected.
    pub typical_temperature: Option<f64>,
}

/// The values that the background or a region gives. What a region leaves out stays as it was.
#[derive(Clone, Copy, Default)]
pub(super) struct StartValues {
    pub density: Option<Density>,
    pub temperature: Option<f64>,
    pub velocity: Option<Point>,
}

/// A density, or what gives one at a cell's temperature.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Density {
    Given(f64),
    Saturated(Phase),
    AtPressure(f64, Option<Phase>),
}

impl Density {
    pub fn at(self, fluid: &FluidModel, temperature: f64) -> Result<f64> {
        match self {
            Self::Given(density) => Ok(density),
            Self::Saturated(phase) => Ok(phase.saturated_density(&fluid.saturation(temperature)?)),
            Self::AtPressure(pressure, phase) => Ok(fluid.density_at_pressure(temperature, pressure, phase)?),
        }
    }
}

pub(super) struct Region {
    pub shape: Shape,
    pub values: StartValues,
    /// Of the tanh that blends it in. `None` is the natural interface.
    pub width: Option<f64>,
    pub is_width_given: bool,
}

pub(super) fn read(
    section: &mut Section,
    domain: &Domain,
    fluid: &FluidModel,
    pores: Option<&Pores>,
) -> Result<Initial> {
    section.excludes("file", &["molar_density", "pressure", "phase", "temperature", "velocity"])?;
    let is_needed = section.source.earlier_reference_temperature.is_none();
    let file = if is_needed {
        section.file("file")?
    } else {
        section.optional("file", super::text::values::text)?.map(Into::into)
    };
    let file = file.map(StartFile);
    let background = read_values(section, domain, fluid, None)?;
    let typical_temperature = match &file {
        Some(file) if is_needed && section.source.inspects_files => {
            let is_solid = |cell| pores.is_some_and(|pores| pores.is_solid(cell));
            Some(file.inspect(domain, fluid.densest(), is_solid).map_err(|cause| section.error("file", cause))?)
        }
        Some(_) => None,
        None => {
            match [("molar_density", background.density.is_some()), ("temperature", background.temperature.is_some())]
                .into_iter()
                .find(|key| !key.1)
            {
                Some((key, _)) => return Err(section.missing(key, "; give it, or start from a `file`")),
                None => background.temperature,
            }
        }
    };
    let noise = section.or(
        "noise",
        0.0,
        such_that(Unit::NONE, "from 0 up to, but not, 1", |noise| (0.0..1.0).contains(&noise)),
    )?;
    let seed = section.or("seed", 0, count(0, LARGEST_COUNT))?;
    let regions = section.list("region", REGION_KEYS, |region| {
        let (shape, values) = (Shape::read(region, domain)?, read_values(region, domain, fluid, typical_temperature)?);
        if values.density.is_none() && values.temperature.is_none() && values.velocity.is_none() {
            return Err(region
                .own_error("this region sets nothing; give a molar_density, a pressure, a temperature or a velocity"));
        }
        let width = match region.or(
            "width",
            NumberOrWord::Number(0.0),
            number_or_word(not_negative(Unit::LENGTH), &["equilibrium"]),
        )? {
            NumberOrWord::Number(width) if width > super::domain::LARGEST_EXTENT => {
                return Err(region
                    .error("width", format!("bare numbers are metres; write \"{width} nm\" if you mean nanometres")));
            }
            NumberOrWord::Number(width) => Some(width),
            NumberOrWord::Word(_) => {
                let at = values.temperature.or(typical_temperature);
                at.map(|at| fluid.saturation(at)).transpose().map_err(|cause| region.error("width", cause))?;
                None
            }
        };
        Ok(Region { shape, values, width, is_width_given: region.has("width") })
    })?;
    Ok(Initial { file, background, regions, noise, seed, typical_temperature })
}

/// `beneath` is the temperature where the table gives none.
fn read_values(
    section: &mut Section,
    domain: &Domain,
    fluid: &FluidModel,
    beneath: Option<f64>,
) -> Result<StartValues> {
    section.excludes("molar_density", &["pressure", "phase"])?;
    let given = section.optional("molar_density", number_or_word(molar_density(fluid), &Phase::NAMES))?;
    let pressure = section.optional("pressure", quantity(Unit::PRESSURE))?;
    let phase = section.optional("phase", word(&Phase::NAMES))?.map(Phase::named);
    let (key, density) = match (given, pressure) {
        (Some(NumberOrWord::Number(density)), _) => ("molar_density", Some(Density::Given(density))),
        (Some(NumberOrWord::Word(name)), _) => ("molar_density", Some(Density::Saturated(Phase::named(name)))),
        (None, Some(pressure)) => ("pressure", Some(Density::AtPressure(pressure, phase))),
        (None, None) => ("phase", phase.map(Density::Saturated)),
    };
    let values = StartValues {
        density,
        temperature: section.optional("temperature", temperature)?,
        velocity: section.optional("velocity", vector(Unit::VELOCITY, domain.dimensions))?.map(padded),
    };
    if let (Some(density), Some(at)) = (density, values.temperature.or(beneath)) {
        let remedy = if pressure.is_none() { "; give the density as a number, or a pressure" } else { "" };
        density.at(fluid, at).map_err(|cause| section.error(key, format!("{cause}{remedy}")))?;
    }
    Ok(values)
}
