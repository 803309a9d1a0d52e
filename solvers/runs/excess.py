"""Shares out, among calendar periods, what a plan costs beyond the reduced model's estimate."""

from collections import Counter
from collections.abc import Iterator, Mapping

import numpy as np

from horae.common.arrays import Floats
from horae.plugins.ledger import Emitter
from horae.plugins.term import Term, evaluate
from horae.solvers.problem.assembly import entries_of, span_of
from horae.solvers.runs.job import Solved
from horae.timedata.grid import INSTANT, TimeData
from horae.timedata.resampling import boundaries

# A row's emitter, its component, and its number among the rows that share both.
_Limit = tuple[Emitter, str, int]


def excess_costs(reduced: Solved, full: Solved, period: int, period_hours: float) -> Floats:
    """For each calendar period of a planning period, its cost in `full` less that in `reduced`.

    A dark day that drains a store is charged for it, though the shortage may show weeks later.
    Likewise, what a day uses of a yearly limit, such as one on CO2, counts at that limit's price.
    """
    hours = next(iter(full.case.systems[period].time.values())).durations.sum()
    cuts = np.append(np.arange(0, hours - INSTANT, period_hours), hours)
    prices = {key: price for key, _, price in _yearly_limits(full)}
    excess = _running_costs(full, period, cuts, prices)
    excess -= _running_costs(reduced, period, cuts, prices)
    foreseen = dict(_stored(reduced, period, cuts))
    worth = dict(_worth_of_stored(full, period, cuts))
    for store, stored in _stored(full, period, cuts):
        if store in worth and store in foreseen:
            excess += worth[store] * (foreseen[store] - stored)
    return excess


def _yearly_limits(solved: Solved) -> Iterator[tuple[_Limit, int, float]]:
    """Each limit that has no step, with its row and its dual value."""
    duals, seen = solved.verdict.duals, Counter[tuple[Emitter, str]]()
    for rows, block in solved.problem.row_blocks.items():
        if block.time is None and block.width == 1 and not rows.equality:
            for row, item in enumerate(entries_of(block), block.first):
                name = block.emitter, block.ids[item]
                seen[name] += 1
                yield (*name, seen[name]), row, 0.0 if duals is None else duals[row]


def _running_costs(
    solved: Solved, period: int, cuts: Floats, prices: Mapping[_Limit, float]
) -> Floats:
    assert solved.verdict.x is not None
    program, total = solved.problem.program, np.zeros(len(cuts) - 1)
    duals = np.zeros(len(program.row_lower))
    for limit, row, _ in _yearly_limits(solved):
        duals[row] = prices.get(limit, 0)
    costs = (program.cost - duals @ program.matrix) * solved.verdict.x
    for block in solved.problem.ledger.columns:
        if block.time and block.emitter.period == period:
            by_step = costs[span_of(block)].reshape(-1, block.width).sum(axis=0)
            if _repeats(block.time, cuts):
                by_step /= np.bincount(block.time.calendar_steps)
            total += _summed(by_step, block.time, cuts)
    return total


def _stored(solved: Solved, period: int, cuts: Floats) -> Iterator[tuple[str, Floats]]:
    """Each store's id, and how far its level rises in each calendar period."""
    assert solved.verdict.x is not None
    reports = [report for report in solved.problem.ledger.reports if report.period == period]
    ends, starts = (
        [r.subject for r in reports if r.name == name and isinstance(r.subject, Term)]
        for name in ("level", "level_before")
    )
    for end, start in zip(ends, starts, strict=False):
        if end.time and (end.ids, end.time) == (start.ids, start.time):
            rises = evaluate(end, solved.verdict.x) - evaluate(start, solved.verdict.x)
            for store, rise in zip(end.ids, rises, strict=True):
                yield store, _summed(rise, end.time, cuts)


def _worth_of_stored(solved: Solved, period: int, cuts: Floats) -> Iterator[tuple[str, Floats]]:
    """Each store's id, and what one more unit in it would save, as a mean over each period."""
    duals = solved.verdict.duals
    for block in solved.problem.row_blocks.values():
        is_balance = (block.emitter.family, block.emitter.period) == ("storage_balance", period)
        if is_balance and block.time and duals is not None:
            for store, prices in zip(block.ids, block.spread(duals), strict=True):
                yield (
                    store,
                    -_summed(prices * block.time.durations, block.time, cuts) / np.diff(cuts),
                )


def _repeats(time: TimeData, cuts: Floats) -> bool:
    """Whether the reduction made typical periods of this grid."""
    return bool(time.durations.sum() < cuts[-1] - INSTANT)


def _summed(amounts: Floats, time: TimeData, cuts: Floats) -> Floats:
    """The steps' amounts, added up from each cut to the next."""
    steps = time.calendar_steps if _repeats(time, cuts) else np.arange(len(time))
    so_far = np.r_[0, np.cumsum(amounts[steps])]
    return np.diff(np.interp(cuts, boundaries(time.durations[steps]), so_far))
