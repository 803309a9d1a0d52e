"""Lowers the prohibitive entries of rows such as `cost <= budget`, and the CVaR's.

A price of 1e10 in such a row stalls conic solvers, and a branch-and-bound search cuts off plans
and calls that proved. With a lower entry the program is a relaxation, whose optimum is the true
one if the column is still too dear to use.
"""

import attrs
import numpy as np

from horae.common.arrays import Floats, Ints
from horae.solvers.problem.magnitudes import Magnitudes
from horae.solvers.problem.matrices import (
    activity_range,
    entry_rows,
    largest_by,
    sum_by,
    with_entries,
)
from horae.solvers.problem.program import Program

# An entry is prohibitive if it is this many times an ordinary one on its side of the row.
_PROHIBITIVE = 1e5
# It stays this many times an ordinary one, and at its column's usual size this many times all that
# the row allows.
_TIMES_ORDINARY, _TIMES_ALLOWED = 1e3, 10.0
# An amount below this share of its usual size is a solver's rounding.
_TRACE = 1e-7


@attrs.frozen(eq=False)
class Lowered:
    """A relaxation. `traces` is what counts as 0 in each column that has a lower entry, else 0."""

    program: Program
    traces: Floats

    def cleaned(self, x: Floats) -> Floats:
        """The plan without those traces, which at their true entries would break the rows."""
        return np.where(np.abs(x) < self.traces, 0.0, x)

    def is_used_by(self, x: Floats) -> bool:
        """Whether the plan gains from a lower entry."""
        return bool(self.cleaned(x)[self.traces > 0].any())


def lowered(
    program: Program, sizes: Magnitudes, hint: Floats | None = None, dearness: float = 1.0
) -> Lowered | None:
    """The relaxation; None if no entry is prohibitive. An equation keeps only its dear side.

    Args:
        hint: A plan that shows how much passes through each row.
        dearness: How many times their usual height the lowered entries keep.
    """
    p, count = program, len(program.row_lower)
    units = sizes.units[p.groups.columns]
    usual = np.where(p.integer, 1.0, sizes.columns[p.groups.columns])
    rows = uneven_rows(p, sizes)
    if not len(rows):
        return None
    uneven = p.matrix[rows]
    row, column = rows[entry_rows(uneven)], uneven.indices
    places = p.matrix.indptr[row] + np.arange(uneven.nnz) - uneven.indptr[entry_rows(uneven)]
    passing = 0.0 if hint is None else sum_by(row, np.abs(uneven.data * hint[column]), count)

    changed, limits = uneven.data.copy(), {1: p.row_upper.copy(), -1: p.row_lower.copy()}
    lower, upper = _floors(p, column), p.upper.copy()
    least, greatest = activity_range(uneven, lower, upper)
    for sign, limit, start in ((1, p.row_upper, least), (-1, p.row_lower, greatest)):
        entry = sign * uneven.data
        tightens = entry > 0
        ratios, amounts = entry * units[column], entry * usual[column]
        known = np.abs(limit) + passing
        allowed = (known - sum_by(row, amounts * ~tightens, count))[row]
        # Most prices may be prohibitive. Then the dearest that the row can afford is the measure.
        affordable = largest_by(row, ratios * (amounts <= known[row]), count)
        middles = _middle_by(row[tightens], ratios[tightens], count)
        ordinary = np.where(affordable > 0, np.minimum(middles, affordable), middles)
        ordinary = ordinary[row] / units[column]
        most = dearness * np.maximum(
            _TIMES_ORDINARY * ordinary, _TIMES_ALLOWED * allowed / usual[column]
        )
        is_dear = (entry > np.maximum(most, _PROHIBITIVE * ordinary)) & (lower < p.upper)[column]
        changed[is_dear] = sign * most[is_dear]
        limits[-sign][row[is_dear]] = -sign * np.inf
        # On a column that may be negative a lower entry would cut off plans, so the row goes.
        limits[sign][row[is_dear & (lower[column] < 0)]] = sign * np.inf
        is_lowered = is_dear & (lower[column] >= 0)
        # What the true entry leaves room for, lest a column that is only forbidden here be used.
        room = np.maximum(sign * (limit[row] - start[entry_rows(uneven)])[is_lowered], 0)
        held = column[is_lowered]
        np.minimum.at(upper, held, lower[held] + room / entry[is_lowered])
    columns = column[changed != uneven.data]
    if not len(columns):
        return None
    entries, traces = p.matrix.data.copy(), np.zeros(len(p.cost))
    entries[places], traces[columns] = changed, _TRACE * usual[columns]
    matrix = with_entries(p.matrix, entries)
    relaxation = attrs.evolve(
        p, matrix=matrix, row_lower=limits[-1], row_upper=limits[1], upper=upper
    )
    return Lowered(relaxation, traces)


def uneven_rows(program: Program, sizes: Magnitudes) -> Ints:
    """The few rows whose entries of one sign, in units that suit the columns, lie far apart."""
    matrix = program.matrix
    filled = np.flatnonzero(np.diff(matrix.indptr))
    starts, is_uneven = matrix.indptr[filled], np.zeros(len(filled), dtype=bool)
    ratios = sizes.units[program.groups.columns][matrix.indices]
    ratios *= matrix.data
    for _ in ("positive", "negative"):
        smallest = np.minimum.reduceat(np.where(ratios > 0, ratios, np.inf), starts)
        is_uneven |= np.maximum.reduceat(ratios, starts) > _PROHIBITIVE * smallest
        ratios *= -1
    return filled[is_uneven]


def _floors(p: Program, columns: Ints) -> Floats:
    """The lower bounds, with 0 for those of these columns that a row keeps from being negative."""
    is_free = np.isin(np.arange(len(p.lower)), columns) & (p.lower < 0)
    if not is_free.any():
        return p.lower
    least, greatest = activity_range(p.matrix, *np.where(is_free, 0.0, [p.lower, p.upper]))
    entries = p.matrix[:, is_free].tocoo()
    row, is_alone = entries.row, np.bincount(entries.row)[entries.row] == 1
    is_held = (entries.data > 0) & (greatest <= p.row_lower)[row]
    is_held |= (entries.data < 0) & (least >= p.row_upper)[row]
    floors = p.lower.copy()
    floors[np.flatnonzero(is_free)[entries.col[is_alone & is_held]]] = 0
    return floors


def _middle_by(labels: Ints, values: Floats, count: int) -> Floats:
    """For each label, the lower median of its distinct sizes; a price of many steps votes once."""
    owners, doublings = np.unique(np.array([labels, np.round(np.log2(values))], int), axis=1)
    counts, middle = np.bincount(owners, minlength=count), np.zeros(count)
    places = np.cumsum(counts) - counts + (counts - 1) // 2
    middle[counts > 0] = np.exp2(doublings[places[counts > 0]])
    return middle
