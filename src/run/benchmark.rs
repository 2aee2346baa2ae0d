//! `meniscus benchmark`, which scripts/benchmark.py drives.

use super::simulation::Simulation;
use crate::case::{Case, Resources};
use crate::error::{Error, Result};
use crate::grid::{Grid, World};
use crate::scheme::Method;
use std::path::Path;

/// Measures the third step of a case, when its flow has begun. Returns JSON.
pub(crate) fn measure(path: &Path, overrides: &[String], folder: Option<&Path>) -> Result<String> {
    let (world, case) = (World::start()?, Case::read(path, overrides)?);
    if world.size() > 1 || case.domain.dimensions != 2 || case.domain.periodic != [false; 3] {
        return Err(Error::Input("the benchmark takes a 2D case between walls, on one rank".into()));
    }
    let grid = Grid::new(&world, &case.domain, case.open_sides(), Resources::plan(&case, 1)?.decomposition);
    let mut simulation = Simulation::<2>::new(&world, &case, grid)?;
    simulation.initialise(&world)?;
    for _ in 0..2 {
        simulation.advance().map_err(|failure| Error::Solution(failure.to_string()))?;
    }
    let Simulation { scheme, state, attempt, .. } = &mut simulation;
    let measured = match &mut scheme.method {
        Method::Split(split) => {
            split.benchmark(&scheme.problem, [state, attempt], case.time.step.unwrap_or_default(), folder)?
        }
        Method::Coupled(coupled) => coupled.benchmark(&scheme.problem, [state, attempt]),
    };
    Ok(format!("{measured:#}\n"))
}
