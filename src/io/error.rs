//! Why a run cannot use its output folder or a checkpoint in it.

use crate::error::Error;
use std::path::Path;

#[derive(Debug, thiserror::Error)]
pub(crate) enum FolderError<'a> {
    #[error("the output folder {0} is a file")]
    NotAFolder(&'a Path),

    #[error("{0} is in use by another run; wait for it, or choose another --output")]
    InUse(&'a Path),

    #[error("the run would write over its own input {0}; copy that elsewhere, or choose another --output")]
    OwnInput(&'a Path),

    #[error(
        "{0} already holds results; pass --resume to go on from them, --overwrite to replace them, or another --output"
    )]
    HoldsResults(&'a Path),

    #[error("{folder} holds {content}, and no checkpoint to go on from; pass --overwrite to replace it")]
    NoCheckpoint { folder: &'a Path, content: &'static str },

    #[error("{file} has format version {version}, which needs a later release of meniscus")]
    LaterFormat { file: &'a Path, version: u32 },

    #[error("a run cannot go on with other solids or other open faces; start from one of its snapshots instead")]
    OtherGeometry,

    #[error("{0} does not match its checksum")]
    WrongChecksum(&'a Path),

    #[error("no checkpoint is sound: {}. Restore one, or start again with --overwrite", .0.join("; "))]
    AllDamaged(Vec<String>),

    #[error("the checkpoint in {0} has just vanished")]
    Vanished(&'a Path),
}

impl From<FolderError<'_>> for Error {
    fn from(error: FolderError) -> Self {
        match error {
            FolderError::WrongChecksum(_) | FolderError::AllDamaged(_) | FolderError::Vanished(_) => {
                Self::Storage(error.to_string())
            }
            _ => Self::Input(error.to_string()),
        }
    }
}
