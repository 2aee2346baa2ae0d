//! Why a step is refused, or kept short.

use crate::scheme::Fault;
use std::fmt;

/// Why a step is unsatisfactory. A fixed step is kept unless the reason is a `Fault`.
#[derive(Clone, Copy)]
pub(super) enum StepFailure {
    Fault(Fault),
    Unconverged,
    EntropyFell,
    Inaccurate,
}

impl fmt::Display for StepFailure {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Fault(fault) => fault.fmt(out),
            Self::Unconverged => out.write_str("the iteration did not converge within solver.max_iterations"),
            Self::EntropyFell => out.write_str("the entropy fell"),
            Self::Inaccurate => out.write_str("the error was above time.accuracy"),
        }
    }
}

/// What kept a step shorter than its accuracy allowed.
#[derive(Clone, Copy)]
pub(super) enum Hindrance {
    Failure(StepFailure),
    ManyIterations,
}
