"""Takes a case through building, solving and reading out: at once, or period by period."""

from collections.abc import Callable, Sequence
from typing import Any

import attrs
import pandas as pd

from horae.components.case import Case
from horae.plugins.emission import emit
from horae.plugins.registry import Registry
from horae.results.period import PeriodResult
from horae.results.result import Result
from horae.solvers.assembly import assemble
from horae.solvers.control import Control
from horae.solvers.diagnosis import explain
from horae.solvers.extraction import extract
from horae.solvers.methods import solve_problem
from horae.solvers.options import Options


def run_case(
    case: Case,
    registry: Registry,
    options: Options,
    control: Control,
    *,
    done: Result | None = None,
    on_period: Callable[[Result], None] | None = None,
) -> Result:
    """Solves the case as it stands.

    A myopic run goes on after the periods that are `done`, and calls `on_period` with all that
    it has each time a period ends.
    """
    if options.foresight == "perfect":
        return _solve(case, registry, options, control, None)
    result = done
    last = min(options.stop_after_period or len(case.systems), len(case.systems))
    while result is None or len(result.periods) < last:
        step = _solve(case, registry, options, control, result.periods if result else ())
        if not step.periods:
            year = case.horizon.years[len(result.periods) if result else 0]
            return attrs.evolve(
                step, message=f"In the period that starts in {year:g}: {step.message}"
            )
        result = step if result is None else _joined(result, step)
        if on_period:
            on_period(result)
    return result


def _solve(
    case: Case,
    registry: Registry,
    options: Options,
    control: Control,
    settled: Sequence[PeriodResult] | None,
) -> Result:
    started = control.elapsed
    plans = None if settled is None else [period.values for period in settled]
    emission = emit(case, registry, settled=plans)
    problem = assemble(emission.ledger)
    built = control.elapsed
    outcome = solve_problem(problem, options, control)
    info: dict[str, Any] = {
        "method": outcome.method,
        "solver": outcome.solver,
        "rows": problem.program.matrix.shape[0],
        "columns": problem.program.matrix.shape[1],
        "build_seconds": built - started,
        "solve_seconds": control.elapsed - built,
    }
    message = "" if outcome.status == "optimal" else explain(case, problem, outcome, control)
    if outcome.x is None:
        return Result(status=outcome.status, message=message, info=info)
    return Result(
        status=outcome.status,
        objective=outcome.objective,
        lower_bound=outcome.bound,
        upper_bound=outcome.objective,
        message=message,
        periods=tuple(extract(case, emission, problem, outcome, p) for p in emission.planning),
        info=info,
        records={} if outcome.convergence is None else {"convergence": outcome.convergence},
    )


def _joined(earlier: Result, step: Result) -> Result:
    """A myopic run so far. Its objective and bounds are the sums of its periods' own."""

    def total(name: str) -> Any:
        one, other = getattr(earlier, name), getattr(step, name)
        return None if one is None or other is None else one + other

    seconds = {
        k: v + earlier.info.get(k, 0) for k, v in step.info.items() if k.endswith("_seconds")
    }
    records = dict(earlier.records)
    for name, table in step.records.items():
        parts = [records[name]] if name in records else []
        records[name] = pd.concat(
            [*parts, table.assign(period=step.periods[0].number)], ignore_index=True
        )
        records[name]["period"] = records[name]["period"].fillna(1).astype(int)
    return Result(
        status=step.status if earlier.status == "optimal" else earlier.status,
        objective=total("objective"),
        lower_bound=total("lower_bound"),
        upper_bound=total("upper_bound"),
        message=earlier.message or step.message,
        periods=earlier.periods + step.periods,
        info={**step.info, **seconds},
        records=records,
    )
