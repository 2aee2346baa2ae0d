//! `meniscus check`.

use crate::case::{Case, Resources};
use crate::error::Result;
use std::path::Path;

/// The resolved case. The plan follows in comments, so the whole is a case that runs.
pub(super) fn describe(path: &Path, overrides: &[String], ranks: usize) -> Result<String> {
    let case = Case::read(path, overrides)?;
    let resources = Resources::plan(&case, ranks).map_err(|error| error.within(path.display()))?;
    case.warnings().iter().for_each(|warning| log::warn!("{warning}"));
    let plan = resources.describe(&case).into_iter().map(|line| format!("# {line}\n"));
    Ok(format!("{}\n{}", case.text(), plan.collect::<String>()))
}
