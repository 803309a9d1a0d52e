"""The rules of presolve that rest on the columns' bounds."""

import attrs
import numpy as np
from scipy import sparse

from horae.common.arrays import Bools, Floats, Ints, Matrix
from horae.common.progress import advance
from horae.solvers.problem.cancelling import CANCELLED, are_equal, is_at_most, meet_limits
from horae.solvers.problem.checks import rounded_inwards
from horae.solvers.problem.forcing import fix_forced_columns
from horae.solvers.problem.matrices import absolute, count_by, is_first_of
from horae.solvers.problem.shrinking import Shrinking

# What all the rules before can have rounded away, as a share of a row's terms.
_ROUNDED = 8 * CANCELLED


@attrs.frozen(eq=False)
class _Survey:
    """Masks of rows: by what they can come to within the bounds, and by their entries.

    Attributes:
        idle: Those that hold anyway.
        at_least: Those that hold only at the least that they can come to.
        at_most: Those that hold only at the most.
        sizes: 0, 1, or 2 for more entries than that; -1 for a row that is gone.
    """

    idle: Bools
    at_least: Bools
    at_most: Bools
    sizes: Ints


def use_bounds(work: Shrinking) -> None:
    """Drops rows that are idle, force their columns or only bound one; then fixed columns."""
    survey = _surveyed(work)
    is_forcing = (survey.at_least ^ survey.at_most) & (survey.sizes > 1)
    rows = np.flatnonzero(is_forcing)
    fix_forced_columns(work, rows, np.where(survey.at_least[rows], 1.0, -1.0))
    work.drop_rows(survey.idle)
    _drop_rows_broken_by_rounding(work, np.flatnonzero(work.has_row & (survey.sizes == 0)))
    _turn_into_bounds(work, work.has_row & (survey.sizes == 1))
    drop_fixed_columns(work)


def drop_fixed_columns(work: Shrinking) -> None:
    """Moves columns whose bounds meet into the right-hand side."""
    is_fixed = (work.lower == work.upper) & work.has_column
    columns = np.flatnonzero(is_fixed & (work.lower != 0))
    work.shift(columns, work.lower[columns])
    work.drop_columns(is_fixed)


def _surveyed(work: Shrinking) -> _Survey:
    height = len(work.has_row)
    idle, at_least, at_most = (np.zeros(height, bool) for _ in range(3))
    sizes = np.full(height, -1, np.int8)
    is_alone = count_by(work.groups.rows[work.has_row], work.groups.counts[0]) == 1
    for rows, entries in work.batches("comparing rows with bounds"):
        lower, upper = work.row_lower[rows], work.row_upper[rows]
        least, most = _activity_range(entries, work.bounds)
        idle[rows] = is_at_most(lower, least) & is_at_most(most, upper)
        at_least[rows] = are_equal(least, upper)
        at_most[rows] = are_equal(most, lower)
        sizes[rows] = np.minimum(np.diff(entries.indptr), 2)
        # Where bounds are an earlier period's results, such as vintages that must all retire.
        alone = np.flatnonzero(is_alone.take(work.groups.rows[rows]))
        for is_held, reach, limit, bounds in (
            (at_least, least, upper, (work.lower, work.upper)),
            (at_most, most, lower, (work.upper, work.lower)),
        ):
            if len(near := alone[np.isfinite(reach[alone]) & np.isfinite(limit[alone])]):
                is_held[rows[near]] |= meet_limits(entries[near], *bounds, limit[near])
    return _Survey(idle, at_least, at_most, sizes)


def _activity_range(entries: Matrix, bounds: Floats) -> tuple[Floats, Floats]:
    """The least and the most that each row can come to, in a time that follows the entries."""
    height, width = entries.shape
    least, most = (
        sparse.csr_array(
            (entries.data, entries.indices + at_upper * np.int32(width), entries.indptr),
            (height, 2 * width),
        )
        @ bounds.ravel()
        for at_upper in (entries.data < 0, entries.data > 0)
    )
    return least, most


def _drop_rows_broken_by_rounding(work: Shrinking, empty: Ints) -> None:
    """Drops those of these rows without entries whose limit is only what earlier rules rounded."""
    if len(empty):
        stated = work.stated.matrix[work.stated_rows()[empty]]
        terms = absolute(stated) @ np.abs(work.stated_origin())
        missed = np.abs(np.clip(0.0, work.row_lower[empty], work.row_upper[empty]))
        work.drop_rows(empty[missed <= _ROUNDED * terms])


def _turn_into_bounds(work: Shrinking, is_single: Bools) -> None:
    """Lets rows of one entry bound their columns in their place."""
    if not is_single.any():
        return
    rows, columns, entries, floors, ceilings = _limits_on_columns(work, is_single)
    advance("turning rows into bounds")
    lower_before, upper_before = work.lower[columns], work.upper[columns]
    np.maximum.at(work.lower, columns, floors)
    np.minimum.at(work.upper, columns, ceilings)
    lower, upper = work.lower[columns], work.upper[columns]
    sets_lower, sets_upper = floors == lower, ceilings == upper
    del floors, ceilings
    for sets in (sets_lower, sets_upper):
        sets[np.flatnonzero(sets)] = is_first_of(columns[sets], len(work.cost))
    lower, upper = rounded_inwards(lower, upper, work.integer[columns])
    # Rows that cross a column's bounds stay, so that a solver can certify the conflict.
    crosses = ~is_at_most(lower, upper)
    work.lower[columns], work.upper[columns] = lower, np.maximum(lower, upper)
    work.lower[columns[crosses]] = lower_before[crosses]
    work.upper[columns[crosses]] = upper_before[crosses]
    sets_lower[crosses] = sets_upper[crosses] = False
    reduced_costs = work.reduced_costs_of(columns)

    def pricing(duals: Floats, cost: Floats) -> None:
        # The row that gave a column its bound takes over that column's reduced cost.
        reduced = reduced_costs(duals, cost)
        binding = (sets_lower & (reduced > 0)) | (sets_upper & (reduced < 0))
        duals[rows[binding]] = reduced[binding] / entries[binding]

    work.drop_rows(rows[~crosses], pricing)


def _limits_on_columns(
    work: Shrinking, is_single: Bools
) -> tuple[Ints, Ints, Floats, Floats, Floats]:
    """Each of these rows, its column and entry, and the least and the most that it allows."""
    count, done = np.count_nonzero(is_single), 0
    rows, columns = np.empty(count, np.int32), np.empty(count, np.int32)
    entries, floors, ceilings = (np.empty(count) for _ in range(3))
    for batch, matrix in work.batches("turning rows into bounds", is_single):
        at = slice(done, done := done + len(batch))
        one, other = work.row_lower[batch] / matrix.data, work.row_upper[batch] / matrix.data
        rows[at], columns[at], entries[at] = batch, matrix.indices, matrix.data
        floors[at], ceilings[at] = np.minimum(one, other), np.maximum(one, other)
    return rows, columns, entries, floors, ceilings
