//! `[time]`, `[solver]` and `[output]`.

use super::Unit;
use super::text::section::Section;
use super::text::values::{LARGEST_COUNT, count, flag, list, positive, such_that, word};
use crate::error::Result;
use crate::io::SnapshotOptions;
use crate::scheme::{Advection, Solver, SplitPreconditioner, Stepping};
use toml::Value;

pub(super) const TIME_KEYS: &[&str] =
    &["scheme", "step", "steps", "end", "adaptive", "accuracy", "max_step", "order", "steady", "transient"];
pub(super) const SOLVER_KEYS: &[&str] = &["advection", "tolerance", "max_iterations", "preconditioner"];
pub(super) const OUTPUT_KEYS: &[&str] = &[
    "fields_every",
    "fields_interval",
    "fields",
    "precision",
    "compression",
    "history_every",
    "checkpoint_every",
    "checkpoint_wall_time",
];

/// No physics of a continuum is faster than this, in seconds.
const SMALLEST_STEP: f64 = 1e-20;
/// A bare number under this one is surely meant as seconds.
const LEAST_MISTAKEN_NUMBER: f64 = 1.000_001e-3;
/// By default a run is cut into this many parts by snapshots.
const PARTS: u64 = 20;
/// The length of a run that names only `steady`.
const MOST_STEPS_TO_STEADY: u64 = 1_000_000;

#[derive(Clone, Copy)]
pub(crate) struct Time {
    /// The fixed step, or the first one to try.
    pub step: Option<f64>,
    pub length: Length,
    pub adaptive: Option<Adaptive>,
    pub stepping: Stepping,
    /// The fraction by which a steady run may still change.
    pub steady: Option<f64>,
    /// Whether the way to a steady state matters too.
    pub is_transient: bool,
}

#[derive(Clone, Copy)]
pub(crate) enum Length {
    Steps(u64),
    End(f64),
}

