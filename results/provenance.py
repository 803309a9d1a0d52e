"""What a result records about the run that made it."""

import hashlib
from collections.abc import Mapping
from datetime import UTC, datetime
from functools import cache
from importlib import metadata
from typing import Any

import attrs
import numpy as np

from horae.components.case import Case
from horae.timedata.grid import TimeData

_DISTRIBUTIONS = ("horae", "highspy", "clarabel", "cvxpy", "numpy", "scipy", "pandas", "tsam")
_SOLVER_DISTRIBUTIONS = {"gurobi": "gurobipy", "scip": "pyscipopt", "copt": "coptpy"}


def provenance(case: Case, options: Mapping[str, Any]) -> dict[str, Any]:
    """The entries of `Result.info` that are known before solving. `options` override the case's."""
    chosen = {k: v for layer in (case.options, options) for k, v in layer.items() if v is not None}
    solver = str(chosen.get("solver", "")).lower()
    names = [*_DISTRIBUTIONS, *([_SOLVER_DISTRIBUTIONS.get(solver, solver)] if solver else [])]
    return {
        "case": case.name,
        "input_hash": case.input_hash,
        "model_hash": model_hash(case),
        "options": plain(chosen),
        "output": plain(case.output),
        "macro_equations": case.macro_equations,
        "planning_periods": len(case.systems),
        "versions": dict(_versions(tuple(names))),
        "started": datetime.now(UTC).isoformat(timespec="seconds"),
    }


@cache
def _versions(names: tuple[str, ...]) -> dict[str, str]:
    found = {}
    for name in names:
        try:
            found[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            continue
    return found


def plain(value: Any) -> Any:
    """The value as JSON can hold it; what it cannot hold becomes text."""
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, float):
        return value if np.isfinite(value) else str(value)
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return plain(attrs.asdict(value, recurse=False)) if attrs.has(type(value)) else str(value)


def model_hash(case: Case) -> str:
    """A digest of every number and name in the model, however it was read or built."""
    digest = hashlib.sha256()
    _feed(digest, (case.systems, case.horizon, case.macro_equations), {})
    return digest.hexdigest()


def _feed(digest: Any, value: Any, grids: dict[TimeData, int]) -> None:
    if isinstance(value, np.ndarray):
        digest.update(np.ascontiguousarray(value))
    elif isinstance(value, TimeData) and value in grids:
        digest.update(b"grid %d" % grids[value])
    elif isinstance(value, Mapping):
        _feed(digest, [part for item in value.items() for part in item], grids)
    elif isinstance(value, list | tuple):
        simple = [v if v is None or isinstance(v, str | int | float) else ... for v in value]
        digest.update(repr(simple).encode())
        for item, mark in zip(value, simple, strict=True):
            if mark is ...:
                _feed(digest, item, grids)
    elif attrs.has(type(value)):
        if isinstance(value, TimeData):
            grids[value] = len(grids)
        fields = [getattr(value, field.name) for field in attrs.fields(type(value))]
        _feed(digest, [type(value).__name__, *fields], grids)
    else:
        digest.update(repr(value).encode())
