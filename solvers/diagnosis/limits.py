"""A sentence for each row or bound that takes part in an infeasibility."""

import numpy as np

from horae.common.arrays import Floats
from horae.components.sized import Sized
from horae.solvers.diagnosis.binding import Binding
from horae.solvers.diagnosis.probe import LeastBreach
from horae.solvers.diagnosis.wording import Wording, figure, shortened
from horae.solvers.problem.assembly import Trace

_SHOWN = 12
# These only define quantities; the limits are in their variables' bounds.
_DEFINITIONS = {"capacity", "retirement", "commitment", "linked_storage", "conversion"}
_FLOW_LIMITS = {
    "one_way_capacity": "carries at most",
    "two_way_capacity": "carries at most",
    "must_run": "must run at",
    "min_flow": "must carry at least",
}
_RULES = {
    "ramps": "keeps to its ramp_up_fraction and ramp_down_fraction",
    "min_up_time": "keeps to its min_up_time",
    "min_down_time": "keeps to its min_down_time",
    "storage_balance": "gives back only what it has stored",
    "storage_level_limits": "has its level at a limit",
    "storage_flow_limits": "is limited_by_level",
    "storage_sizing": "keeps to its min_duration, max_duration and charge_discharge_ratio",
    "storage_power": "keeps to its symmetric_capacity and min_outflow_fraction",
    "non_served_demand": "keeps to its max_total_nsd",
    "build_decisions": "is built to at least its min_build_size, or not at all",
}


def limit_sentences(
    words: Wording, binding: Binding, breach: LeastBreach, whole: bool, *, but: int | None = None
) -> list[str]:
    """What holds each component back. With `whole`, integer decisions are part of the cause."""
    p = words.problem.program
    found: list[tuple[Trace, str | None, int]] = []
    for row, trace, count in words.grouped(binding.rows[binding.rows != but], rows=True):
        found.append((trace, _row_sentence(words, trace, row, breach.x), count))
    for side, columns, bounds in (
        ("upper", binding.at_upper, p.upper),
        ("lower", binding.at_lower, p.lower),
    ):
        # With integers fixed for pricing, any of them seems to be at a bound.
        columns = columns[np.isclose(breach.x[columns], bounds[columns], 1e-5, 1e-5)]
        if whole:
            # Whole units can fall between two limits on a size without touching either.
            sizes = binding.columns[p.groups.planning[binding.columns]]
            columns = np.r_[columns, sizes[np.isfinite(bounds[sizes]) & (bounds[sizes] != 0)]]
        for column, trace, count in words.grouped(columns, rows=False):
            if _is_given(words, column):
                at, text = trace, _given_sentence(words, trace, bounds[column])
            else:
                at = words.strictest(trace, side)
                text = bound_sentence(words, at, side, bounds[column], breach.x)
            found.append((at, text, count))
    integers = binding.columns[p.integer[binding.columns] & whole]
    for _, trace, count in words.grouped(integers, rows=False):
        if trace.name in ("new_capacity", "committed") or trace.emitter.origin.plugin != "builtin":
            found.append((trace, f"{words.variable(trace)} comes in whole units", count))

    # Plugins' limits lead, as the least expected. Each component's stay together, unless the list
    # must be cut: then limits on sizes go ahead, being the ones that a user can most often move.
    found = [item for item in found if item[1]]
    ranks = {name: k for k, name in enumerate(dict.fromkeys(t.component for t, _, _ in found))}

    def order(trace: Trace) -> tuple[bool, bool, int]:
        is_built_in = trace.emitter.origin.distribution == "horae"
        return is_built_in, len(found) > _SHOWN and trace.step is not None, ranks[trace.component]

    found = sorted(found, key=lambda item: order(item[0]))
    lines = (f"{text}{words.when(trace, count)}." for trace, text, count in found)
    return shortened(list(dict.fromkeys(lines)), _SHOWN)


def _is_given(words: Wording, column: int) -> bool:
    """Whether the run has fixed a column that the case leaves open."""
    p, blocks = words.problem.program, words.problem.ledger.columns
    block = next(block for block in reversed(blocks) if block.first <= column)
    entry = column - block.first
    is_open = block.lower.flat[entry] < block.upper.flat[entry]
    return bool(is_open and p.lower[column] == p.upper[column])