#[derive(Clone, Copy)]
pub(crate) struct Adaptive {
    pub order: usize,
    pub accuracy: f64,
    pub max_step: f64,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Interval {
    Never,
    Steps(u64),
    Seconds(f64),
}

pub(crate) struct Output {
    pub snapshots: Interval,
    pub snapshot_options: SnapshotOptions,
    pub history_every: u64,
    /// Zero leaves checkpoints to the wall clock.
    pub checkpoint_every: u64,
    pub checkpoint_wall_time: f64,
}

/// Reads a time, and refuses a bare number that is `longest` or more. The same time with a unit is taken at its word.
fn read_duration(section: &mut Section, key: &str, longest: f64, likely_unit: &str) -> Result<Option<f64>> {
    let is_bare = section.given(key).is_some_and(|value| !value.is_str());
    let time = match key {
        "end" => section.optional(key, positive(Unit::TIME))?,
        _ => section.optional(key, such_that(Unit::TIME, "at least 1e-20 s", |step| step >= SMALLEST_STEP))?,
    };
    match time {
        Some(time) if time >= longest && is_bare => Err(section.error(
            key,
            format!(
                "{time} s is far too long for this case; bare numbers are seconds, so write \"{time} {likely_unit}\" if \
                 you mean that, or else \"{time} s\""
            ),
        )),
        // The resolved case must read the same again.
        Some(time) if time >= longest => section.record(key, &format!("{time:e} s")).map(|()| Some(time)),
        time => Ok(time),
    }
}

/// A table that reaches this far was surely not meant in seconds.
pub(super) fn absurd_table_time(diffusion_time: f64) -> f64 {
    (1e6 * diffusion_time).max(0.01)
}

/// `diffusion_time` is about how long heat takes to cross the domain.
pub(super) fn read_time(section: &mut Section, diffusion_time: f64) -> Result<Time> {
    let absurd = |multiple: f64| (multiple * diffusion_time).max(LEAST_MISTAKEN_NUMBER);
    let given_step = read_duration(section, "step", absurd(1e3), "ps")?;
    section.excludes("steps", &["end"])?;
    let steady = section
        .optional("steady", such_that(Unit::NONE, "between 0 and 0.2", |fraction| fraction > 0.0 && fraction < 0.2))?;
    let length = match (
        section.optional("steps", count(0, LARGEST_COUNT))?,
        read_duration(section, "end", absurd(1e6), "ns")?,
    ) {
        (Some(steps), _) => Length::Steps(steps),
        (_, Some(end)) => Length::End(end),
        _ if steady.is_some() => Length::Steps(MOST_STEPS_TO_STEADY),
        _ => return Err(section.missing("end", "; give the run's length as `end` or as `steps`")),
    };
    let is_adaptive = section.or("adaptive", given_step.is_none(), flag)?;
    if !is_adaptive && given_step.is_none() {
        return Err(section.missing("step", ", and fixed steps need it; or leave out `adaptive = false`"));
    }
    if let (Length::End(end), Some(step), false) = (length, given_step, is_adaptive)
        && end / step > 1e11
        && end > LEAST_MISTAKEN_NUMBER
    {
        let cause = format!(
            "this is {:.1e} steps; bare numbers are seconds, so write \"{end} ns\" if you mean that",
            end / step
        );
        return Err(section.error("end", cause));
    }
    let names_path = given_step.is_some() || section.has("end") || section.has("accuracy");
    let is_transient = match steady.filter(|_| is_adaptive) {
        Some(_) => section.or("transient", names_path, flag)?,
        None if section.optional("transient", flag)? == Some(false) => {
            return Err(section.error("transient", "false needs time.steady and adaptive steps"));
        }
        None => true,
    };
    let accuracy = such_that(Unit::NONE, "from 1e-10 up to, but not, 1", |accuracy| (1e-10..1.0).contains(&accuracy));
    let accuracy = if is_adaptive {
        Some(section.or("accuracy", 1e-2, accuracy)?)
    } else {
        section.optional("accuracy", accuracy)?.and(None)
    };
    let max_step = read_duration(section, "max_step", absurd(1e3), "ps")?.unwrap_or(f64::MAX);
    let scheme = section.optional("scheme", word(&["split", "coupled"]))?;
    let order =
        section.or("order", if is_adaptive || scheme == Some("coupled") { 2 } else { 1 }, count(1, 2))? as usize;
    let stepping = match (scheme, is_adaptive || order == 2) {
        (Some("split"), true) => {
            let remedy = if given_step.is_none() { "give it a `step`" } else { "leave out `adaptive` and `order`" };
            let cause = format!("the split scheme takes only fixed steps of first order; {remedy}, or use \"coupled\"");
            return Err(section.error("scheme", cause));
        }
        (Some("split") | None, false) => Stepping::Split,
        _ => Stepping::Coupled { order, accuracy },
    };
    section.record("scheme", &stepping.name())?;
    let adaptive = accuracy.map(|accuracy| Adaptive { order, accuracy, max_step });
    Ok(Time { step: given_step, length, adaptive, stepping, steady, is_transient })
}

pub(super) fn read_solver(section: &mut Section, time: &Time) -> Result<Solver> {
    let preconditioners = [
        ("auto", SplitPreconditioner::Auto),
        ("multigrid", SplitPreconditioner::Multigrid),
        ("jacobi", SplitPreconditioner::Jacobi),
    ];
    let tolerance =
        such_that(Unit::NONE, "from 1e-14 up to, but not, 1", |tolerance| (1e-14..1.0).contains(&tolerance));
    let mut advections =
        [("upwind", Advection::Upwind), ("centred", Advection::Centred), ("fourth-order", Advection::FourthOrder)];
    // An iteration of the coupled step is much lighter than one of the split step.
    let mut max_iterations = 10;
    if time.stepping != Stepping::Split {
        advections.reverse();
        max_iterations = 60;
    }
    Ok(Solver {
        stepping: time.stepping,
        advection: section.choice("advection", &advections)?,
        tolerance: section.or("tolerance", 1e-3, tolerance)?,
        max_iterations: section.or("max_iterations", max_iterations, count(1, 1_000_000))? as usize,
        preconditioner: section.choice("preconditioner", &preconditioners)?,
    })
}

pub(super) fn read_output(section: &mut Section, time: &Time) -> Result<Output> {
    section.excludes("fields_every", &["fields_interval"])?;
    let (every, interval) =
        (count(0, LARGEST_COUNT), such_that(Unit::TIME, "at least 1e-20 s", |interval| interval >= SMALLEST_STEP));
    let in_steps = |steps| if steps == 0 { Interval::Never } else { Interval::Steps(steps) };
    let snapshots = match time.length {
        _ if section.has("fields_interval") => Interval::Seconds(section.required("fields_interval", interval)?),
        Length::End(end) if time.adaptive.is_some() && !section.has("fields_every") => {
            Interval::Seconds(section.or("fields_interval", (end / PARTS as f64).max(SMALLEST_STEP), interval)?)
        }
        Length::End(end) => in_steps(section.or(
            "fields_every",
            ((end / time.step.unwrap_or(end)).round() as u64 / PARTS).clamp(1, LARGEST_COUNT),
            every,
        )?),
        Length::Steps(steps) => in_steps(section.or("fields_every", (steps / PARTS).max(1), every)?),
    };
    let all = SnapshotOptions::all().fields;
    let fields = section.or("fields", all.clone(), list(word(&all)))?;
    if fields.is_empty() {
        return Err(section.error("fields", "name at least one field, or set fields_every = 0 for no snapshots"));
    }
    // `true` is the level that gains most for its time.
    let level = |value: &Value| value.as_bool().map_or_else(|| count(0, 9)(value), |wanted| Ok(wanted.into()));
    let snapshot_options = SnapshotOptions {
        fields,
        is_single: section.choice("precision", &[("double", false), ("single", true)])?,
        compression: section.or("compression", 0, level)? as u8,
    };
    Ok(Output {
        snapshots,
        snapshot_options,
        history_every: section.or("history_every", 1, count(1, LARGEST_COUNT))?,
        checkpoint_every: section.or("checkpoint_every", 0, every)?,
        checkpoint_wall_time: section.or("checkpoint_wall_time", 900.0, positive(Unit::TIME))?,
    })
}
