"""`alternatives`: plans that cost little more than the optimum, and differ from it."""

import math
from collections.abc import Callable, Iterable
from numbers import Integral, Real

from horae.common.errors import InputError
from horae.common.progress import Stopped
from horae.components.case import Case
from horae.components.scenarios import Scenario
from horae.components.system import System
from horae.plugins.hooks import Plugin
from horae.results.result import Result
from horae.solvers.alternatives.capacity_groups import GroupsInput, capacity_groups
from horae.solvers.alternatives.near_plans import OPTIMUM, near_plans
from horae.solvers.alternatives.tables import Alternatives
from horae.solvers.built.one_problem import (
    HEDGING,
    SHAPING,
    SOLVING,
    as_case,
    one_problem,
    options_for,
    refuse_others,
    warn_of_doubts,
    with_notes,
)
from horae.solvers.control import Control


def alternatives(
    case: Case | System,
    groups: GroupsInput | None = None,
    *,
    slack: float,
    count: int | None = None,
    period: float | None = None,
    plugins: Iterable[Plugin] = (),
    scenarios: Iterable[Scenario] | None = None,
    progress: bool | None = None,
    on_plan: Callable[[str, Result], None] | None = None,
    **options: object,
) -> Alternatives:
    """The optimum, and the least and the most of each group or `count` plans that differ.

    Args:
        case: A case, or a system to be planned for one year.
        groups: Capacities that are added up: an id or a pattern with `*`, a list with one for
            each group, or a mapping from a name to one or several. With `count` it may be left
            out; then each capacity that has a cost and can change is a group.
        slack: The share by which a plan may cost more than the optimum, as in 0.05.
        count: How many plans to find that differ in the groups as much as possible, in place of
            the extremes.
        period: The year in which the period starts whose capacities count; the last if left out.
        plugins: Plugins beyond the installed ones, as for `solve`.
        scenarios: Futures that every plan has to serve, in place of the case's own.
        progress: Whether to report on standard error. Left out, only long runs do.
        on_plan: Called with each plan's name and result as soon as it is found.
        options: The keywords of `solve` that reduce a model, weigh scenarios, or choose and limit
            the solver. `time_limit` is for all solves together.
    """
    case = as_case("alternatives", case, scenarios)
    _check(groups, slack, count)
    refuse_others("alternatives", options, (*SHAPING, *HEDGING, *SOLVING))
    merged = options_for("alternatives", case, options)
    control, doubts = Control(merged.time_limit, progress), []
    plans: dict[str, Result] = {}
    with control.running():
        try:
            one = one_problem(case, plugins, merged, options, control)
            counted = len(case.systems) - 1 if period is None else one.period_of(period)
            chosen = capacity_groups(groups, one, counted)
            notes, warned = len(control.notes), len(control.warnings)
            for name, result in near_plans(one, chosen, float(slack), count, control):
                plans[name] = with_notes(result, control)
                # What was said of one plan must not stand in the notes of the next.
                doubts += [f"{name}: {doubt}" for doubt in control.warnings[warned:]]
                del control.notes[notes:], control.warnings[warned:]
                if on_plan:
                    on_plan(name, plans[name])
        except Stopped as stop:
            control.warn(f"Not every plan was found: {stop}.")
            plans = plans or {
                OPTIMUM: Result(status="stopped", message=f"Stopped, no solution: {stop}.")
            }
    control.warnings += doubts
    warn_of_doubts(control, stacklevel=2)
    return Alternatives(plans)


def _check(groups: GroupsInput | None, slack: object, count: object) -> None:
    if isinstance(slack, bool) or not isinstance(slack, Real) or not 0 <= float(slack) < math.inf:
        raise InputError(f"slack is {slack!r}; it takes a share of at least 0, as in 0.05.")
    is_whole = isinstance(count, Integral) and not isinstance(count, bool) and int(count) >= 1
    if count is not None and not is_whole:
        raise InputError(f"count is {count!r}; it takes a whole number of at least 1.")
    if groups is None and count is None:
        raise InputError("give groups, for the least and most of each, or a count of plans.")
