"""`solve`: the one entry to solving."""

import warnings
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

from horae.aggregation.settings import AggregationInput, Scheme
from horae.common.errors import HoraeWarning
from horae.common.json_values import JsonLike
from horae.common.machine import is_out_of_memory
from horae.common.progress import Stopped, phase
from horae.common.signals import signal_caught
from horae.common.writing import PathLike, check_writable
from horae.components.case import Case, case_for
from horae.components.futures import with_scenarios, worked_out
from horae.components.scenarios import Scenario
from horae.components.system import System
from horae.plugins.hooks import Plugin
from horae.plugins.registry import source_hashes
from horae.results.cut_short import cut_short, finished_part
from horae.results.files.run_record import RunRecord
from horae.results.files.size_tables import Capacities, GivenPlan, read_plan
from horae.results.provenance import part_hashes, provenance
from horae.results.result import Result, with_info
from horae.solvers.checkpoints import Checkpoints, holds_states
from horae.solvers.control import Control
from horae.solvers.options import Foresight, Method, Options, Scheduler, Validate
from horae.solvers.runs.job import Job
from horae.solvers.runs.joint import refuse_unfit_options
from horae.solvers.runs.myopic import run_case
from horae.solvers.runs.problem_files import ProblemFiles, problem_files
from horae.solvers.runs.size import remedies

_NO_OPTIONS = (
    *("case", "plugins", "progress", "resume", "on_period"),
    *("checkpoint", "write_problem", "capacities", "scenarios"),
)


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
    capacities: "Capacities | None" = None,
    scenarios: Iterable[Scenario] | None = None,
    cvar_weight: float | None = None,
    cvar_level: float | None = None,
    shared_variables: Mapping[str, bool] | None = None,
    window: float | None = None,
    lookahead: float | None = None,
    progress: bool | None = None,
    resume: Result | None = None,
    on_period: Callable[[Result], None] | None = None,
    checkpoint: PathLike | None = None,
    write_problem: "PathLike | ProblemFiles | None" = None,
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
        capacities: Sizes to operate, not to choose: an earlier result, its folder, or a table
            (a mapping, a frame or a file).
        scenarios: Futures that one plan has to serve, in place of the case's own.
        cvar_weight: The share of the objective, from 0 to 1, that is the mean cost of the dearest
            scenarios. The rest is the expected cost.
        cvar_level: The probability that lies below those dearest scenarios; 0.95 if left out.
        shared_variables: For a plugin's variables without steps, by name: whether each belongs
            to the plan, which scenarios share and `capacities` fixes. Left out, its rows tell.
        window: Hours. Decides the operation of fixed sizes one such window after another.
        lookahead: Hours past its end that each window sees; 0 if left out.
        progress: Whether to report on standard error. Left out, only long runs do.
        resume: The periods that a myopic run has done; it goes on after them. A last one that
            was cut short is solved again.
        on_period: Called with all that a myopic run has, each time a period ends.
        checkpoint: A folder in which a long solve saves its state now and then. A later call with
            the same model goes on from there. Remove it once the result is safe.
        write_problem: A new file, ending in .lp or .mps, that gets the problem before it is solved.
    """
    # Every other keyword is an option, so the signature is the only list of them beside `Options`.
    given = {name: value for name, value in locals().items() if name not in _NO_OPTIONS}
    case = case_for("solve", case)
    case = worked_out(case if scenarios is None else with_scenarios(case, scenarios))
    options = Options.merged(case.options, given)
    refuse_unfit_options(case, options, given, has_plan=capacities is not None)
    control = Control(options.time_limit, progress)
    passed = tuple(plugins) if isinstance(plugins, Iterable) else (plugins,)
    plan = None if capacities is None else read_plan(capacities)
    done = resume and finished_part(resume)
    files = problem_files(write_problem, case, options, len(done.periods) if done else 0)
    job = Job(case, passed, options, control, plan=plan, files=files)
    with control.running():
        with phase("preparing"):
            origin = origin_of(case, given, passed, plan)
            if checkpoint is not None:
                control.checkpoints = _checkpoints(Path(checkpoint), case, origin, control)
        result = _run(job, origin, done, on_period)
    if control.warnings:
        warnings.warn("\n".join(control.warnings), HoraeWarning, stacklevel=2)
    return result


def origin_of(
    case: Case, options: Mapping[str, object], plugins: Iterable[Plugin], plan: GivenPlan | None
) -> dict[str, JsonLike]:
    """What a result's `info` holds before anything is solved."""
    stated = {**options, "capacities": plan and plan.source}
    origin = provenance(case, stated, source_hashes(plugins))
    return {**origin, "capacities_hash": plan.digest} if plan else origin


def _checkpoints(
    folder: Path, case: Case, origin: Mapping[str, JsonLike], control: Control
) -> Checkpoints:
    """Claims the folder for this run."""
    check_writable(folder)
    record = RunRecord.of(origin, part_hashes(case))
    if holds_states(folder):
        record.refuse_other_run_in(folder, "Choose another folder, or remove this one.")
    record.write(folder)
    return Checkpoints(folder, control.note)


def _run(
    job: Job,
    origin: Mapping[str, JsonLike],
    done: Result | None,
    on_period: Callable[[Result], None] | None,
) -> Result:
    control, count = job.control, len(job.case.systems)

    def signed(result: Result) -> Result:
        said = {"notes": list(control.notes), "notes_warned_of": list(control.warnings)}
        ending = {"cut_short": result.info.get("cut_short", False), "signal": signal_caught()}
        return with_info(result, {**origin, **result.info, **said, **ending})

    def report(so_far: Result) -> None:
        if on_period:
            on_period(signed(so_far))
        if len(so_far.periods) < count and not so_far.info.get("cut_short"):
            control.monitor.say(f"Period {len(so_far.periods)} of {count} is done.")
            control.checkpoints.start_afresh()

    try:
        return signed(run_case(job, done=done, on_period=report))
    except Stopped as stop:
        return signed(cut_short(Result(status="stopped", message=f"Stopped, no solution: {stop}.")))
    except Exception as error:
        if is_out_of_memory(error):
            is_myopic = job.options.foresight == "myopic"
            error.add_note(remedies(job.case, [0] if is_myopic else job.periods))
        raise
