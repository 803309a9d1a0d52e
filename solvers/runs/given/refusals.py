"""Says why a given plan cannot be taken: it lacks a size, or breaks a limit of the case."""

import math
from collections.abc import Collection, Iterator

import numpy as np

from horae.common.arrays import Floats
from horae.common.errors import Fault, InputError, some_of
from horae.components.case import Case
from horae.components.sized import Sized
from horae.plugins.builtin.retirement import sized_in
from horae.results.files.size_tables import GivenPlan
from horae.solvers.diagnosis.binding import Binding
from horae.solvers.diagnosis.limits import limit_sentences
from horae.solvers.diagnosis.probe import LeastBreach
from horae.solvers.diagnosis.wording import Wording, figure
from horae.solvers.problem.checks import FEASIBILITY, breaches
from horae.solvers.problem.matrices import absolute
from horae.solvers.problem.sharing import Sharing
from horae.solvers.runs.given.size_columns import Decision
from horae.solvers.runs.given.sizing import Sizes, Sizing
from horae.solvers.runs.given.targets import when

_SHOWN = 6


def listed(case: Case, keys: Collection[Decision]) -> str:
    """Some sizes, as a message names them."""
    names = [
        ("" if name in ("capacity", item) else f'"{name}" of ') + f'"{item}"{when(case, period)}'
        for period, name, item in keys
    ]
    return some_of(names, _SHOWN)


def lacking_sizes(plan: GivenPlan, case: Case, keys: list[Decision]) -> Fault:
    """The fault of a plan that leaves these sizes open."""
    names = listed(case, keys)
    if not plan.source:
        return Fault(
            f"a rolling horizon needs fixed sizes, but the case may build or retire {names}. Give "
            "capacities, such as an earlier result."
        )
    return plan.fault(
        f"it has no size for {names}, which the case may build or retire. Give each one; 0 means "
        "that none stands."
    )


def refuse_operation(plan: GivenPlan, sharing: Sharing) -> None:
    """Raises if a table gives a plugin's variable that was taken for part of the operation."""
    for size in plan.sizes:
        if not sharing.inferred.get(size.quantity, True):
            cause = (
                f'"{size.quantity}" is taken to be part of the operation. To fix it, put it in the '
                "plan with shared_variables."
            )
            raise InputError(plan.fault(cause, size.place))


def outside_limits(
    plan: GivenPlan, words: Wording, sizing: Sizing, given: Sizes, missed: Sizes, x: Floats
) -> Iterator[Fault]:
    """A fault for each id whose given size the case does not allow."""
    case, joint = words.case, _joint_limits(words, sizing, sizing.written_into(given, x))
    firsts = {(key[0], key[2]): key for key in reversed(list(missed))}
    for key in reversed(firsts.values()):
        period, name, item = key
        part = sized_in(case.systems[period]).get(item)
        reason = part and _own_limit(part, name, given[key], missed[key])
        numbers = sum((p, of) == (period, item) for p, _, of in given)
        if not reason and not joint and part and numbers == 1 and len(case.systems) > 1:
            reason = "What stands in one period also serves the next, until it ages or may retire."
        elif not reason and not joint and plan.result is None:
            reason = (
                "Its capacity must be existing + new - retired; to change a size, give its "
                '"capacity" alone.'
            )
        yield plan.fault(
            f'"{item}" is given {name} = {figure(given[key])}{when(case, period)}, but the nearest '
            f"that the case allows is {figure(missed[key])}. {reason or joint}".rstrip()
        )


def _own_limit(part: Sized, name: str, given: float, allowed: float) -> str:
    """The part's own input that stands between the two, if one does."""
    if given < 0:
        return "A size is at least 0."
    if name == "existing_capacity":
        return "That is the case's to say."
    grows = (given > allowed) == (name in ("capacity", "new_capacity"))
    if grows and not part.can_expand:
        return "It has can_expand = false."
    side = "max" if grows else "min"
    keys = [f"{side}_capacity", f"{side}_new_capacity", "min_build_size"]
    for key in keys if grows else [*keys, "min_final_capacity"]:
        limit = getattr(part, key)
        ends = (limit, limit + part.existing_capacity, limit - part.existing_capacity)
        if limit and any(math.isclose(allowed, end, rel_tol=FEASIBILITY) for end in ends):
            return f"It has {key} = {figure(limit)}."
    if part.integer_decisions and abs(given - allowed) < part.capacity_size:
        return f"It comes in whole units of {figure(part.capacity_size)}."
    if 0 < given < part.min_build_size:
        return f"It has min_build_size = {figure(part.min_build_size)}."
    if (
        not grows
        and not part.can_retire
        and (
            name.startswith("retired")
            or (name == "capacity" and math.isclose(allowed, part.existing_capacity))
        )
    ):
        return "It has can_retire = false."
    return ""


def _joint_limits(words: Wording, sizing: Sizing, x: Floats) -> str:
    """Sentences on the limits across sizes that a point breaks."""
    program, none = sizing.program, np.zeros(0, dtype=int)
    broken = breaches(program, x) > FEASIBILITY * (absolute(program.matrix) @ np.abs(x))
    everywhere = np.zeros(len(words.problem.program.cost))
    everywhere[sizing.columns] = x
    breach = LeastBreach(np.zeros(0), everywhere, np.zeros(0), is_least=True)
    binding = Binding(sizing.rows[broken], none, none, none)
    return " ".join(limit_sentences(words, binding, breach, whole=False))
