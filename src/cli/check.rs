//! `meniscus check`.

use crate::case::{Case, Resources};
use crate::error::{Error, Result};
use std::path::Path;

/// The resolved case. The plan follows in comments, so the whole is a case that runs.
pub(super) fn describe(path: &Path, overrides: &[String], ranks: usize) -> Result<String> {
    let (case, in_case) = (Case::read_thoroughly(path, overrides)?, |error: Error| error.within(path.display()));
    let mut plan = Resources::plan(&case, ranks).map_err(in_case)?.describe(&case);
    plan.extend(case.describe_solids());
    if !case.try_start().map_err(in_case)? {
        plan.push("the domain is too large to try its starting state here".into());
    }
    case.warnings().iter().for_each(|warning| log::warn!("{warning}"));
    let plan = plan.iter().flat_map(|entry| entry.lines()).map(|line| format!("# {line}\n"));
    Ok(format!("{}\n{}", case.text(), plan.collect::<String>()))
}
