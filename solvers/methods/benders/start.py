"""A first point from a small version of the compiled problem. It is a guess and bounds nothing."""

import attrs
import numpy as np
from scipy import sparse

from horae.common.arrays import Floats, Ints, Matrix
from horae.solvers.methods.benders.days import MINUTES_A_DAY, representatives, varying_series
from horae.solvers.methods.benders.split import grouped, piece_counts
from horae.solvers.problem.matrices import with_entries
from horae.solvers.problem.program import Groups, Program
from horae.solvers.problem.timing import Clock, Timing

# For each of a clock's years: enough to land near the optimum, few enough to solve in a second.
_TYPICAL_DAYS, _LONG_STEPS = 16, 730


@attrs.frozen(eq=False)
class Sketch:
    """A small problem; column j of the whole one takes the value of its column `stand_in[j]`."""

    program: Program
    stand_in: Ints
    # Turns each row's dual into that of one step of the whole problem; 0 for rows without a step.
    price_share: Floats


def sketch(p: Program, clock: Clock) -> Sketch:
    """Typical days where subperiods stand alone, and long steps where a store runs through them."""
    timed: Floats = (clock.columns.subperiod >= 0).astype(float)
    stepless = p.matrix[clock.rows.subperiod < 0]
    steps_touched = with_entries(stepless, (stepless.data != 0).astype(float)) @ timed
    # A row without a step that holds one or two step variables ties a level to a planning column.
    chained = ((steps_touched > 0) & (steps_touched < 3)).any() or piece_counts(clock).max() > 1
    days = None if chained else typical_days(p, clock, _TYPICAL_DAYS)
    steps = clock.steps.sum() / len(np.unique(clock.year))
    step_hours = (clock.hours / clock.steps).max()
    return days or averaged(p, clock, np.ceil(steps / _LONG_STEPS) * step_hours)


def _merged_columns(
    p: Program,
    stand_in: Ints,
    matrix: Matrix,
    rows: tuple[Floats, Floats],
    bounds: tuple[Floats, Floats],
    price_share: Floats,
    row_groups: Ints,
) -> Sketch:
    """The sketch with these rows, in which a column costs as much as all that it stands for."""
    matrix.sum_duplicates()
    matrix.data[np.abs(matrix.data) < 1e-12] = 0
    matrix.eliminate_zeros()
    cost = np.bincount(stand_in, p.cost).astype(float)
    column_groups, never = np.zeros(len(cost), dtype=np.int32), np.zeros(len(cost), dtype=bool)
    column_groups[stand_in] = p.groups.columns
    groups = Groups(row_groups, column_groups, planning=never)
    program = Program(matrix, *rows, cost, p.offset, *bounds, never, groups)
    return Sketch(program, stand_in, price_share)


def averaged(p: Program, clock: Clock, hours: float) -> Sketch:
    """Each series is constant over stretches of `hours`, and each row holds on average there."""

    def stretches(timing: Timing) -> Ints:
        """For each row or column, the number of the one into which it is merged."""
        # Centred on noon, so that long stretches still tell day from night.
        stretch = np.floor((timing.hour - 12) / hours + 0.5 + 1e-9).astype(int)
        opens = np.diff(stretch) | np.diff(timing.subperiod) | np.diff(timing.group)
        return np.cumsum(np.r_[False, (opens != 0) | (timing.subperiod[1:] < 0)])

    def mean(group: Ints, values: Floats) -> Floats:
        return np.bincount(group, values) / np.bincount(group)

    row, column, entries = stretches(clock.rows), stretches(clock.columns), p.matrix.tocoo()
    data = entries.data / np.bincount(row)[row[entries.row]]
    matrix = sparse.csr_array(
        (data, (row[entries.row], column[entries.col])), (row[-1] + 1, column[-1] + 1)
    )
    limits = mean(row, p.row_lower), mean(row, p.row_upper)
    return _merged_columns(
        p,
        column,
        matrix,
        limits,
        (mean(column, p.lower), mean(column, p.upper)),
        mean(row, (clock.rows.subperiod >= 0).astype(float)) / np.bincount(row),
        p.groups.rows[np.unique(row, return_index=True)[1]],
    )


def typical_days(p: Program, clock: Clock, count: int) -> Sketch | None:
    """A few real days of each year, each closed on itself; None if days are unalike."""
    days = np.rint(clock.hours / 24).astype(int)
    if not np.allclose(days * 24, clock.hours):
        return None
    first_day, total = np.cumsum(days) - days, int(days.sum())

    def locate(timing: Timing) -> tuple[Ints, Ints]:
        """The day of each row or column, -1 if none, and its slot: its group and time of day."""
        day, minute = np.divmod(np.rint(timing.hour * 60).astype(np.int64), MINUTES_A_DAY)
        slot = timing.group.astype(np.int64) * MINUTES_A_DAY + minute
        return np.where(timing.subperiod < 0, -1, first_day[timing.subperiod] + day), slot

    (row_day, row_slot), (column_day, column_slot) = locate(clock.rows), locate(clock.columns)
    timed, hours = column_day >= 0, np.repeat(clock.weight, days)
    # Days are compared by their demands, by what a unit of each capacity gives, and by costs.
    data = [
        (row_day, row_slot, p.row_upper),
        (row_day, row_slot, -(p.matrix @ (~timed).astype(float))),
        (column_day, column_slot, p.cost / hours[column_day]),
    ]
    chosen, year_of_day = np.arange(total), np.repeat(clock.year, days)
    count_of_years = int(clock.year.max()) + 1
    places = [
        grouped(np.where(day < 0, -1, year_of_day[day]), count_of_years)[1:] for day, _, _ in data
    ]
    for year in range(count_of_years):
        within = np.flatnonzero(year_of_day == year)
        tables = [
            varying_series(day[at[year]] - within[0], slot[at[year]], values[at[year]], len(within))
            for (day, slot, values), at in zip(data, places, strict=True)
        ]
        chosen[within] = within[representatives(tables, hours[within], count)]

    kept = ~timed | (chosen[column_day] == column_day)
    # A kept column is found again by its slot and day; a planning column, by its number.
    keys = np.where(timed, column_slot * total + column_day, -1 - np.arange(len(timed)))[kept]
    order = np.argsort(keys)

    def column_on(day: Ints, columns: Ints) -> Ints | None:
        """The kept columns in the same slots on these days; None if any is missing."""
        wanted = np.where(timed[columns], column_slot[columns] * total + day, -1 - columns)
        found = order[np.minimum(np.searchsorted(keys, wanted, sorter=order), len(keys) - 1)]
        return found if (keys[found] == wanted).all() else None

    rows = np.flatnonzero((row_day < 0) | (chosen[row_day] == row_day))
    entries = p.matrix[rows].tocoo()
    own_day = row_day[rows][entries.row]
    stand_in = column_on(chosen[column_day], np.arange(len(timed)))
    # A step's row takes all its columns from its own day, which closes the day on itself.
    entry_day = np.where(own_day < 0, chosen[column_day[entries.col]], own_day)
    column = column_on(entry_day, entries.col)
    if stand_in is None or column is None:
        return None
    matrix = sparse.csr_array((entries.data, (entries.row, column)), (len(rows), len(keys)))
    return _merged_columns(
        p,
        stand_in,
        matrix,
        (p.row_lower[rows], p.row_upper[rows]),
        (p.lower[kept], p.upper[kept]),
        (row_day[rows] >= 0) / np.maximum(np.bincount(chosen, minlength=total), 1)[row_day[rows]],
        p.groups.rows[rows],
    )
