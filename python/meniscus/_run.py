"""One run from Python."""

import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from ._case import Case
from ._errors import CaseError
from ._folder import case_path
from ._inputs import InputFolder
from ._process import follow
from ._program import launcher, program
from ._result import Result
from ._types import PathName, Table

CaseLike = Case | Mapping[str, Any] | PathName
FLAGS = {"--overwrite": "overwrite=True", "--resume": "resume=True", "--output": "folder"}


def as_case(case: CaseLike) -> Case:
    return case if isinstance(case, Case) else Case(case) if isinstance(case, Mapping) else Case.load(case)


def run(
    case: CaseLike,
    folder: PathName,
    ranks: int = 1,
    *,
    overwrite: bool = False,
    resume: bool = False,
    progress: bool = True,
) -> Result:
    """Runs a case into `folder`, and returns its result.

    If the folder already holds results, pass `overwrite` to replace them or `resume` to go on from them. An interrupt
    stops the run at a checkpoint. The folder keeps the case and all its files in `input`.
    """
    if overwrite and resume:
        raise ValueError("pass overwrite or resume, and not both")
    case, folder = as_case(case), Path(folder).absolute()
    if resume and (start := InputFolder(folder).start_file()):
        # The case's own start file may be gone, and a resumed run does not use it.
        case = case.set({"initial.file": start})
    return launch(case, folder, ranks, "--overwrite" if overwrite else "--resume" if resume else None, progress)


def launch(
    case: Case,
    folder: Path,
    ranks: int,
    option: str | None,
    progress: bool,
    approve: Callable[[Table], None] = lambda resolved: None,
) -> Result:
    """`approve` sees the resolved case, whose paths are those of the folder's copies. It may refuse it."""
    import tomli_w

    command = [*launcher(ranks), program(), "run", f"--output={folder}", *filter(None, [option])]
    check_folder(case, folder)
    inputs = InputFolder(folder)
    with tempfile.TemporaryDirectory() as scratch:
        is_resumed = option == "--resume" and (folder / "checkpoint.h5").exists()
        earlier = case_path(folder) if is_resumed and case_path(folder).exists() else None
        resolved, remarks = case._resolve(Path(scratch), ranks, earlier)
        try:
            inputs.take_copies(resolved, Path(scratch))
            approve(resolved)
            if is_resumed:
                leave_reference_to_checkpoint(resolved)
            # Only rank 0 reads this file, but it may start on another node.
            folder.mkdir(parents=True, exist_ok=True)
            with tempfile.NamedTemporaryFile(dir=folder, prefix=".case-", suffix=".toml") as file:
                tomli_w.dump(resolved, file)
                file.flush()
                follow([*command, file.name], folder, resolved["time"], progress, remarks, inputs.update_case)
        except CaseError as error:
            message = str(error)
            for flag, argument in FLAGS.items():
                message = message.replace(f" {flag}", f" {argument}")
            raise CaseError(message) from None
        finally:
            inputs.tidy()
    return Result(folder)


def check_folder(case: Case, folder: Path) -> None:
    if folder.exists() and not folder.is_dir():
        raise CaseError(f"the output folder {folder} is a file")
    own = folder / "case.toml"
    is_generated = (folder / "history.csv").exists() and case_path(folder) == own
    if case._path and case._path.resolve() == own.resolve() and not is_generated:
        raise CaseError(f"the run would write over its own input {own}; choose another folder")


def leave_reference_to_checkpoint(resolved: Table) -> None:
    """A reference temperature that only follows `[initial]` must not change a resumed run."""
    if resolved["fluid"]["reference_temperature"] == resolved["initial"].get("temperature"):
        del resolved["fluid"]["reference_temperature"]
