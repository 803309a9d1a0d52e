"""What a result records about the run that made it."""

import hashlib
from collections.abc import Mapping
from datetime import UTC, datetime
from functools import cache
from importlib import metadata
from typing import TypeGuard

import attrs
import numpy as np

from horae.common.json_values import JsonLike
from horae.components.case import Case
from horae.components.futures import futures_of
from horae.timedata.grid import TimeData

_DISTRIBUTIONS = ("horae", "highspy", "clarabel", "cvxpy", "numpy", "scipy", "pandas", "tsam")
_SOLVER_DISTRIBUTIONS = {"gurobi": "gurobipy", "scip": "pyscipopt", "copt": "coptpy"}


def provenance(
    case: Case, options: Mapping[str, object], plugins: Mapping[str, str | None]
) -> dict[str, JsonLike]:
    """The entries of `Result.info` that are known before solving.

    `options` override the case's. `plugins` has a hash of the code of each that was passed in.
    """
    chosen: dict[str, object] = {}
    for layer in (case.options, options):
        chosen |= {name: value for name, value in layer.items() if value is not None}
    names = list(_DISTRIBUTIONS)
    if solver := str(chosen.get("solver", "")).lower():
        names.append(_SOLVER_DISTRIBUTIONS.get(solver, solver))
    return {
        "case": case.name,
        "input_hash": case.input_hash,
        "changes": list(case.changes),
        "model_hash": model_hash(case),
        "plugins": dict(plugins),
        "options": plain(chosen),
        "output": plain(case.output),
        "macro_equations": case.macro_equations,
        "read_as": case.read_as or None,
        "planning_periods": len(case.systems),
        "versions": dict(_versions(tuple(names))),
        "warnings": list(case.warnings),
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


def plain(value: object) -> JsonLike:
    """The value as JSON can hold it; what it cannot hold becomes text."""
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, float):
        return value if np.isfinite(value) else str(value)
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, Mapping):
        return plain_mapping(value)
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if _is_attrs(value):
        return plain(attrs.asdict(value, recurse=False))
    return str(value)


def plain_mapping(mapping: Mapping[str, object]) -> dict[str, JsonLike]:
    """The mapping as a JSON object."""
    return {str(key): plain(item) for key, item in mapping.items()}


def _is_attrs(value: object) -> TypeGuard[attrs.AttrsInstance]:
    return attrs.has(type(value))


def model_hash(case: Case) -> str:
    """A digest of every number and name in the model, however it was read or built."""
    digest = hashlib.sha256()
    _feed(digest, (case.systems, case.horizon, case.macro_equations), {})
    if case.scenarios:
        _feed(
            digest,
            [(one.name, one.probability, model_hash(one.case)) for one in futures_of(case)],
            {},
        )
    return digest.hexdigest()


def part_hashes(case: Case) -> dict[str, str]:
    """A digest of each thing in the model, by a name for messages."""
    parts: dict[str, object] = {"the horizon": case.horizon}
    for number, system in enumerate(case.systems, start=1):
        when = f" in period {number}" * (len(case.systems) > 1)
        parts[f"the time data{when}"] = system.time
        parts |= {f'node "{name}"{when}': node for name, node in system.nodes.items()}
        parts |= {f'asset "{name}"{when}': asset for name, asset in system.assets.items()}
        parts[f"a constraint of the system{when}"] = system.constraints
    for one in futures_of(case):
        parts[f'the scenario "{one.name}"'] = (one.probability, one.case.systems)
    hashes, grids = {}, dict[TimeData, int]()
    for name, part in parts.items():
        _feed(digest := hashlib.sha256(), part, grids)
        hashes[name] = digest.hexdigest()[:16]
    return hashes


def _feed(digest: "hashlib._Hash", value: object, grids: dict[TimeData, int]) -> None:
    """Adds a value to the digest. A grid that is in `grids` already counts by its number there."""
    if isinstance(value, np.ndarray):
        digest.update(value.tobytes())
    elif isinstance(value, TimeData) and value in grids:
        digest.update(b"grid %d" % grids[value])
    elif isinstance(value, Mapping):
        _feed(digest, [part for item in value.items() for part in item], grids)
    elif isinstance(value, list | tuple):
        # Scalars go in at once, with "..." in the place of each item that follows on its own.
        simple = [v if v is None or isinstance(v, str | int | float) else ... for v in value]
        digest.update(repr(simple).encode())
        for item, mark in zip(value, simple, strict=True):
            if mark is ...:
                _feed(digest, item, grids)
    elif _is_attrs(value):
        if isinstance(value, TimeData):
            grids[value] = len(grids)
        fields = [getattr(value, field.name) for field in attrs.fields(type(value))]
        _feed(digest, [type(value).__name__, *fields], grids)
    else:
        digest.update(repr(value).encode())
