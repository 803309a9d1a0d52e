"""Cholesky's method on one front.

A front is stored in strips of four rows. A strip holds its columns one after another, up to the
diagonal, so each column of a strip is one vector. The factor is stored alike, in the pivots'
columns only, with 0 on and above the diagonal.
"""

import math

import numpy as np

from horae.common.arrays import Floats
from horae.solvers.backends.interior.compiled import Places, inlined, kernel
from horae.solvers.backends.interior.lanes import (
    WIDTH,
    from_lane,
    lane_of,
    load,
    minus,
    repeated,
    spread,
    store,
    times,
)

TILE = WIDTH * WIDTH
# Each pivot is raised by this share of what it was before anything cancelled. That is just above
# its rounding, so a dependent row gets a small positive pivot and not noise.
SHIFT = 1e-14
_SMALLEST_PIVOT = 1e-40
# A panel of so many blocks and a batch of so many pivots fit in the processor's own cache.
_PANEL, _BATCH = 32, 192
_Range = tuple[int, int]


def strip_count(height: Places) -> Places:
    """How many strips hold so many rows."""
    return (height + WIDTH - 1) // WIDTH


def front_size(height: Places) -> Places:
    """How many numbers a front holds."""
    strips = strip_count(height)
    return TILE * strips * (strips + 1) // 2


def factor_size(height: Places, pivots: Places) -> Places:
    """How many numbers the factor of a front holds."""
    growing = pivots // WIDTH
    return TILE * growing * (growing + 1) // 2 + WIDTH * pivots * (strip_count(height) - growing)


@inlined
def strip_start(strip: int) -> int:
    """Where a strip of a front begins."""
    return TILE // 2 * strip * (strip + 1)


@inlined
def row_start(row: int) -> int:
    """Where a row of a front begins. Its entries lie `WIDTH` apart."""
    return strip_start(row >> 2) + (row & 3)


@inlined
def factor_strip_start(strip: int, pivots: int) -> int:
    """Where a strip of a front's factor begins."""
    growing = min(strip, pivots >> 2)
    return strip_start(growing) + WIDTH * pivots * (strip - growing)


@kernel
def eliminate(front: Floats, strips: int, factor: Floats, diagonal: Floats) -> None:
    """Factorises the first columns, and leaves the Schur complement in the others.

    `diagonal` has an entry for each pivot: on entry the sum that it began as, on return the
    inverse of the factor's diagonal.
    """
    pivots = len(diagonal)
    for pivot in range(pivots):
        began_as = max(diagonal[pivot], abs(front[row_start(pivot) + WIDTH * pivot]))
        diagonal[pivot] = SHIFT * began_as + _SMALLEST_PIVOT
    for block in range(strips):
        # The pivots to the left of a panel are taken from all of it at once, a batch at a time.
        before_panel = min(WIDTH * (block - block % _PANEL), pivots)
        if block % _PANEL == 0:
            for first in range(0, before_panel, _BATCH):
                end = min(first + _BATCH, before_panel)
                _update(front, factor, pivots, strips, (block, block + _PANEL), (first, end))
        elif before_panel < pivots:
            end = min(WIDTH * block, pivots)
            _update(front, factor, pivots, strips, (block, block + 1), (before_panel, end))
        for pivot in range(WIDTH * block, min(WIDTH * block + WIDTH, pivots)):
            _pivot_on(front, strips, factor, diagonal, pivot)
        # The parent adds whole tiles, so there must be 0 above the diagonal.
        for lane in range(1, WIDTH):
            at = strip_start(block) + TILE * block + WIDTH * lane
            store(front, at, from_lane(load(front, at), lane))


