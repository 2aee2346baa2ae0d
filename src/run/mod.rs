//! A run from start to end: its steps, its output, and how it stops and goes on.

#[cfg(feature = "benchmark")]
pub(crate) mod benchmark;
mod budgets;
mod clock;
mod control;
mod crawl;
mod failure;
mod monitor;
mod probes;
mod progress;
mod recorder;
mod results;
mod resume;
mod simulation;
mod steady;
mod stop;
mod summary;

pub(crate) use stop::Stop;
pub(crate) use summary::Status;

use crate::case::{Case, Resources};
use crate::error::{Error, Result};
use crate::grid::{Grid, World};
use crate::io::{Folder, FolderError};
use crate::scheme::Stage;
use monitor::Monitor;
use progress::Progress;
use recorder::Recorder;
use results::Results;
use simulation::Simulation;
use std::path::PathBuf;
use summary::Summary;

pub(crate) struct Request {
    pub case: PathBuf,
    pub overrides: Vec<String>,
    pub folder: PathBuf,
    pub existing: Existing,
    pub stop: Stop,
}

/// What to do with results that the folder already holds.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Existing {
    Refuse,
    Overwrite,
    Resume,
}

/// All ranks return the same.
pub(crate) fn run(world: &World, request: &Request) -> Result<Status> {
    let folder = Folder(request.folder.clone());
    let earlier = (request.existing == Existing::Resume).then(|| resume::earlier_case(world, &folder)).flatten();
    let read = || match &earlier {
        Some(earlier) => Case::read_continuing(&request.case, &request.overrides, earlier),
        None => Case::read(&request.case, &request.overrides),
    };
    // Rank 0 keeps its own reading, which alone has seen the files.
    let original = world.on_root(read)?;
    let text = world.text_from_root(|| Ok(original.as_ref().map(Case::text).unwrap_or_default()))?;
    let case = original.map_or_else(|| Case::from_text(&text), Ok)?;
    let in_case = |error: Error| error.within(request.case.display());
    let resources = Resources::plan(&case, world.size()).map_err(in_case)?;
    world.agree(resources.check_memory(world.ranks_here())).map_err(in_case)?;
    let grid = Grid::new(world, &case.domain, case.open_sides(), resources.decomposition);
    let plan = Plan { request, folder, resources, has_checkpoint: earlier.is_some() };
    match case.domain.dimensions {
        2 => execute(world, &plan, Simulation::<2>::new(world, &case, grid).map_err(in_case)?),
        _ => execute(world, &plan, Simulation::<3>::new(world, &case, grid).map_err(in_case)?),
    }
}

struct Plan<'a> {
    request: &'a Request,
    folder: Folder,
    resources: Resources,
    has_checkpoint: bool,
}

fn execute<const D: usize>(world: &World, plan: &Plan, mut simulation: Simulation<D>) -> Result<Status> {
    let (case, Plan { request, folder, resources, .. }) = (simulation.case, plan);
    if !plan.has_checkpoint {
        simulation.initialise(world).map_err(|error| error.within(request.case.display()))?;
    }
    // Nothing has been written up to here, and the case is known to be sound.
    let results = Results::new(folder, &request.case, case);
    let _lock = world.on_root(|| results.claim(request.existing))?;
    let is_resumed = request.existing == Existing::Resume && resume::resume(world, folder, &mut simulation)?;
    if plan.has_checkpoint && !is_resumed {
        return Err(FolderError::Vanished(&folder.0).into());
    }
    if request.existing == Existing::Resume {
        let is_complete = world
            .on_root(|| results.is_complete(is_resumed.then_some(simulation.clock.step), simulation.is_steady()))?;
        if world.root_finds(|| is_complete == Some(true)) {
            log::info!("the run in {} is finished, so there is nothing to do", folder.0.display());
            return Ok(Status::Finished);
        }
    }
    let mut recorder = Recorder::open(world, &results, &simulation, is_resumed)?;
    resources.describe(case).iter().chain(&case.describe_solids()).for_each(|line| log::info!("{line}"));
    case.warnings().iter().for_each(|warning| log::warn!("{warning}"));

    let summary = Summary::start(&mut simulation);
    let ending = time_loop(&mut simulation, &mut recorder, &request.stop);
    if world.is_root() {
        request.stop.remove_file();
    }
    simulation.scheme.stopwatch.lap(Stage::Output);
    let written = summary.write(world, folder, &simulation, *ending.as_ref().unwrap_or(&Status::Failed), &request.stop);
    ending.and_then(|status| written.map(|()| status))
}

/// Steps until the run is finished, stopped or failed.
fn time_loop<const D: usize>(simulation: &mut Simulation<D>, recorder: &mut Recorder, stop: &Stop) -> Result<Status> {
    let (mut progress, mut monitor) = (Progress::start(simulation, recorder.world.is_root()), Monitor::new(simulation));
    let mut must_stop = false;
    loop {
        recorder.record(simulation)?;
        let requests = [must_stop, recorder.is_checkpoint_due(simulation), recorder.has_failed()];
        let [stops, saves, has_failed] =
            simulation.scheme.problem.block().max(requests.map(f64::from)).map(|request| request > 0.0);
        if stops || saves || has_failed || simulation.is_finished() {
            recorder.checkpoint(simulation)?;
        }
        if simulation.is_finished() {
            return Ok(Status::Finished);
        } else if stops {
            return Ok(Status::Stopped);
        }
        simulation.scheme.stopwatch.lap(Stage::Output);

        match simulation.advance() {
            Ok(failures) => monitor.inspect(simulation, failures, &progress),
            Err(failure) => return Err(recorder.record_failure(simulation, &failure)),
        }
        progress.show(simulation);
        if recorder.world.is_root() {
            stop.look_for_file();
        }
        must_stop = stop.cause().is_some();
    }
}
