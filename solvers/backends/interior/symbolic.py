"""Symbolic factorisation: from a pattern and an order to the tree of fronts.

The matrix is a sum of elements, each dense on a few nodes. A front is a dense matrix in which some
nodes, its pivots, are eliminated. What is left of it is added to its parent.
"""

from typing import NamedTuple

import numpy as np

from horae.common.arrays import Floats, Matrix
from horae.solvers.backends.interior.compiled import Indices, Places, indices, kernel
from horae.solvers.backends.interior.dense import factor_size, strip_count
from horae.solvers.backends.interior.lanes import WIDTH

# A front of its own costs as much as this many stored zeros: for being there, for each row that it
# hands on, and for each square of a row.
_PER_FRONT, _PER_ROW, _PER_SQUARE = 14.0, 0.8, 0.02


class Fronts(NamedTuple):
    """The fronts, each after all of its children. A node's number is its place in `order`.

    Attributes:
        order: The nodes as they were given, in order of elimination.
        first_pivot: Each front's first pivot, and then the number of nodes.
        height: The number of its rows, pivots included.
        sign: That of its pivots.
        parent: -1 for a root.
        first_child: With `next_sibling`, the list of its children; -1 ends it.
        row_start: Where its rows begin in `rows`. They are padded to whole strips.
        rows: Their nodes; in the padding, a spare one after the last.
        factor_start: Where its columns of the factor begin, and then the factor's length.
    """

    order: Indices
    first_pivot: Places
    height: Places
    sign: Floats
    parent: Places
    first_child: Places
    next_sibling: Places
    row_start: Places
    rows: Indices
    factor_start: Places


def analysed(pattern: Matrix, order: Indices, signs: Floats) -> Fronts:
    """The fronts for elements that are the rows of `pattern`. Only nodes of one sign share one."""
    count, by_node = len(order), pattern.tocsc()
    incidence = indices(by_node.indptr), indices(by_node.indices)

    def unset(length: int = count) -> Places:
        return np.full(length, -1, np.int64)

    parent, below = unset(), np.zeros(count, np.int64)
    _elimination_tree(*incidence, order, unset(pattern.shape[0]), unset(), parent, below)
    leader, pivots = np.arange(count, dtype=np.int64), np.ones(count, np.int64)
    _amalgamate(parent, below, signs[order], leader, pivots)

    # A front is known by its last pivot, the leader, until it has its place in postorder.
    leaders = np.flatnonzero(leader == np.arange(count))
    parent_leader = np.where(parent >= 0, leader[parent], -1)
    front_of_leader = unset()
    _postorder(leaders, parent_leader, np.ones(count, np.int64), front_of_leader)
    leaders[front_of_leader[leaders]] = leaders.copy()
    front_parent = np.where(parent_leader >= 0, front_of_leader[parent_leader], -1)[leaders]

    pivots, height = pivots[leaders], (pivots + below)[leaders]
    row_start = _starts(WIDTH * strip_count(height))
    fronts = Fronts(
        order=order[np.argsort(front_of_leader[leader], kind="stable")],
        first_pivot=_starts(pivots),
        height=height,
        sign=signs[order[leaders]],
        parent=front_parent,
        first_child=unset(len(leaders)),
        next_sibling=unset(len(leaders)),
        row_start=row_start,
        rows=np.full(row_start[-1], count, np.uint32),
        factor_start=_starts(factor_size(height, pivots)),
    )
    _list_rows(*incidence, fronts, unset(pattern.shape[0]), row_start[:-1].copy())
    return fronts


def _starts(lengths: Places) -> Places:
    return np.concatenate([np.zeros(1, np.int64), np.cumsum(lengths)])


@kernel
def _elimination_tree(
    starts: Indices,
    elements: Indices,
    order: Indices,
    first_node: Places,
    seen_by: Places,
    parent: Places,
    below: Places,
) -> None:
    """Finds each node's parent, and how many entries its column has below the diagonal.

    A row of the factor is made of the paths that lead up to it from its elements' first nodes.
    """
    for row in range(len(order)):
        seen_by[row] = row
        for element in elements[starts[order[row]] : starts[order[row] + 1]]:
            if first_node[element] < 0:
                first_node[element] = row
            node = first_node[element]
            while seen_by[node] != row:
                seen_by[node] = row
                below[node] += 1
                if parent[node] < 0:
                    parent[node] = row
                node = parent[node]


@kernel
def _amalgamate(
    parent: Places, below: Places, signs: Floats, leader: Places, pivots: Places
) -> None:
    """Joins a front to its parent where the zeros that this stores cost less than the front."""
    for node in range(len(parent)):
        above, rest = parent[node], below[node]
        if above >= 0 and signs[above] == signs[node]:
            zeros = pivots[node] * (pivots[above] + below[above] - rest)
            if zeros <= _PER_FRONT + rest * (_PER_ROW + _PER_SQUARE * rest):
                leader[node] = above
                pivots[above] += pivots[node]
    for node in range(len(parent) - 1, -1, -1):
        leader[node] = leader[leader[node]]


@kernel
def _postorder(nodes: Places, parent: Places, size: Places, place: Places) -> None:
    """Numbers the nodes of a forest so that each subtree is a run that ends with its root."""
    for node in nodes:
        if parent[node] >= 0:
            size[parent[node]] += size[node]
    free_for_roots = len(nodes) - 1
    for node in nodes[::-1]:
        if parent[node] < 0:
            place[node] = free_for_roots
            free_for_roots -= size[node]
        else:
            place[node] = size[parent[node]]
            size[parent[node]] -= size[node]
        # From here on, the last place that is free for its children.
        size[node] = place[node] - 1


@kernel
def _list_rows(
    starts: Indices, elements: Indices, f: Fronts, first_front: Places, end: Places
) -> None:
    """Fills in each front's rows, by the same paths as before, and the lists of children."""
    for home in range(len(f.parent)):
        if f.parent[home] >= 0:
            f.next_sibling[home] = f.first_child[f.parent[home]]
            f.first_child[f.parent[home]] = home
        for row in range(f.first_pivot[home], f.first_pivot[home + 1]):
            f.rows[end[home]] = row
            end[home] += 1
            for element in elements[starts[f.order[row]] : starts[f.order[row] + 1]]:
                if first_front[element] < 0:
                    first_front[element] = home
                front = first_front[element]
                while f.rows[end[front] - 1] != row:
                    f.rows[end[front]] = row
                    end[front] += 1
                    front = f.parent[front]
