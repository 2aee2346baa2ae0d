//! From a TOML file to a validated case. Every check of the user's input is here.

mod advice;
mod boundary;
mod census;
mod continuation;
mod domain;
mod fluid;
#[cfg(test)]
mod fuzz;
mod initial;
mod keys;
mod missing;
mod overrides;
mod painter;
mod pores;
mod resources;
mod scenery;
mod schedule;
mod section;
mod shape;
mod solid;
mod source;
mod survey;
mod syntax;
mod units;
mod values;
mod voxels;

pub(crate) use boundary::WALL_NAMES;
pub(crate) use continuation::Change;
pub(crate) use resources::Resources;
pub(crate) use scenery::BlockScenery;
pub(crate) use schedule::{Adaptive, Cadence, Length, Output, Time};
pub(crate) use units::Unit;

use crate::error::Result;
use crate::grid::Domain;
use crate::scheme::Model;
use crate::thermo::Entry;
use section::Section;
use source::Source;
use std::path::{Path, PathBuf};
use survey::Survey;

pub(crate) struct Case {
    pub domain: Domain,
    pub model: Model,
    /// The built-in fluid that the case starts from.
    pub named_fluid: Option<&'static Entry>,
    pub initial: initial::Initial,
    walls: Vec<boundary::Wall>,
    solids: Vec<solid::Solid>,
    /// Empty for a case that was read from its resolved text.
    survey: Survey,
    pub time: Time,
    pub output: Output,
    /// Every key in SI units, with defaults and overrides filled in and paths made absolute.
    pub resolved: toml::Table,
    /// The files that the case names.
    pub inputs: Vec<PathBuf>,
}

impl Case {
    /// Reads a case with its `--set` overrides, and checks the files that it names.
    pub fn read(path: &Path, overrides: &[String]) -> Result<Self> {
        Self::from_source(Source::read(path, overrides)?)
    }

    /// The same, with a map of the pores.
    pub fn read_thoroughly(path: &Path, overrides: &[String]) -> Result<Self> {
        let (mut source, table) = Source::read(path, overrides)?;
        source.maps_pores = true;
        Self::from_source((source, table))
    }

    /// What the scans hold, and how the pores connect.
    pub fn describe_solids(&self) -> Vec<String> {
        self.survey.describe(&self.domain)
    }

    /// The error for solids that leave no fluid.
    pub fn no_fluid(&self) -> crate::error::Error {
        self.survey.no_fluid(&self.domain)
    }

    /// The case whose `text` this is. It opens no file that the case names.
    pub fn from_text(text: &str) -> Result<Self> {
        Self::from_source(Source::resolved(text)?)
    }

    pub fn text(&self) -> String {
        // The library writes 1e-13 with all its zeros.
        let (long, mut text, mut copied) = (self.resolved.to_string(), String::new(), 0);
        for span in source::float_spans(&long) {
            let short = long[span.clone()].parse().map(|number| Unit::NONE.show(number));
            if let Some(short) = short.ok().filter(|short| short.contains('e')) {
                text.extend([&long[copied..span.start], &short]);
                copied = span.end;
            }
        }
        text + &long[copied..]
    }

    fn from_source((source, table): (Source, toml::Table)) -> Result<Self> {
        let sections = ["fluid", "domain", "initial", "boundary", "solid", "forcing", "time", "solver", "output"];
        let mut root = Section::root(&source, table, &sections)?;
        let domain = root.section("domain", domain::KEYS, domain::read)?;
        let (named_fluid, fluid) = root.section("fluid", fluid::KEYS, fluid::read_constants)?;
        let solids = root.list("solid", solid::KEYS, |section| solid::read(section, &domain))?;
        let survey = match source.inspects_files {
            true => Survey::take(&domain, &solids, source.maps_pores || root.has_within("initial", "file"))
                .map_err(|error| error.within(&source.name))?,
            false => Survey::default(),
        };
        let initial = root.section("initial", initial::KEYS, |section| {
            initial::read(section, &domain, &fluid, survey.pores.as_ref())
        })?;
        let (reference_temperature, [shear_viscosity, bulk_viscosity, thermal_conductivity]) =
            root.section("fluid", fluid::KEYS, |section| {
                fluid::read_transport(section, &fluid, initial.typical_temperature)
            })?;
        let phases = fluid.saturation(reference_temperature);
        let walls = root.section("boundary", &WALL_NAMES, |section| boundary::read(section, &domain, &phases))?;
        for (number, solid) in solids.iter().enumerate() {
            boundary::check_wetting(solid.wetting, &phases)
                .map_err(|cause| root.error(&format!("solid[{number}].contact_angle"), cause))?;
        }
        let acceleration = root.section("forcing", &["acceleration"], |section| {
            let none = vec![0.0; domain.dimensions];
            section.or("acceleration", none, values::vector(Unit::ACCELERATION, domain.dimensions)).map(values::padded)
        })?;
        let time = root.section("time", schedule::TIME_KEYS, schedule::read_time)?;
        let solver = root.section("solver", schedule::SOLVER_KEYS, |section| schedule::read_solver(section, &time))?;
        let output = root.section("output", schedule::OUTPUT_KEYS, |section| schedule::read_output(section, &time))?;
        let model = Model {
            fluid,
            shear_viscosity,
            bulk_viscosity,
            thermal_conductivity,
            reference_temperature,
            acceleration,
            solver,
        };
        let resolved = root.into_resolved(&sections);
        Ok(Self {
            domain,
            model,
            named_fluid,
            initial,
            walls,
            solids,
            survey,
            time,
            output,
            resolved,
            inputs: source.inputs.take(),
        })
    }
}