@inlined
def _pivot_on(front: Floats, strips: int, factor: Floats, diagonal: Floats, pivot: int) -> None:
    """Makes a column of the factor, and takes it from the later columns of its block."""
    block, lane, column = pivot >> 2, pivot & 3, WIDTH * pivot
    top = load(front, strip_start(block) + column)
    inverse = 1 / math.sqrt(abs(lane_of(top, lane)) + diagonal[pivot])
    diagonal[pivot] = inverse
    scale = repeated(inverse)
    first = factor_strip_start(block, len(diagonal)) + column
    for strip in range(block, strips):
        at = strip_start(strip) + column
        values = times(load(front, at), scale)
        if strip == block:
            values = from_lane(values, lane + 1)
        store(factor, factor_strip_start(strip, len(diagonal)) + column, values)
        for later in range(1, WIDTH):
            if lane + later < WIDTH:
                to = at + WIDTH * later
                store(
                    front, to, minus(load(front, to), values, spread(factor, first + lane + later))
                )


@inlined
def _update(
    front: Floats, factor: Floats, pivots: int, strips: int, blocks: _Range, taken: _Range
) -> None:
    """Takes the products of some of the factor's columns from all tiles of these blocks."""
    for strip in range(blocks[0], strips, 2):
        for block in range(blocks[0], min(blocks[1], strip + 2, strips)):
            if block <= strip < strips - 1:
                _update_two_tiles(front, factor, pivots, strip, block, taken)
            else:
                _update_tile(front, factor, pivots, max(strip, block), block, taken)


@inlined
def _update_tile(
    front: Floats, factor: Floats, pivots: int, strip: int, block: int, taken: _Range
) -> None:
    at = strip_start(strip) + TILE * block
    rows, columns = factor_strip_start(strip, pivots), factor_strip_start(block, pivots)
    a0, a1, a2, a3 = load(front, at), load(front, at + 4), load(front, at + 8), load(front, at + 12)
    for k in range(WIDTH * taken[0], WIDTH * taken[1], WIDTH):
        a = load(factor, rows + k)
        a0 = minus(a0, a, spread(factor, columns + k))
        a1 = minus(a1, a, spread(factor, columns + k + 1))
        a2 = minus(a2, a, spread(factor, columns + k + 2))
        a3 = minus(a3, a, spread(factor, columns + k + 3))
    for lane, values in enumerate((a0, a1, a2, a3)):
        store(front, at + WIDTH * lane, values)


@inlined
def _update_two_tiles(
    front: Floats, factor: Floats, pivots: int, strip: int, block: int, taken: _Range
) -> None:
    """Two strips at once. Eight sums keep the processor's multipliers busy."""
    at, to = strip_start(strip) + TILE * block, strip_start(strip + 1) + TILE * block
    upper, lower = factor_strip_start(strip, pivots), factor_strip_start(strip + 1, pivots)
    columns = factor_strip_start(block, pivots)
    a0, a1, a2, a3 = load(front, at), load(front, at + 4), load(front, at + 8), load(front, at + 12)
    b0, b1, b2, b3 = load(front, to), load(front, to + 4), load(front, to + 8), load(front, to + 12)
    for k in range(WIDTH * taken[0], WIDTH * taken[1], WIDTH):
        a, b = load(factor, upper + k), load(factor, lower + k)
        c0, c1 = spread(factor, columns + k), spread(factor, columns + k + 1)
        c2, c3 = spread(factor, columns + k + 2), spread(factor, columns + k + 3)
        a0, a1, a2, a3 = minus(a0, a, c0), minus(a1, a, c1), minus(a2, a, c2), minus(a3, a, c3)
        b0, b1, b2, b3 = minus(b0, b, c0), minus(b1, b, c1), minus(b2, b, c2), minus(b3, b, c3)
    for lane, values in enumerate((a0, a1, a2, a3)):
        store(front, at + WIDTH * lane, values)
    for lane, values in enumerate((b0, b1, b2, b3)):
        store(front, to + WIDTH * lane, values)


def operation_count(height: Places, pivots: Places) -> Floats:
    """The additions and multiplications that eliminating each front's pivots takes."""
    rows, rest = height.astype(np.float64), (height - pivots).astype(np.float64)
    return (rows**3 - rest**3) / 3
