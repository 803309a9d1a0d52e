"""`solve`: the one entry to solving."""

import warnings
from collections.abc import Callable, Iterable, Mapping

import attrs

from horae.aggregation.settings import AggregationInput, Scheme
from horae.common.errors import HoraeWarning, InputError
from horae.components.case import Case
from horae.components.system import System
from horae.plugins.hooks import Plugin
from horae.plugins.registry import source_hashes
from horae.results.provenance import provenance
from horae.results.result import Result
from horae.solvers.control import Control
from horae.solvers.options import Foresight, Method, Options, Scheduler, Validate
from horae.solvers.runs.job import Job
from horae.solvers.runs.myopic import run_case

_NO_OPTIONS = ("case", "plugins", "progress", "resume", "on_period")


def solve(
    case: Case | System,
    *,
    plugins: Iterable[Plugin] = (),
    solver: str | None = None,
    solver_options: Mapping[str, object] | None = None,
    method: Method | None = None,
    gap: float | None = None,
    time_limit: float | None = None,
    max_iterations: int | None = None,
    workers: int | None = None,
    scheduler: "Scheduler | None" = None,
    foresight: Foresight | None = None,
    stop_after_period: int | None = None,
    typical_days: int | None = None,
    segments: int | None = None,
    steps: int | None = None,
    scheme: Scheme | None = None,
    aggregation: AggregationInput | None = None,
    validate: Validate | bool | None = None,
    stage_factor: int | None = None,
    stage_stores: bool | None = None,
    progress: bool | None = None,
    resume: Result | None = None,
    on_period: Callable[[Result], None] | None = None,
) -> Result:
    """Finds the plan of least cost. Options that are given override the case's own.

    Args:
        case: A case, or a system to be planned for one year.
        plugins: Plugins beyond the installed ones: modules, objects or single families.
        solver: "interior", "highs", "highs-simplex", "highs-ipx", "highs-hipo", "clarabel" or any
            solver that cvxpy has. Left out, horae chooses.
        solver_options: Passed on to that solver.
        method: "auto", "whole", "benders" or "staged". A case's own "whole" yields to "auto"
            when `gap`, `scheduler` or `validate` is given.
        gap: Stop once the plan is proved to be within this share of the optimum.
        time_limit: Seconds, after which the best plan so far is returned.
        max_iterations: The most iterations of a decomposed solve.
        workers: Cores for the interior method or a decomposed solve; all if left out.
        scheduler: A Dask scheduler's address, or a client, for a decomposed solve.
        foresight: "perfect" or "myopic".
        stop_after_period: The last period, from 1, of a myopic run.
        typical_days: The number of typical periods: days, unless `aggregation` says otherwise.
        segments: The steps in each typical period; without `typical_days`, in the whole horizon.
        steps: The most steps in all, for which typical days and segments are then chosen.
        scheme: "M1" reduces everything but the stores' levels; "M2" reduces only some assets.
        aggregation: How periods are clustered and represented.
        validate: "check" (or True) runs a reduced model's sizes on the full series; "refine" also
            adds periods and solves again, until the true cost is within `gap` of the estimate.
        stage_factor: How many steps the first stage of "staged" averages; 4 if left out.
        stage_stores: Whether the first stage bounds the sizes of stores too.
        progress: Whether to report on standard error. Left out, only long runs do.
        resume: The periods that a myopic run has done; it goes on after them.
        on_period: Called with all that a myopic run has, each time a period ends.
    """
    # Every other keyword is an option, so the signature is the only list of them beside `Options`.
    given = {name: value for name, value in locals().items() if name not in _NO_OPTIONS}
    if isinstance(case, System):
        case = Case(case)
    if not isinstance(case, Case):
        raise InputError(f"solve takes a Case or a System, not {case!r}; see load_case.")
    options = Options.merged(case.options, given)
    control = Control(options.time_limit, progress)
    passed = tuple(plugins) if isinstance(plugins, Iterable) else (plugins,)
    origin = provenance(case, given, source_hashes(passed))

    def signed(result: Result) -> Result:
        said = {"notes": list(control.notes), "notes_warned_of": list(control.warnings)}
        return attrs.evolve(result, info={**origin, **result.info, **said})

    def report(so_far: Result) -> None:
        if on_period:
            on_period(signed(so_far))

    job = Job(case, passed, options, control)
    with control.catching_interrupts():
        result = signed(run_case(job, done=resume, on_period=report))
    if control.warnings:
        warnings.warn("\n".join(control.warnings), HoraeWarning, stacklevel=2)
    return result
