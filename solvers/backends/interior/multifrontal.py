"""The multifrontal factorisation L S L' of a quasi-definite matrix, with S a diagonal of signs.

The matrix is never formed. It is a sum of elements w a a' + v (a e' + e a'), where `a` is sparse
and `e` is the unit vector of one more node, the element's link. Only w and v change.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from horae.common.arrays import Floats, Ints, Matrix
from horae.solvers.backends.interior.compiled import (
    Indices,
    Places,
    indices,
    inlined,
    kernel,
    signed,
    unsigned,
)
from horae.solvers.backends.interior.dense import (
    eliminate,
    operation_count,
    row_start,
    strip_start,
)
from horae.solvers.backends.interior.lanes import WIDTH, lane_of, load, repeated, store
from horae.solvers.backends.interior.schedule import scheduled
from horae.solvers.backends.interior.substitution import Factor, backward, forward
from horae.solvers.backends.interior.symbolic import Fronts, analysed
from horae.solvers.backends.interior.team import Team


class _Assembly(NamedTuple):
    """What is added to each front. Rows are counted within the front.

    Attributes:
        first_element: Each front's first element, and then their number.
        source: An element's number as it was given.
        link: Its link's row, or -1.
        start: Where its entries begin in `rows` and `values`.
        in_parent: For each of `Fronts.rows`, its row in the parent; 0 if it is not handed on.
        place: Where each front is in the workspace.
    """

    first_element: Places
    source: Indices
    link: Places
    start: Indices
    rows: Indices
    values: Floats
    in_parent: Indices
    place: Places


class Multifrontal:
    """Factorises and solves, for one pattern.

    Args:
        elements: A row for each element, with its `a`.
        links: Each element's link, or -1.
        order: The nodes in order of elimination.
        signs: The sign of each node's pivot.
    """

    def __init__(
        self, elements: Matrix, links: Ints, order: Indices, signs: Floats, team: Team
    ) -> None:
        self._team, count = team, len(order)
        self._fronts = fronts = analysed(_with_links(elements, links), order, signs)
        schedule = scheduled(fronts, team.threads)
        self._stages = schedule.stages
        self._assembly = _assembly(elements, links, fronts, schedule.places)
        self._workspace_size = schedule.room
        self.forget()
        # Each has a spare node at its end, for the padding.
        self._solution, self._owed = np.zeros(count + 1), np.zeros((team.threads, count + 1))
        most_pivots = int(np.diff(fronts.first_pivot).max(initial=0))
        self._sums = [_aligned(WIDTH * most_pivots) for _ in range(team.threads)]

    @property
    def operation_count(self) -> float:
        """The additions and multiplications in one factorisation."""
        return float(operation_count(self._fronts.height, np.diff(self._fronts.first_pivot)).sum())

    def forget(self) -> None:
        """Gives back the memory of the factor. A new array takes none until it is written."""
        self._workspace = _aligned(self._workspace_size)
        columns = _aligned(self._fronts.factor_start[-1])
        self._factor = Factor(columns, np.zeros(len(self._fronts.order)))

    def factorise(self, weights: Floats, link_weights: Floats, diagonal: Floats) -> None:
        """Takes each element's w and v, and the size of each node's diagonal entry."""
        shared = self._fronts, self._assembly, weights, link_weights, diagonal
        for stage in self._stages:
            shares = [(share, *shared, self._workspace, self._factor) for share in stage]
            self._team.each(_factorise, shares)

    def solve(self, vector: Floats) -> None:
        """Overwrites a right-hand side with the solution."""
        shared = self._fronts, self._factor, vector, self._solution
        for number, stage in enumerate(self._stages):
            # In the first stage, no other thread has touched a front's pivots.
            shares = [
                (share, *shared, self._owed[t], self._owed if number else self._owed[t : t + 1])
                for t, share in enumerate(stage)
            ]
            self._team.each(forward, shares)
        for stage in reversed(self._stages):
            self._team.each(backward, [(s, *shared, self._sums[t]) for t, s in enumerate(stage)])


def _aligned(length: int) -> Floats:
    """An array in which no vector straddles two cache lines."""
    room = np.empty(length + 8)
    skip = -(room.ctypes.data // 8) % 8
    return room[skip : skip + length]


def _with_links(elements: Matrix, links: Ints) -> Matrix:
    """The nodes of each element, its link among them."""
    starts = np.r_[0, np.cumsum(links >= 0)]
    linked = sparse.csr_array(
        (np.ones(starts[-1], bool), links[links >= 0], starts), elements.shape
    )
    return sparse.csr_array(elements.astype(bool) + linked)


def _assembly(elements: Matrix, links: Ints, fronts: Fronts, places: Places) -> _Assembly:
    """Gives each element to the front of its first node."""
    count = len(fronts.order)
    number = np.full(count + 1, count, np.int32)
    number[fronts.order] = np.arange(count)
    renumbered = sparse.csr_array(
        (elements.data.copy(), number[elements.indices], elements.indptr), elements.shape
    )
    renumbered.sort_indices()
    source = np.flatnonzero(np.diff(elements.indptr))
    first = np.minimum(renumbered.indices[renumbered.indptr[source]], number[links[source]])
    by_first = np.argsort(first, kind="stable")
    source = source[by_first]
    ordered = renumbered[source]
    assembly = _Assembly(
        first_element=np.searchsorted(first[by_first], fronts.first_pivot).astype(np.int64),
        source=indices(source),
        link=np.where(links >= 0, number[links], -1)[source].astype(np.int64),
        start=indices(ordered.indptr),
        rows=indices(ordered.indices),
        values=ordered.data,
        in_parent=np.zeros(len(fronts.rows), np.uint32),
        place=places,
    )
    _count_within_fronts(fronts, assembly, np.zeros(count, np.uint32))
    return assembly


@kernel
def _count_within_fronts(f: Fronts, a: _Assembly, row_of: Indices) -> None:
    """Replaces the nodes in the assembly by rows of their fronts."""
    for front in range(len(f.parent)):
        for row in range(f.height[front]):
            row_of[f.rows[f.row_start[front] + row]] = row
        for element in range(a.first_element[front], a.first_element[front + 1]):
            if a.link[element] >= 0:
                a.link[element] = row_of[a.link[element]]
            for at in range(a.start[element], a.start[element + 1]):
                a.rows[at] = row_of[a.rows[at]]
        child = f.first_child[front]
        while child >= 0:
            for row in range(f.first_pivot[child + 1] - f.first_pivot[child], f.height[child]):
                at = f.row_start[child] + row
                a.in_parent[at] = row_of[f.rows[at]]
            child = f.next_sibling[child]


@kernel
def _factorise(
    share: Places,
    f: Fronts,
    a: _Assembly,
    weights: Floats,
    link_weights: Floats,
    diagonal: Floats,
    workspace: Floats,
    factor: Factor,
) -> None:
    for number in share:
        strips = (f.height[number] + WIDTH - 1) >> 2
        front = workspace[a.place[number] : a.place[number] + strip_start(strips)]
        for at in range(0, len(front), WIDTH):
            store(front, at, repeated(0.0))
        for element in range(a.first_element[number], a.first_element[number + 1]):
            _add_element(front, a, element, weights, link_weights)
        child = f.first_child[number]
        while child >= 0:
            _extend_add(front, workspace[a.place[child] :], f, a, child)
            child = f.next_sibling[child]

        first, end = f.first_pivot[number], f.first_pivot[number + 1]
        for pivot in range(first, end):
            factor.inverse_diagonal[pivot] = diagonal[f.order[pivot]]
        _turn_if_negative(front, f.sign[number])
        columns = factor.columns[f.factor_start[number] :]
        eliminate(front, strips, columns, factor.inverse_diagonal[first:end])
        _turn_if_negative(front, f.sign[number])


@inlined
def _turn_if_negative(front: Floats, sign: float) -> None:
    if sign < 0:
        for at in range(len(front)):
            front[at] = -front[at]


@inlined
def _add_element(
    front: Floats, a: _Assembly, element: int, weights: Floats, link_weights: Floats
) -> None:
    index = unsigned(element)
    first, link, weight = a.start[index], a.link[index], weights[a.source[index]]
    for at in range(first, a.start[index + unsigned(1)]):
        row, scaled = signed(a.rows[at]), weight * a.values[at]
        start = row_start(row)
        for other in range(first, at + unsigned(1)):
            front[unsigned(start + WIDTH * a.rows[other])] += scaled * a.values[other]
        if link >= 0:
            to = row_start(max(row, link)) + WIDTH * min(row, link)
            front[unsigned(to)] += link_weights[a.source[index]] * a.values[at]


@inlined
def _extend_add(front: Floats, child_front: Floats, f: Fronts, a: _Assembly, child: int) -> None:
    """Adds a child's Schur complement, four rows at a time. What is no part of it is 0."""
    rows = a.in_parent[f.row_start[child] : f.row_start[child + 1]]
    pivots, height = f.first_pivot[child + 1] - f.first_pivot[child], f.height[child]
    for row in range(pivots & ~3, height, WIDTH):
        r0, r1 = row_start(signed(rows[row])), row_start(signed(rows[row + 1]))
        r2, r3 = row_start(signed(rows[row + 2])), row_start(signed(rows[row + 3]))
        source = strip_start(row >> 2)
        for column in range(pivots, min(row + WIDTH, height)):
            values, to = load(child_front, source + WIDTH * column), WIDTH * rows[unsigned(column)]
            front[unsigned(r0 + to)] += lane_of(values, 0)
            front[unsigned(r1 + to)] += lane_of(values, 1)
            front[unsigned(r2 + to)] += lane_of(values, 2)
            front[unsigned(r3 + to)] += lane_of(values, 3)
