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
mod probe;
mod resources;
mod scenery;
mod schedule;
mod section;
mod series;
mod shape;
mod side;
mod solid;
mod source;
mod survey;
mod syntax;
mod transport;
mod units;
mod values;
mod voxels;

pub(crate) use boundary::WALL_NAMES;
pub(crate) use continuation::Change;
pub(crate) use probe::Probe;
pub(crate) use resources::Resources;
pub(crate) use scenery::BlockScenery;
pub(crate) use schedule::{Adaptive, Cadence, Length, Output, Time};
pub(crate) use units::Unit;

use crate::error::Result;
use crate::grid::Domain;
use crate::scheme::{Model, Stepping};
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
    pub probes: Vec<Probe>,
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

    /// By the walls' numbers, whether any part of each is open.
    pub fn open_sides(&self) -> [bool; 6] {
        std::array::from_fn(|wall| self.model.conditions.iter().any(|side| side.wall == wall && side.opening.is_some()))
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
        let sections =
            ["fluid", "domain", "initial", "boundary", "solid", "forcing", "probe", "time", "solver", "output"];
        let mut root = Section::root(&source, table, &sections)?;
        let domain = root.section("domain", domain::KEYS, domain::read)?;
        let given_temperature =
            root.section("initial", initial::KEYS, |section| section.optional("temperature", values::temperature))?;
        let (named_fluid, fluid) =
            root.section("fluid", fluid::KEYS, |section| fluid::read(section, given_temperature))?;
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
                let reference = fluid::read_reference_temperature(section, initial.typical_temperature)?;
                fluid::check_heat_capacity(section, &fluid, initial.typical_temperature.unwrap_or(reference))?;
                Ok((reference, transport::read(section, named_fluid, &fluid, reference)?))
            })?;
        // Each solid's condition has the solid's own number.
        let mut conditions = Vec::new();
        for (number, solid) in solids.iter().enumerate() {
            let refuse = |(key, cause)| root.error(&format!("solid[{number}].{key}"), cause);
            conditions.push(solid.condition(&fluid, reference_temperature).map_err(refuse)?);
        }
        let walls = root.section("boundary", &WALL_NAMES, |section| {
            boundary::read(section, &domain, (&fluid, reference_temperature), &mut conditions)
        })?;
        let acceleration = root.section("forcing", &["acceleration"], |section| {
            let none = series::Timed::Constant(vec![0.0; domain.dimensions]);
            section
                .or("acceleration", none, series::timed_vector(Unit::ACCELERATION, domain.dimensions))
                .map(Into::into)
        })?;
        let mut names = Vec::new();
        let probes = root.list("probe", probe::KEYS, |section| probe::read(section, &domain, &mut names))?;
        let time = root.section("time", schedule::TIME_KEYS, schedule::read_time)?;
        if let Some(side) = conditions.iter().find(|side| side.is_open_or_moving() && time.stepping == Stepping::Split)
        {
            let cause = "the split scheme has no open sides, inlets or moving walls; set time.scheme = \"coupled\", or leave out time.step";
            return Err(root.error(&format!("boundary.{}", WALL_NAMES[side.wall]), cause));
        }
        let solver = root.section("solver", schedule::SOLVER_KEYS, |section| schedule::read_solver(section, &time))?;
        let output = root.section("output", schedule::OUTPUT_KEYS, |section| schedule::read_output(section, &time))?;
        let model = Model {
            fluid,
            shear_viscosity,
            bulk_viscosity,
            thermal_conductivity,
            reference_temperature,
            acceleration,
            conditions,
            solver,
        };
        let resolved = root.into_resolved(&sections);
        let case = Self {
            domain,
            model,
            named_fluid,
            initial,
            walls,
            solids,
            survey,
            probes,
            time,
            output,
            resolved,
            inputs: source.inputs.take(),
        };
        let influence = case.temperatures().try_for_each(|temperature| fluid.check_influence(temperature));
        influence.map_err(|cause| source.error("fluid.reference_temperature", cause))?;
        Ok(case)
    }
}
