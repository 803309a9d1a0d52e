"""Cuts a large problem down, without a solver, to a part that is worth a closer look."""

from collections.abc import Callable

import attrs
import numpy as np
from scipy import sparse

from horae.common.arrays import Bools, Floats, Ints
from horae.solvers.diagnosis.probe import Probe, only_rows
from horae.solvers.problem.program import Program
from horae.timedata.grid import TimeData
from horae.timedata.resampling import boundaries

_ROUNDS = 20
_HOURS_AROUND = 24
_SAMPLE_NONZEROS = 100_000
_WEEK = 168


def suspect_part(probe: Probe) -> Program | None:
    """The hours around the balance that bounds alone show to be furthest from holding."""
    gaps = _balance_gaps(probe)
    if not gaps.any():
        return None
    worst, p = int(np.argmax(gaps)), probe.program
    period = probe.by_row(lambda block: block.emitter.period)
    hour = probe.by_row(lambda block: boundaries(block.time.durations)[:-1] if block.time else 0)
    near = probe.is_timed & (period == period[worst]) & (abs(hour - hour[worst]) <= _HOURS_AROUND)
    scenario = probe.by_row(lambda block: block.emitter.scenario or 0)
    return _part(probe, p, near & (scenario == scenario[worst]))


def sample_of_year(probe: Probe) -> Program | None:
    """Every so many weeks, scaled up to a year in the yearly limits: an estimate, no proof."""
    p = probe.program
    every = round(p.matrix.nnz / _SAMPLE_NONZEROS)

    def chosen(time: TimeData | None) -> Bools | bool:
        return _weeks(time) % every == every // 2 if time else False

    if every < 2 or not probe.yearly.any():
        return None
    sampled = _by_column(probe, chosen) > 0
    sizes = abs(p.matrix)
    whole, part = sizes @ ~probe.program.groups.planning, sizes @ sampled
    scale = np.divide(whole, part, out=np.zeros(len(part)), where=probe.yearly & (part > 0))
    if not scale.any():
        return None
    # Other rows stay. In a yearly row, sampled steps are scaled up and planning columns stay.
    diagonal = sparse.diags_array
    matrix = (
        diagonal(1.0 * ~probe.yearly) @ p.matrix
        + diagonal(scale) @ p.matrix @ diagonal(1.0 * sampled)
        + diagonal(1.0 * probe.yearly) @ p.matrix @ diagonal(1.0 * probe.program.groups.planning)
    )
    rows = (probe.by_row(lambda block: chosen(block.time)) > 0) | (scale > 0)
    return _part(probe, attrs.evolve(p, matrix=sparse.csr_array(matrix)), rows)


def around_best_earner(probe: Probe) -> Bools:
    """The columns of the week in which a step's variable earns the most in an hour."""
    hours = _by_column(probe, lambda time: time.yearly_hours if time else np.inf)
    week = _by_column(probe, lambda time: _weeks(time) if time else -1)
    return np.asarray(week == week[np.argmin(probe.problem.program.cost / hours)])


def _weeks(time: TimeData) -> Floats:
    return boundaries(time.durations)[:-1] // _WEEK


def _by_column(probe: Probe, values: Callable[[TimeData | None], float | Floats | Bools]) -> Floats:
    """For each column, a value of its block's grid: one number, or one for each step."""
    blocks = probe.problem.ledger.columns
    parts = [np.broadcast_to(values(block.time), block.lower.shape) for block in blocks]
    return np.concatenate(parts, axis=None, dtype=float)


def _part(probe: Probe, p: Program, rows: Bools) -> Program:
    """These rows and those on planning variables alone, without integrality."""
    kept = rows | ((abs(p.matrix) @ ~probe.program.groups.planning == 0) & ~probe.is_timed)
    # Columns that are left in no row are fixed, so that they never reach the solver.
    used = kept @ abs(p.matrix) > 0
    rest = np.clip(0, p.lower, p.upper)
    lower, upper = np.where(used, p.lower, rest), np.where(used, p.upper, rest)
    return attrs.evolve(only_rows(p, kept).relaxed(), lower=lower, upper=upper)


def _balance_gaps(probe: Probe) -> Floats:
    """Tightens bounds through the rows until some balance cannot hold; gives each one's gap."""
    p = probe.program
    entries = p.matrix.tocoo()
    row, column, value = entries.row, entries.col, entries.data
    lower, upper, rising = p.lower.copy(), p.upper.copy(), value > 0
    for _ in range(_ROUNDS):
        at_lower, at_upper = value * lower[column], value * upper[column]
        least, least_of_others = _sums(row, np.where(rising, at_lower, at_upper), -np.inf, p)
        most, most_of_others = _sums(row, np.where(rising, at_upper, at_lower), np.inf, p)
        gaps = np.where(probe.balances, np.maximum(p.row_lower - most, least - p.row_upper), 0)
        gaps[gaps < 1e-6 * (1 + np.abs(p.row_upper))] = 0
        if gaps.any() or probe.control.should_stop:
            break
        below = (p.row_upper[row] - least_of_others) / value
        above = (p.row_lower[row] - most_of_others) / value
        before = np.r_[lower, upper]
        np.minimum.at(upper, column, np.where(rising, below, above))
        # Demand forces no flow up here, or the gap would show at a capacity and not at the node.
        floors = np.where(probe.balances[row], -np.inf, np.where(rising, above, below))
        np.maximum.at(lower, column, floors)
        if np.array_equal(before, np.r_[lower, upper]):
            break
    return gaps


def _sums(row: Ints, values: Floats, infinity: float, p: Program) -> tuple[Floats, Floats]:
    """Each row's sum, and for each entry the sum of the others in its row."""
    endless, rows = np.isinf(values), p.matrix.shape[0]
    finite = np.where(endless, 0.0, values)
    total, count = np.bincount(row, finite, rows), np.bincount(row, endless, rows)
    others = np.where(count[row] > endless, infinity, total[row] - finite)
    return np.where(count > 0, infinity, total), others
