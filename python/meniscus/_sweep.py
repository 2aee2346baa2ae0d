"""Runs of one case with several values."""

import contextlib
import hashlib
import itertools
import re
import tempfile
from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ._case import Case
from ._errors import CaseError, Error
from ._folder import case_path
from ._inputs import InputFolder, is_field, toml_value
from ._result import Result
from ._run import CaseLike, as_case, launch
from ._types import PathName, Table


def sweep(
    case: CaseLike,
    values: Mapping[str, Iterable[Any]],
    folder: PathName,
    ranks: int = 1,
    *,
    overwrite: bool = False,
    progress: bool = True,
) -> list[Result]:
    """Runs a case with every combination of `values`, one after another, and returns the results in that order.

    The last key changes fastest. Each member has a folder that is named for its values, so a sweep that is started
    again skips the finished members and resumes the others. A member that fails does not stop the rest. Its error is
    raised at the end, and holds the others in `results`.
    """
    if any(isinstance(each, str | Mapping) or not isinstance(each, Iterable) for each in values.values()):
        raise ValueError("each key of a sweep needs a list of values")
    base, results, errors = as_case(case), list[Any](), list[tuple[str, Error]]()
    for combination in itertools.product(*values.values()):
        parameters = dict(zip(values, combination, strict=True))
        member = Path(folder).absolute() / member_name(parameters)
        approve = (lambda resolved: None) if overwrite else partial(check_is_same, member)
        try:
            result = launch(base.set(parameters), member, ranks, OPTIONS[overwrite], progress, approve)
            result.parameters = parameters
            results.append(result)
        except Error as error:
            results.append(None)
            errors.append((member.name, error))
    if errors:
        listed = "".join(f"\n{name}: {error}" for name, error in errors)
        summary = type(errors[0][1])(f"{len(errors)} of the sweep's {len(results)} runs failed:{listed}")
        summary.results = results
        raise summary
    return results


OPTIONS = {True: "--overwrite", False: "--resume"}


def member_name(parameters: Table) -> str:
    """Such as `time.end=2_ns`. A name that loses anything of its values ends in a digest of them."""

    def shown(value: Any) -> str:
        if is_field(value):
            return hashlib.sha256(np.ascontiguousarray(value).tobytes()).hexdigest()[:8]
        if isinstance(value, Mapping):
            return "{" + ",".join(f"{key}={shown(item)}" for key, item in value.items()) + "}"
        if isinstance(value, list | tuple):
            return f"[{','.join(map(shown, value))}]"
        return value if isinstance(value, str) else toml_value(value).removesuffix(".0")

    whole = ",".join(
        f"{key.replace('[', '.').replace(']', '')}={shown(value)}" for key, value in parameters.items()
    ).replace(" ", "_")
    name = re.sub(r"[^\w.,=+-]+", "_", whole, flags=re.ASCII)[:100]
    return name if name and name == whole else f"{name}-{hashlib.sha256(whole.encode()).hexdigest()[:8]}"


def check_is_same(member: Path, resolved: Table) -> None:
    """A member may grow longer or change its output. With any other change, its results would be of two cases."""

    def physics(case: Table) -> Table:
        time = {key: value for key, value in case["time"].items() if key not in ("end", "steps", "steady", "transient")}
        return case | {"time": time, "output": None}

    def with_all_keys(case: Table) -> Table:
        """A stored case lacks the keys that its release did not know."""
        with tempfile.TemporaryDirectory() as scratch, contextlib.suppress(CaseError):
            return Case(case)._resolve(Path(scratch), earlier=case_path(member))[0]
        return case

    stored = InputFolder(member).stored_case()
    if stored and physics(stored) != physics(resolved) and physics(with_all_keys(stored)) != physics(resolved):
        raise CaseError(f"{member} holds a run of another case; pass overwrite=True, or choose another folder")
