"""Forward and backward substitution, front by front."""

from typing import NamedTuple

from horae.common.arrays import Floats
from horae.solvers.backends.interior.compiled import Indices, Places, inlined, kernel, unsigned
from horae.solvers.backends.interior.dense import factor_strip_start
from horae.solvers.backends.interior.lanes import (
    WIDTH,
    Lanes,
    from_lane,
    lane_of,
    load,
    minus,
    plus,
    prefetch,
    repeated,
    spread,
    store,
    with_lane,
)
from horae.solvers.backends.interior.symbolic import Fronts

# The factor is read from memory once in each direction, so many numbers before they are needed.
_AHEAD = 256


class Factor(NamedTuple):
    """L: the strips below its diagonal, and 1 over each entry on it."""

    columns: Floats
    inverse_diagonal: Floats


@kernel
def forward(
    share: Places,
    f: Fronts,
    factor: Factor,
    right_side: Floats,
    x: Floats,
    owed: Floats,
    owed_by_all: Floats,
) -> None:
    """Solves L x = right_side. What later rows are `owed`, each thread adds up on its own."""
    for front in share:
        first, pivots = f.first_pivot[front], f.first_pivot[front + 1] - f.first_pivot[front]
        for node in range(unsigned(first), unsigned(first + pivots)):
            total = right_side[f.order[node]]
            for thread in range(len(owed_by_all)):
                total += owed_by_all[thread, node]
                owed_by_all[thread, node] = 0
            x[node] = total
        at, rows = f.factor_start[front], f.row_start[front]
        for row in range(0, f.height[front], WIDTH):
            sums, solved = repeated(0.0), min(row, pivots)
            for column in range(first, first + solved):
                prefetch(factor.columns, at + _AHEAD)
                sums = minus(sums, load(factor.columns, at), spread(x, column))
                at += WIDTH
            for lane in range(min(WIDTH, pivots - row)):
                node = unsigned(first + row + lane)
                x[node] = value = (x[node] + lane_of(sums, lane)) * factor.inverse_diagonal[node]
                sums = minus(sums, load(factor.columns, at), repeated(value))
                at += WIDTH
            if row + WIDTH > pivots:
                sums = from_lane(sums, pivots - row)
                for lane in range(WIDTH):
                    owed[f.rows[unsigned(rows + row + lane)]] += lane_of(sums, lane)


@kernel
def backward(
    share: Places, f: Fronts, factor: Factor, solution: Floats, x: Floats, sums: Floats
) -> None:
    """Solves S L' solution = x. Each pivot has a vector of `sums`, added up when its turn comes."""
    for front in share[::-1]:
        first, pivots = f.first_pivot[front], f.first_pivot[front + 1] - f.first_pivot[front]
        for column in range(pivots):
            store(sums, WIDTH * column, repeated(0.0))
        for strip in range((f.height[front] - 1) >> 2, -1, -1):
            row, at = WIDTH * strip, f.factor_start[front] + factor_strip_start(strip, pivots)
            known = _gathered(x, f.rows, f.row_start[front] + row)
            for lane in range(min(WIDTH, pivots - row) - 1, -1, -1):
                column, node = WIDTH * (row + lane), unsigned(first + row + lane)
                total = _total(plus(load(sums, column), load(factor.columns, at + column), known))
                value = (f.sign[front] * x[node] - total) * factor.inverse_diagonal[node]
                solution[f.order[node]] = x[node] = value
                known = with_lane(known, lane, value)
            for column in range(WIDTH * (min(row, pivots) - 1), -1, -WIDTH):
                prefetch(factor.columns, at + column - _AHEAD)
                entries = load(factor.columns, at + column)
                store(sums, column, plus(load(sums, column), entries, known))


@inlined
def _gathered(x: Floats, rows: Indices, at: int) -> Lanes:
    lanes = repeated(0.0)
    for lane in range(WIDTH):
        lanes = with_lane(lanes, lane, x[rows[unsigned(at + lane)]])
    return lanes


@inlined
def _total(lanes: Lanes) -> float:
    return (lane_of(lanes, 0) + lane_of(lanes, 2)) + (lane_of(lanes, 1) + lane_of(lanes, 3))
