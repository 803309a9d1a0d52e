"""Demands that are free to shed, which presolve turns into free disposal."""

import numpy as np

from horae.common.arrays import Floats, Ints
from horae.solvers.problem.cancelling import is_at_most
from horae.solvers.problem.matrices import is_first_of, sum_by
from horae.solvers.problem.shrinking import Shrinking


def shift_free_disposal(work: Shrinking) -> None:
    """Turns a demand that is free to shed into the free disposal that it is.

    With `inflow + unserved = 1e10`, every solver's tolerance is one of 1e10. Counting
    `unserved` from the point where all is shed leaves a balance of 0 and an idle limit.
    """
    columns, amounts = _all_shed(work)
    work.shift(columns, amounts)
    work.bounds[:, columns] -= amounts


def _all_shed(p: Shrinking) -> tuple[Ints, Floats]:
    """The values at which free columns meet every demand that they can meet in all its steps."""
    is_equation = p.row_lower == p.row_upper
    demands = np.flatnonzero(is_equation & (p.row_upper > 0))
    entries = p.entries(demands).tocoo()
    row, column, entry = entries.row, entries.col, entries.data
    # A column can shed a demand if it costs nothing and stands in no other equation.
    is_free = (entry > 0) & (p.cost[column] == 0) & (p.lower[column] == 0)
    is_free &= ~p.integer[column] & ~p.groups.planning[column]
    if is_free.any():
        is_free &= p.column_sizes("free disposal", is_equation)[column] == 1
    if (is_free & np.isinf(p.upper[column])).any():
        is_free &= np.isfinite(p.upper[column]) | (p.column_sizes("free disposal")[column] == 1)
    row, column, entry = row[is_free], column[is_free], entry[is_free]
    wanted = p.row_upper[demands]
    room = np.minimum(entry * p.upper[column], wanted[row])
    is_met = is_at_most(wanted, sum_by(row, room, len(demands)))
    group = p.groups.rows[demands]
    wanted = np.where(np.isin(group, group[~is_met]), 0.0, wanted)
    # Each row takes from its columns in turn.
    taken, waiting = np.zeros(len(row)), np.arange(len(row))
    while len(waiting):
        is_first = is_first_of(row[waiting], len(demands))
        first, waiting = waiting[is_first], waiting[~is_first]
        taken[first] = np.minimum(room[first], wanted[row[first]])
        wanted[row[first]] -= taken[first]
    return column, taken / entry
