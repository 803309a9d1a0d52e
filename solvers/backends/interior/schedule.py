"""Which thread factorises which fronts, and where each front is kept.

Subtrees share nothing, and with typical periods the large ones are the periods. So the work goes
in stages: each thread takes whole subtrees, and what lies above them is left to later stages.
"""

from itertools import pairwise

import attrs
import numpy as np

from horae.common.arrays import Floats
from horae.solvers.backends.interior.compiled import Places, kernel
from horae.solvers.backends.interior.dense import front_size, operation_count
from horae.solvers.backends.interior.symbolic import Fronts

# Nanoseconds in an iteration: for an operation, a number in a front, one in the factor, a front,
# and for starting the threads of a stage.
_OPERATION, _IN_FRONT, _IN_FACTOR, _FRONT, _STAGE = 0.03, 1.0, 6.0, 400.0, 1e6
# The sizes of subtree that are tried, as shares of one thread's work.
_GRAINS = 1.3 * 0.7 ** np.arange(14)


@attrs.frozen(eq=False)
class Schedule:
    """For each stage, each thread's fronts; and each front's place in a workspace of `room`."""

    stages: list[list[Places]]
    places: Places
    room: int


def scheduled(fronts: Fronts, threads: int) -> Schedule:
    """Stages for so many threads, as long as they save time, and then one for the rest."""
    sizes = front_size(fronts.height)
    cost = _OPERATION * operation_count(fronts.height, np.diff(fronts.first_pivot))
    cost += _IN_FRONT * sizes + _IN_FACTOR * np.diff(fronts.factor_start) + _FRONT
    stages, left = [], np.arange(len(cost), dtype=np.int64)
    while threads > 1 and len(left) and (stage := _best_stage(left, fronts.parent, cost, threads)):
        stages.append(stage)
        left = np.setdiff1d(left, np.concatenate(stage), assume_unique=True)
    stages.append([left])

    places, level, room = np.zeros(len(cost), np.int64), np.zeros(len(cost), np.int64), 0
    for share in (share for stage in stages for share in stage):
        room = _stack(share, fronts, sizes, level, places, room)
    return Schedule(stages, places, room)


def _best_stage(left: Places, parent: Places, cost: Floats, threads: int) -> list[Places]:
    """The shares of these fronts that save most time; none if that is not worth a stage."""
    subtree = cost.copy()
    _sum_subtrees(left, parent, subtree)
    above = np.where(parent[left] >= 0, subtree[parent[left]], np.inf)
    subtree, cost = subtree[left], cost[left]
    best, most_saved = [], _STAGE
    for grain in _GRAINS * cost.sum() / threads:
        is_taken = subtree <= grain
        roots = np.flatnonzero(is_taken & (above > grain))
        if len(roots) < 2:
            continue
        thread_of_root, loads = _balanced(subtree[roots], threads)
        # What one thread waits for another is lost for good; a later stage may share the rest.
        saved = loads.sum() - loads.max() - (loads.max() - loads.mean())
        if saved > most_saved:
            taken = np.flatnonzero(is_taken)
            thread = thread_of_root[np.searchsorted(roots, taken)]
            best = [left[taken[thread == t]] for t in np.flatnonzero(loads)]
            most_saved = saved
    return best


def _balanced(costs: Floats, threads: int) -> tuple[Places, Floats]:
    """A thread for each cost, and the threads' loads. The largest go first, to the least loaded."""
    # Neighbours go in batches, so that the loop is short however many there are.
    batch = np.cumsum(costs) // (costs.sum() / (64 * threads))
    cuts = np.r_[0, np.flatnonzero(np.diff(batch)) + 1, len(costs)].tolist()
    thread_of, loads = np.zeros(len(costs), np.int64), np.zeros(threads)
    for low, high in sorted(pairwise(cuts), key=lambda cut: -costs[cut[0] : cut[1]].sum()):
        thread_of[low:high] = thread = loads.argmin()
        loads[thread] += costs[low:high].sum()
    return thread_of, loads


@kernel
def _sum_subtrees(fronts: Places, parent: Places, cost: Floats) -> None:
    for front in fronts:
        if parent[front] >= 0:
            cost[parent[front]] += cost[front]


@kernel
def _stack(
    share: Places, f: Fronts, sizes: Places, level: Places, places: Places, start: int
) -> int:
    """Places one thread's fronts from `start` on, and returns where their room ends.

    Levels of the tree take turns on two stacks, so a front is built beside its children, and none
    is ever copied. Fronts whose parent is in a later stage stay where they are.
    """
    for front in share[::-1]:
        level[front] = level[f.parent[front]] + 1 if f.parent[front] >= 0 else 1
    for stack in range(2):
        top = end = start
        for front in share:
            if level[front] % 2 == stack:
                places[front] = top
                top += sizes[front]
                end = max(end, top)
                continue
            child = f.first_child[front]
            while child >= 0:
                top -= sizes[child] * (level[child] > 0)
                child = f.next_sibling[child]
        start = end
    for front in share:
        level[front] = 0
    return start
