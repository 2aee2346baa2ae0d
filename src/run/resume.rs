//! What a checkpoint holds of a run, and the way back from it.

use super::clock::Clock;
use super::control::Control;
use super::ledger::Ledger;
use super::simulation::Simulation;
use super::summary::Summary;
use crate::error::{Error, FileContext, Result};
use crate::grid::World;
use crate::io::{Checkpoint, Contents, Folder};
use crate::scheme::Setting;
use serde::{Deserialize, Serialize};
use std::path::Path;

/// Part of the checkpoint's format: a new member needs a default.
#[derive(Serialize, Deserialize)]
struct Position {
    clock: Clock,
    control: Control,
    ledger: Ledger,
    first_change: f64,
    wall_energy: f64,
    solids: u64,
}

pub(super) fn save<const D: usize>(world: &World, folder: &Folder, simulation: &mut Simulation<D>) -> Result<()> {
    let Simulation { case, scheme, state, clock, control, ledger, .. } = simulation;
    let solids = fingerprint_solids(world, &scheme.setting);
    let position = Position {
        clock: *clock,
        control: *control,
        ledger: *ledger,
        first_change: scheme.iterate.first_change,
        wall_energy: state.totals.wall_energy,
        solids,
    };
    let checkpoint =
        Checkpoint { case: case.text(), progress: serde_json::to_string(&position).doing("write in", &folder.0)? };
    checkpoint.write(
        world,
        folder,
        Contents::of(&scheme.setting.grid, state, &mut scheme.iterate),
        (clock.step, clock.time),
    )
}

/// Where the solids are and how much heat they store, on which the stored energy depends.
fn fingerprint_solids<const D: usize>(world: &World, setting: &Setting<D>) -> u64 {
    let of_fluid = Contents::fingerprint(world, &setting.grid, &setting.medium.fluid);
    of_fluid
        ^ setting.medium.solid_heat_capacities().map_or(0, |field| Contents::fingerprint(world, &setting.grid, field))
}

/// Takes up the newest sound checkpoint, and tells whether there was any.
pub(super) fn resume<const D: usize>(world: &World, folder: &Folder, simulation: &mut Simulation<D>) -> Result<bool> {
    let mut damaged: Vec<(&str, String)> = Vec::new();
    for name in ["checkpoint.h5", "checkpoint.previous.h5"] {
        let path = folder.file(name);
        if !world.root_finds(|| path.exists()) {
            continue;
        }
        match load(world, &path, simulation) {
            Err(Error::Storage(damage)) => damaged.push((name, damage)),
            Err(refusal) => return Err(refusal.within(path.display())),
            Ok(()) => {
                for (name, damage) in damaged {
                    log::warn!("{name} is damaged ({damage}), so the run goes on from the checkpoint before it");
                    // Otherwise the next checkpoint would keep it in place of the sound one.
                    world.on_root(|| {
                        std::fs::rename(folder.file(name), folder.file("checkpoint.damaged.h5"))
                            .doing("rename", &folder.file(name))
                    })?;
                }
                log::info!("found step {} in {}", simulation.clock.step, path.display());
                return Ok(true);
            }
        }
    }
    match damaged.into_iter().map(|(_, damage)| damage).reduce(|first, second| format!("{first}; {second}")) {
        Some(damage) => Err(Error::Storage(format!(
            "no checkpoint is sound: {damage}. Restore one, or start again with --overwrite"
        ))),
        None => Ok(false),
    }
}

fn load<const D: usize>(world: &World, path: &Path, simulation: &mut Simulation<D>) -> Result<()> {
    let checkpoint = Checkpoint::open(world, path)?;
    let Simulation { case, scheme, state, .. } = simulation;
    case.check_continues(&checkpoint.case)?;
    let mut position: Position = serde_json::from_str(&checkpoint.progress).doing("read", path)?;
    if position.solids != fingerprint_solids(world, &scheme.setting) {
        return Err(Error::Input(
            "a run cannot go on with other solids: their cells or their heat capacities differ".into(),
        ));
    }
    Contents::of(&scheme.setting.grid, state, &mut scheme.iterate).load(world, path)?;
    scheme.iterate.first_change = position.first_change;
    state.restore(&scheme.setting).doing("read", path)?;
    // On other ranks the same walls give the same sum but for round-off.
    let (before, now) = (position.wall_energy, state.totals.wall_energy);
    if (now - before).abs() > 1e-13 * before.abs() {
        position.ledger.enter_work(now - before);
    }
    (simulation.clock, simulation.control, simulation.ledger) = (position.clock, position.control, position.ledger);
    Ok(())
}

/// Whether the folder holds the whole run already.
pub(super) fn is_complete<const D: usize>(
    world: &World,
    folder: &Folder,
    simulation: &Simulation<D>,
    is_resumed: bool,
) -> Result<bool> {
    if is_resumed {
        return Ok(simulation.is_finished()
            && world.root_finds(|| Summary::finished_at(folder) == Some(simulation.clock.step)));
    }
    // Users delete the checkpoints of finished runs to save room. That must not cost the results.
    let is_finished = world.root_finds(|| Summary::finished_at(folder).is_some());
    let holds_this_case =
        |name| std::fs::read_to_string(folder.file(name)).is_ok_and(|text| text == simulation.case.text());
    if is_finished && !world.root_finds(|| ["case.toml", "case.resolved.toml"].into_iter().any(holds_this_case)) {
        return Err(Error::Input(format!(
            "{} holds a finished run with no checkpoint to go on from; pass --overwrite to replace it",
            folder.0.display()
        )));
    }
    Ok(is_finished)
}
