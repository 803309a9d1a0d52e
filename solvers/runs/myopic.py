"""Takes a case through its solves: all at once, or period by period."""

from collections.abc import Callable

import attrs
import pandas as pd

from horae.common.errors import InputError
from horae.results.cut_short import cut_short
from horae.results.result import Result
from horae.solvers.problem.verdict import status_of
from horae.solvers.runs.by_scenario import with_earlier_periods
from horae.solvers.runs.job import Job
from horae.solvers.runs.kinds import run_job

_CANCELLED = (
    "This plan is not proved optimal: each period is within the gap, but their costs cancel."
)


def run_case(
    job: Job, *, done: Result | None = None, on_period: Callable[[Result], None] | None = None
) -> Result:
    """Solves the job's case.

    A myopic run goes on after the periods that are `done`, and calls `on_period` with all that
    it has each time a period ends.
    """
    case, options = job.case, job.options
    if options.foresight == "perfect":
        whole = run_job(job)
        return cut_short(whole) if _was_cut_short(job, whole, is_last=True) else whole
    if done and list(done.scenarios) != [scenario.name for scenario in case.scenarios]:
        raise InputError("the periods that are done have other scenarios than this run.")
    result = done
    last = min(options.stop_after_period or len(case.systems), len(case.systems))
    while result is None or len(result.periods) < last:
        periods, scenarios = (result.periods, result.scenarios) if result else ((), {})
        step = run_job(attrs.evolve(job, settled=periods, settled_scenarios=scenarios))
        if not step.periods:
            year = case.horizon.years[len(result.periods) if result else 0]
            step = cut_short(step) if _was_cut_short(job, step, is_last=True) else step
            return attrs.evolve(
                step, message=f"In the period that starts in {year:g}: {step.message}"
            )
        before, result = result, _joined(result, step)
        if _was_cut_short(job, step, is_last=len(result.periods) == last):
            result = cut_short(result, before)
        if on_period:
            on_period(result)
    return result


def _was_cut_short(job: Job, step: Result, *, is_last: bool) -> bool:
    """A period whose iterations ran out is finished with once the next one builds on it."""
    has_stopped = job.control.should_stop or (is_last and job.control.checkpoints.was_cut_short)
    return has_stopped and step.status in ("feasible", "stopped")


def _joined(earlier: Result | None, step: Result) -> Result:
    """A myopic run so far. Its objective and bounds are the sums of its periods' own."""
    if earlier is None:
        return step

    def total(one: float | None, other: float | None) -> float | None:
        return None if one is None or other is None else one + other

    info = dict(step.info)
    for name in info.keys() & earlier.info.keys():
        if name.endswith("_seconds") or name == "money_scale":
            info[name] += earlier.info[name]
        elif name == "aggregation":
            info[name] = "; ".join(dict.fromkeys([*earlier.info[name].split("; "), info[name]]))
    message = earlier.message or step.message
    if earlier.info.get("validation", "held") != "held":
        info["validation"] = earlier.info["validation"]
    elif info.get("validation", "held") != "held":
        message = step.message
    records = dict(earlier.records)
    for name, table in step.records.items():
        if table.empty and name in records:
            continue
        parts = [records[name]] if len(records.get(name, ())) else []
        records[name] = pd.concat(
            [*parts, table.assign(period=step.periods[0].number)], ignore_index=True
        )
        records[name]["period"] = records[name]["period"].fillna(1).astype(int)
    lower = total(earlier.lower_bound, step.lower_bound)
    upper = total(earlier.upper_bound, step.upper_bound)
    status = step.status if earlier.status == "optimal" else earlier.status
    if status == "optimal" and lower is not None and upper is not None:
        # Periods that earn can cancel periods that pay, and leave the sum less well proved.
        info["gap_asked"] = max(info["gap_asked"], earlier.info.get("gap_asked", earlier.gap))
        status = status_of(lower, upper, info["money_scale"], info["gap_asked"])
        message = "" if status == "optimal" else _CANCELLED
    whole = Result(
        status=status,
        objective=total(earlier.objective, step.objective),
        lower_bound=lower,
        upper_bound=upper,
        message=message,
        periods=earlier.periods + step.periods,
        info=info,
        records=records,
    )
    return with_earlier_periods(whole, earlier, step)
