"""One run from Python."""

import contextlib
import shutil
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from ._case import Case
from ._errors import CaseError
from ._inputs import copies_in, localise
from ._process import follow
from ._program import launcher, program
from ._result import Result
from ._types import PathName, Table

CaseLike = Case | Mapping[str, Any] | PathName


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
    option = "--overwrite" if overwrite else "--resume" if resume else None
    return launch(as_case(case), Path(folder).absolute(), ranks, option, progress)


def launch(
    case: Case,
    folder: Path,
    ranks: int,
    option: str | None,
    progress: bool,
    approve: Callable[[Table], None] = lambda resolved: None,
) -> Result:
    """`approve` sees the case as it will be stored, and may refuse it."""
    import tomli_w

    command, inputs = [*launcher(ranks), program(), "run", f"--output={folder}"], folder / "input"
    if folder.exists() and not folder.is_dir():
        raise CaseError(f"the output folder {folder} is a file")
    earlier, stored = copies_in(inputs), inputs / "case.toml"
    with tempfile.TemporaryDirectory() as scratch:
        resolved, remarks = case._resolve(Path(scratch), ranks)
        inputs.mkdir(parents=True, exist_ok=True)
        used = localise(resolved, inputs)
    # A stored case is replaced only once the program has taken the new one.
    path, unused = inputs / "next.toml" if stored.exists() else stored, set()
    try:
        approve(resolved)
        path.write_text(tomli_w.dumps(resolved), encoding="utf-8")
        unused = earlier - used if option == "--overwrite" else set()
        follow([*command, str(path), *filter(None, [option])], folder, resolved["time"], progress, remarks)
    except CaseError as error:
        path.unlink(missing_ok=True)
        unused = used - earlier
        raise CaseError(in_python_words(str(error))) from None
    finally:
        if path.exists():
            path.replace(stored)
        for name in unused:
            shutil.rmtree(inputs / name)
        with contextlib.suppress(OSError):
            inputs.rmdir()
    return Result(folder)


def in_python_words(message: str) -> str:
    for flag, argument in {"--overwrite": "overwrite=True", "--resume": "resume=True", "--output": "folder"}.items():
        message = message.replace(f" {flag}", f" {argument}")
    return message
