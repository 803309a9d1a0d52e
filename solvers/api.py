"""`solve`: the one entry to solving."""

from collections.abc import Callable, Iterable
from typing import Any

import attrs

from horae.common.errors import InputError
from horae.components.case import Case
from horae.components.system import System
from horae.plugins.registry import Registry
from horae.results.result import Result
from horae.solvers.control import Control
from horae.solvers.options import Options
from horae.solvers.run import run_case


def solve(
    case: Case | System,
    *,
    plugins: Iterable[Any] = (),
    progress: bool | None = None,
    resume: Result | None = None,
    on_period: Callable[[Result], None] | None = None,
    **options: Any,
) -> Result:
    """Finds the plan of least cost. Options override the case's own.

    Args:
        case: A case, or a system to be planned for one year.
        plugins: Plugins beyond the installed ones: modules, objects or single families.
        progress: Whether to report on standard error. Left out, only long runs do.
        resume: The periods that a myopic run has done; it goes on after them.
        on_period: Called with all that a myopic run has, each time a period ends.
        solver: "highs", "highs-simplex", "highs-ipx", "highs-hipo", "clarabel" or any solver that
            cvxpy has. Left out, horae chooses.
        solver_options: Passed on to that solver.
        method: "auto", "whole" or "benders".
        gap: Stop once the plan is proved to be within this share of the optimum.
        time_limit: Seconds, after which the best plan so far is returned.
        max_iterations: The most iterations of a decomposed solve.
        workers: Cores for a decomposed solve; all if left out.
        scheduler: A Dask scheduler's address, or a client, for a decomposed solve.
        foresight: "perfect" or "myopic".
        stop_after_period: The last period, from 1, of a myopic run.
    """
    if isinstance(case, System):
        case = Case(case)
    if not isinstance(case, Case):
        raise InputError(f"solve takes a Case or a System, not {case!r}; see load_case.")
    chosen = Options.merged(case.options, options)
    control = Control(chosen.time_limit, progress)
    registry = Registry(plugins, macro_equations=case.macro_equations)
    with control.catching_interrupts():
        result = run_case(case, registry, chosen, control, done=resume, on_period=on_period)
    return attrs.evolve(result, info={**result.info, "notes": control.notes})
