"""Marks a result whose last solve was cut short, so that a later run can do that solve again."""

from collections.abc import Mapping
from typing import Any

import attrs

from horae.results.result import Result

_BEFORE = "before_last_period"
_OUTCOME = ("status", "objective", "lower_bound", "upper_bound", "message")
# Of a result's `info`, what a myopic run carries from period to period, beside its seconds.
_CARRIED = ("money_scale", "gap_asked", "aggregation", "validation", "risk")


def cut_short(result: Result, before: Result | None = None) -> Result:
    """The result, marked. `before` is a myopic run as it stood before its last period."""
    info = {**result.info, "cut_short": True}
    return attrs.evolve(result, info={**info, _BEFORE: _outline(before)} if before else info)


def finished_part(result: Result) -> Result | None:
    """The result without a last solve that was cut short; None if nothing is left."""
    if not result.info.get("cut_short"):
        return result
    return _as_outlined(result, result.info[_BEFORE]) if _BEFORE in result.info else None


def _outline(result: Result) -> dict[str, object]:
    info = {k: v for k, v in result.info.items() if k in _CARRIED or k.endswith("_seconds")}
    scenarios = {name: _outline(one) for name, one in result.scenarios.items()}
    return {**{key: getattr(result, key) for key in _OUTCOME}, "info": info, "scenarios": scenarios}


def _as_outlined(result: Result, outline: Mapping[str, Any]) -> Result:
    info = {k: v for k, v in result.info.items() if k not in (*_CARRIED, _BEFORE, "cut_short")}
    last = result.periods[-1].number
    return Result(
        **{key: outline[key] for key in _OUTCOME},
        periods=result.periods[:-1],
        info={**info, **outline["info"]},
        records={
            name: table[table["period"] != last] if "period" in table else table
            for name, table in result.records.items()
        },
        scenarios={
            name: _as_outlined(one, outline["scenarios"][name])
            for name, one in result.scenarios.items()
        },
    )
