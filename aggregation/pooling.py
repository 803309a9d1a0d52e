"""The representation "joint": each typical step is the mean of a pool of whole original steps.

Every original step lies in one pool, so sums stay, and so does any linear inequality among series.
Pools that gather steps by their hour flatten peaks and lulls. Here the pools of a typical period
trade steps until each holds those that are most like it: k-means with clusters of fixed sizes.
"""

from itertools import pairwise

import attrs
import numpy as np

from horae.aggregation.layout import Layout
from horae.common.arrays import Floats, Ints

_MOST_SWEEPS = 8


def pooled(layout: Layout, measures: Floats) -> Layout:
    """The layout with each segment holding the steps most like it, in values and `measures`."""
    assert layout.pools is not None
    table, pools, shapes = layout.table, layout.pools.copy(), layout.shapes.copy()
    points = np.hstack([table.shapes * table.weights, measures])
    for first, end in pairwise(layout.fine.offsets):
        inside = np.flatnonzero((first <= pools) & (pools < end))
        members = inside[np.argsort(pools[inside], kind="stable")].reshape(end - first, -1)
        if members.shape[1] > 1:
            closes = layout.closes[first:end]
            traded = _traded(points, members, np.cumsum(closes) - closes)
            pools[traded] = np.arange(first, end)[:, None]
            shapes[first:end] = table.shapes[traded].mean(axis=1)
    return attrs.evolve(layout, pools=pools, shapes=shapes)


def _traded(points: Floats, members: Ints, segments: Ints) -> Ints:
    """`members`, which has a row of points for each pool, once no trade brings them closer."""
    count, size = members.shape
    pool, members = np.arange(count), members.copy()
    together = segments[:, None] == segments
    for _ in range(_MOST_SWEEPS):
        before = np.sort(members)
        centres = together @ points[members].mean(axis=1) / together.sum(axis=1, keepdims=True)
        # In these rounds every pool meets every other once.
        for partner in (pool ^ turn for turn in range(1, 1 << (count - 1).bit_length())):
            ones = pool[(pool < partner) & (partner < count)]
            others = partner[ones]
            both = np.hstack([members[ones], members[others]])
            towards_other = np.einsum("pmc,pc->pm", points[both], centres[others] - centres[ones])
            # Rounding noise is no reason to trade.
            order = np.argsort(towards_other.round(12), kind="stable")
            both = np.take_along_axis(both, order, axis=1)
            members[ones], members[others] = both[:, :size], both[:, size:]
        if np.array_equal(np.sort(members), before):
            break
    return members
