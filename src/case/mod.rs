//! From a TOML file to a validated case. Every check of the user's input is here.

mod advice;
mod boundary;
mod continuation;
mod domain;
mod fluid;
mod initial;
#[cfg(test)]
mod mangled;
mod overrides;
mod painter;
mod resources;
mod scenery;
mod schedule;
mod section;
mod shape;
mod solid;
mod source;
mod syntax;
mod units;
mod values;

pub(crate) use boundary::WALL_NAMES;
pub(crate) use continuation::Change;
pub(crate) use painter::Painter;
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

pub(crate) struct Case {
    pub domain: Domain,
    pub model: Model,
    /// The built-in fluid that the case starts from.
    pub named_fluid: Option<&'static Entry>,
    pub initial: initial::Initial,
    walls: Vec<boundary::Wall>,
    solids: Vec<solid::Solid>,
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
        Self::from_source(Source::read(path, overrides)?)?.with_files_checked(path)
    }

    fn with_files_checked(self, path: &Path) -> Result<Self> {
        self.solids.iter().try_for_each(solid::Solid::check_files).map_err(|error| error.within(path.display()))?;
        Ok(self)
    }

    /// The case whose `text` this is. It opens no file that the case names.
    pub fn from_text(text: &str) -> Result<Self> {
        Self::from_source(Source::resolved(text)?)
    }

    pub fn text(&self) -> String {
        self.resolved.to_string()
    }

    fn from_source((source, table): (Source, toml::Table)) -> Result<Self> {
        let sections = ["fluid", "domain", "initial", "boundary", "solid", "forcing", "time", "solver", "output"];
        let mut root = Section::root(&source, table, &sections)?;
        let domain = root.section("domain", domain::KEYS, domain::read)?;
        let (named_fluid, fluid) = root.section("fluid", fluid::KEYS, fluid::read_constants)?;
        let initial = root.section("initial", initial::KEYS, |section| initial::read(section, &domain, &fluid))?;
        let (reference_temperature, [shear_viscosity, bulk_viscosity, thermal_conductivity]) =
            root.section("fluid", fluid::KEYS, |section| {
                fluid::read_transport(section, &fluid, initial.typical_temperature)
            })?;
        let phases = fluid.saturation(reference_temperature);
        let walls = root.section("boundary", &WALL_NAMES, |section| boundary::read(section, &domain, &phases))?;
        let solids = root.list("solid", solid::KEYS, |section| solid::read(section, &domain, &phases))?;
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
            time,
            output,
            resolved,
            inputs: source.inputs.take(),
        })
    }
}