def _given_sentence(words: Wording, trace: Trace, value: float) -> str | None:
    if trace.name == "capacity" and isinstance(words.component(trace), Sized):
        return f'"{trace.component}" has a given capacity of {words.size(trace, value)}'
    if trace.step is None and trace.emitter.origin.distribution == "horae":
        return None
    return f"{words.variable(trace)} is fixed at {figure(value)}"


def _row_sentence(words: Wording, trace: Trace, row: int, x: Floats) -> str | None:
    p, family, part = words.problem.program, trace.emitter.family, words.component(trace)
    name, limit = f'"{trace.component}"', p.row_upper[row]
    is_built_in = trace.emitter.origin.distribution == "horae"
    if is_built_in and family == "group_limits":
        group, _, key = trace.component.rpartition(".")
        bound = limit if np.isfinite(limit) else p.row_lower[row]
        return f'The group "{group}" has {key} = {figure(abs(bound))}'
    if not is_built_in or (part is None and family not in _DEFINITIONS):
        return f"{name} is held by {words.family(trace.emitter)}"
    if (
        family == "retirement"
        and isinstance(part, Sized)
        and part.min_retired_capacity
        and limit < 0
    ):
        return f"{name} has min_retired_capacity = {figure(part.min_retired_capacity)}"
    if family in _DEFINITIONS:
        return None
    if family == "node_balance":
        demand = words.demand(trace)
        return f"{name} has a demand of {words.rate(trace, demand)}" if demand else None
    if family == "yearly_limits":
        key = "yearly_cap" if np.isclose(limit, words.node(trace).yearly_cap) else "yearly_minimum"
        return f"{name} has {key} = {figure(getattr(part, key))} {words.unit(trace)}"
    if family in _FLOW_LIMITS:
        entries = p.matrix[[row]]
        names = [words.problem.trace_column(column).name for column in entries.indices.tolist()]
        sizes = ~np.isin(names, ("flow", "forward", "backward"))
        allowed = abs(limit - entries.data[sizes] @ x[entries.indices[sizes]])
        return f"{name} {_FLOW_LIMITS[family]} {words.rate(trace, allowed)}"
    rule = _RULES.get(family) or f"is held by {words.family(trace.emitter)}"
    return f"{name} {rule}"


def bound_sentence(
    words: Wording, trace: Trace, side: str, bound: float, x: Floats | None
) -> str | None:
    """What a variable's "lower" or "upper" bound means; None if it is no choice of the user's."""
    name, part, upper = f'"{trace.component}"', words.component(trace), side == "upper"
    if not upper and bound == 0:
        return None
    extent = "at most" if upper else "at least"
    if trace.emitter.origin.distribution != "horae" or part is None:
        return f"{words.variable(trace)} is {extent} {figure(bound)}"
    if isinstance(part, Sized):
        if trace.name in ("capacity", "new_capacity"):
            return f"{name} has {_size_limit(words, trace, part, upper, bound, x)}"
        if trace.name == "retired_by_choice" or trace.name.startswith("leaving_vintage"):
            if part.can_retire or not part.existing_capacity:
                return None
            size = words.size(trace, part.existing_capacity)
            return f"{name} has existing_capacity = {size} and can_retire = false"
    if trace.name == "supply":
        return f"{name} supplies {extent} {words.rate(trace, bound)}"
    if trace.name == "non_served_demand":
        return f"{name} leaves at most {words.rate(trace, bound)} unserved (max_nsd)"
    return f"{words.variable(trace)} is {extent} {figure(bound)}" if bound else None


def _size_limit(
    words: Wording, trace: Trace, part: Sized, upper: bool, bound: float, x: Floats | None
) -> str:
    """The input that sets a bound on "capacity" or "new_capacity", with its value."""
    if trace.name == "new_capacity" and upper and not part.can_expand:
        size = "" if x is None else f"{words.size(trace, _capacity(words, trace, part, x))} and "
        return f"{size}can_expand = false"
    key = f"{'max' if upper else 'min'}_{trace.name}"
    if key == "min_capacity" and bound != part.min_capacity:
        key = "min_final_capacity"
    return f"{key} = {words.size(trace, getattr(part, key))}"


def _capacity(words: Wording, trace: Trace, part: Sized, x: Floats) -> float:
    for block in words.problem.ledger.columns:
        here = block.name == "capacity" and block.emitter.period == trace.emitter.period
        if here and trace.component in block.ids:
            return float(x[block.first + block.ids.index(trace.component)])
    return float(part.existing_capacity)
