"""`Result`: what a solve found, as pandas tables."""

from collections.abc import Mapping
from typing import Any, Literal

import attrs
import pandas as pd

from horae.results.period import PeriodResult

Status = Literal["optimal", "feasible", "infeasible", "unbounded", "stopped"]


@attrs.frozen(eq=False, repr=False, kw_only=True)
class Result:
    """The outcome of a solve.

    Attributes:
        status: "optimal" (to the gap asked for), "feasible" (a plan that is not proved to be
            that good), "infeasible", "unbounded", or "stopped" (before any plan was found).
        objective: The plan's cost, or None without a plan.
        lower_bound: No plan for the full-resolution problem costs less; None if not proved.
        upper_bound: The true cost of a plan that holds on the full series; None if not proved.
        message: Why the status is not "optimal", in the user's own ids.
        periods: The numbers of each planning period.
        info: How it was solved: method, solver, versions, options, seconds, input hash.
        records: Tables about the run itself, by name, such as "convergence".
    """

    status: Status
    objective: float | None = None
    lower_bound: float | None = None
    upper_bound: float | None = None
    message: str = ""
    periods: tuple[PeriodResult, ...] = ()
    info: Mapping[str, Any] = attrs.field(factory=dict)
    records: Mapping[str, pd.DataFrame] = attrs.field(factory=dict)

    @property
    def gap(self) -> float | None:
        """The distance between the bounds, relative to the smaller in size; None if not proved."""
        if self.lower_bound is None or self.upper_bound is None:
            return None
        return relative_gap(self.lower_bound, self.upper_bound)


def relative_gap(lower: float, upper: float) -> float:
    """(upper - lower) over the bound that is smaller in size, which is never the kinder choice."""
    if upper - lower <= 1e-12:
        return 0.0
    size = min(abs(lower), abs(upper))
    return (upper - lower) / size if lower * upper > 0 and size < float("inf") else float("inf")
