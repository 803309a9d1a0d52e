"""A result in a few lines."""

import math
from typing import TYPE_CHECKING, Any

import pandas as pd

from horae.results.tables.accounts import capacity

if TYPE_CHECKING:
    from horae.results.result import Result

_LARGEST_SHOWN = 10


def outcome(result: "Result") -> dict[str, Any]:
    """Status, cost and bounds for JSON; None stands for what is not proved."""
    numbers = {n: getattr(result, n) for n in ("objective", "lower_bound", "upper_bound", "gap")}
    proved = {
        n: float(v) if v is not None and math.isfinite(v) else None for n, v in numbers.items()
    }
    return {"status": result.status, **proved, "message": result.message}


def number(value: float) -> str:
    """About four significant digits, with no exponent."""
    digits = 3 - math.floor(math.log10(abs(value))) if value and math.isfinite(value) else 0
    text = f"{value:,.{min(max(digits, 0), 6)}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def rate_unit(unit: str) -> str:
    """The unit of a flow whose amounts are in `unit`."""
    return unit[:-1] if unit.endswith("Wh") else f"{unit}/h"


def capacity_unit(part: Any) -> str:
    """The unit of the capacity of a row of `PeriodResult.components`."""
    return str(part["unit"]) if part["kind"] == "storage" else rate_unit(part["unit"])


def facts(result: "Result") -> dict[str, str]:
    """The headline facts, as text by label."""
    info, known = result.info, outcome(result)
    found: dict[str, str] = {"Status": result.status}
    if result.objective is not None:
        found["Objective"] = f"{result.objective:,.2f}"
    if info.get("aggregation"):
        found["Aggregated"] = str(info["aggregation"])
        if "Objective" in found:
            found["Objective"] += " in the reduced model"
    upper = "True cost" if info.get("aggregation") else "Upper bound"
    for label, name in (("Lower bound", "lower_bound"), (upper, "upper_bound")):
        if known[name] is not None and f"{known[name]:,.2f}" != found.get("Objective"):
            found[label] = f"{known[name]:,.2f}"
    if result.periods:
        found["Gap"] = "not proved" if known["gap"] is None else percent(known["gap"])
    if result.is_pathway and result.periods:
        total = info.get("planning_periods", len(result.periods))
        part = f" ({len(result.periods)} of {total})" if len(result.periods) < total else ""
        found["Periods"] = ", ".join(period.name for period in result.periods) + part
    if "method" in info:
        found["Solved by"] = f"{info['method']}, {info.get('solver')}"
        seconds = sum(info.get(name, 0) for name in ("build_seconds", "solve_seconds"))
        found["Solved by"] += f", {seconds:.1f} s"
    if not all(period.priced for period in result.periods):
        found["Prices"] = "missing: the solve ended without dual values"
    return found


def percent(share: float) -> str:
    """A share in per cent; rounding noise is not shown as a figure."""
    return "under 0.0001 %" if 0 < share < 1e-6 else f"{number(100 * share)} %"


def summary(result: "Result") -> str:
    """The facts and the largest capacities, for a terminal."""
    lines = [f"{label:<12} {text}" for label, text in facts(result).items()]
    remarks = [*result.info.get("notes", ()), *filter(None, [result.message])]
    lines += ["", *remarks] if remarks else []
    if result.periods and len(table := largest_capacities(result)):
        lines += ["", table.rename_axis(None).to_string()]
    return "\n".join(lines)


def largest_capacities(result: "Result") -> pd.DataFrame:
    """The largest capacities in each period, as text."""
    sizes = pd.DataFrame({p.name: capacity(p)["capacity"] for p in result.periods}).fillna(0.0)
    largest = sizes.max(axis=1).sort_values(ascending=False, kind="stable")
    largest = largest[largest > 1e-6 * largest.max()]
    parts = pd.concat([period.components for period in result.periods])
    parts = parts[~parts.index.duplicated()]
    ids = list(largest.index[:_LARGEST_SHOWN])
    table = sizes.loc[ids].map(number)
    table.columns = [str(c) for c in table.columns] if result.is_pathway else ["capacity"]
    table[""] = [capacity_unit(parts.loc[name]) for name in ids]
    if len(largest) > len(ids):
        table.loc[f"and {len(largest) - len(ids)} more"] = ""
    return table
