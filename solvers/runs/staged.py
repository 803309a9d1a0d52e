"""Two stages: averaged steps first, then the full series with those sizes as lower bounds."""

from collections.abc import Iterator
from functools import partial

import attrs

from horae.aggregation.reduction import averaged, with_systems
from horae.components.case import Case
from horae.components.futures import in_each_future
from horae.results.result import Result
from horae.solvers.options import STAGE_FACTOR
from horae.solvers.runs.fixed_sizes import with_sizes_at_least
from horae.solvers.runs.given.size_columns import Decision
from horae.solvers.runs.job import Job

_UNPROVED = "This plan is not proved optimal: its sizes were bounded by those on averaged steps."


def solve_staged(job: Job) -> Result:
    """A plan for the full series, whose cost is an upper bound on the optimum."""
    case, control = job.case, job.control
    factor = job.options.stage_factor or STAGE_FACTOR

    def on_averages(one: Case) -> Case:
        systems = [
            averaged(s, factor) if p in job.periods else s for p, s in enumerate(one.systems)
        ]
        return with_systems(one, systems)

    control.note(f"Stage one averages every {factor} steps; stage two has them all.")
    first = job.solve(in_each_future(case, on_averages))
    last = first
    if first.verdict.x is not None:
        last = job.solve(case, partial(with_sizes_at_least, first, set(_bounded(job))))
    if last.verdict.x is None and last.verdict.status != "stopped":
        # Neither averages nor their sizes prove anything about the full problem.
        stage = "one" if last is first else "two"
        control.note(f"Stage {stage} is {last.verdict.status}, so no size is bounded by stage one.")
        return job.result(job.solve(case))
    result = job.result(last)
    info = {**result.info, "method": "staged"}
    if not result.periods:
        return attrs.evolve(result, info=info)
    info["build_seconds"] += first.build_seconds
    info["solve_seconds"] += first.solve_seconds
    message = result.message or _UNPROVED
    # The bounds of stage two's iterations are not the full problem's.
    records = {name: table for name, table in result.records.items() if name != "convergence"}
    return attrs.evolve(
        result, status="feasible", lower_bound=None, message=message, info=info, records=records
    )


def _bounded(job: Job) -> Iterator[Decision]:
    """Averaging distorts what stores are worth, and existing plants must stay free to retire."""
    for period in job.periods:
        for asset in job.case.systems[period].assets.values():
            if job.options.stage_stores or not asset.storage:
                for part in (*asset.edges.values(), asset.storage):
                    if part and part.can_expand:
                        yield period, "capacity", part.id
