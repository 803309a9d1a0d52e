"""What a result records about the run that made it."""

import hashlib
import weakref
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
from horae.results.digests import Speller

_DISTRIBUTIONS = ("horae", "highspy", "clarabel", "cvxpy", "numpy", "scipy", "pandas", "tsam")
_SOLVER_DISTRIBUTIONS = {"gurobi": "gurobipy", "scip": "pyscipopt", "copt": "coptpy"}
_hashes_by_case: dict[int, tuple[str, dict[str, str]]] = {}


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
    return _hashes(case)[0]


def part_hashes(case: Case) -> dict[str, str]:
    """A digest of each thing in the model, by a name for messages."""
    return dict(_hashes(case)[1])


def _hashes(case: Case) -> tuple[str, dict[str, str]]:
    """Worked out once while the case lives: a run asks several times, and each takes seconds."""
    if id(case) not in _hashes_by_case:
        weakref.finalize(case, _hashes_by_case.pop, id(case), None)
        _hashes_by_case[id(case)] = _hashed(case)
    return _hashes_by_case[id(case)]


def _hashed(case: Case) -> tuple[str, dict[str, str]]:
    digest, speller = hashlib.sha256(), Speller()
    speller.spell((case.systems, case.horizon, case.macro_equations), digest.update)
    hashes = {"the horizon": speller.short_digest(case.horizon)}
    for number, system in enumerate(case.systems, start=1):
        when = f" in period {number}" * (len(case.systems) > 1)
        # Spelt anew, since a grid that was met before counts only by its number.
        hashes[f"the time data{when}"] = Speller().short_digest(system.time)
        for word, components in (("node", system.nodes), ("asset", system.assets)):
            for name, component in components.items():
                hashes[f'{word} "{name}"{when}'] = speller.short_digest(component)
        hashes[f"a constraint of the system{when}"] = speller.short_digest(system.constraints)
    if case.scenarios:
        futures = [(one.name, one.probability, model_hash(one.case)) for one in futures_of(case)]
        speller.spell(futures, digest.update)
        for future in futures:
            hashes[f'the scenario "{future[0]}"'] = speller.short_digest(future)
    return digest.hexdigest(), hashes
