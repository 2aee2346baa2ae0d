//! `meniscus check`.

use crate::case::{Case, Resources};
use crate::error::{Error, FileContext, Result};
use std::path::Path;

/// The resolved case. The plan follows in comments, so the whole is a case that runs. `earlier` is the resolved
/// case of a run that it is to go on from.
pub(super) fn describe(path: &Path, overrides: &[String], ranks: usize, earlier: Option<&Path>) -> Result<String> {
    let earlier = earlier.map(|path| std::fs::read_to_string(path).reading_input(path)).transpose()?;
    let (case, in_case) =
        (Case::read_thoroughly(path, overrides, earlier.as_deref())?, |error: Error| error.within(path.display()));
    let mut plan = Resources::plan(&case, ranks).map_err(in_case)?.describe(&case);
    plan.extend(case.describe_solids());
    if !case.try_start().map_err(in_case)? {
        plan.push("the domain is too large to try its starting state here".into());
    }
    case.warnings().iter().for_each(|warning| log::warn!("{warning}"));
    // TOML allows no control character in a comment, but a path may hold one.
    let plan = plan.iter().map(|line| format!("# {}\n", line.replace(char::is_control, "\u{fffd}")));
    Ok(format!("{}\n{}", case.text(), plan.collect::<String>()))
}
