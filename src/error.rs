//! The one error type. Its kind decides the exit status.

use std::fmt::Display;
use std::path::Path;

/// Why a request could not be met. Each message names the quantity, its value and a remedy.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// Bad arguments, a bad case, or a bad file that the case names.
    #[error("{0}")]
    Input(String),
    /// The solution left the physical range.
    #[error("{0}")]
    Solution(String),
    /// A file could not be read or written during a run.
    #[error("{0}")]
    Storage(String),
}

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

impl Error {
    pub(crate) fn exit_status(&self) -> u8 {
        match self {
            Self::Input(_) => 2,
            Self::Solution(_) => 3,
            Self::Storage(_) => 4,
        }
    }

    /// The inverse of `exit_status`, for an error that arrives from another rank.
    pub(crate) fn with_status(status: u8, message: String) -> Self {
        match status {
            2 => Self::Input(message),
            3 => Self::Solution(message),
            _ => Self::Storage(message),
        }
    }

    /// The same kind of error, with `context` before its message.
    pub(crate) fn within(self, context: impl Display) -> Self {
        Self::with_status(self.exit_status(), format!("{context}: {self}"))
    }
}

/// Names the file in a library's error.
pub(crate) trait FileContext<T> {
    /// For a file that the user supplied.
    fn reading_input(self, path: &Path) -> Result<T>;
    /// For a file of the run's own; `action` completes "cannot …".
    fn doing(self, action: &str, path: &Path) -> Result<T>;
}

impl<T, E: Display> FileContext<T> for Result<T, E> {
    fn reading_input(self, path: &Path) -> Result<T> {
        self.map_err(|cause| Error::Input(format!("cannot read {}: {cause}", path.display())))
    }

    fn doing(self, action: &str, path: &Path) -> Result<T> {
        self.map_err(|cause| Error::Storage(format!("cannot {action} {}: {cause}", path.display())))
    }
}
