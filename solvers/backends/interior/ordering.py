"""A fill-reducing order: approximate minimum degree (Amestoy, Davis and Duff, 1996).

An eliminated node becomes a clique, which stands for all the edges among its neighbours. Nodes
with the same neighbours merge into one, whose weight is their number.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from horae.common.arrays import Matrix
from horae.solvers.backends.interior.compiled import (
    Indices,
    Places,
    indices,
    inlined,
    kernel,
    signed,
)

_Counts = NDArray[np.int32]
_SLOTS = 1024


class _Graph(NamedTuple):
    """The quotient graph. Each array but `lists` and `members` has an entry for each node.

    Attributes:
        lists: From `start`, a node's cliques and then its neighbours; `length` in all.
        members: From `start`, the `length` nodes of a clique.
        weight: 0 once a node is merged or eliminated.
        degree: At least the weight of a node's neighbours.
        size: The weight of a clique; 0 once another has absorbed it.
        outside: How much of that lies outside the newest clique.
        mark: The stamp of the last search that met the node.
        follower: The next of the nodes that were merged into one, up to its `last`.
    """

    lists: Indices
    members: Indices
    start: Places
    length: _Counts
    clique_count: _Counts
    weight: _Counts
    degree: _Counts
    size: _Counts
    outside: _Counts
    mark: Places
    follower: _Counts
    last: _Counts


class _Queues(NamedTuple):
    """A ring of nodes for each degree. Its head is numbered after the nodes."""

    before: Indices
    after: Indices


class _Twins(NamedTuple):
    """A hash table of nodes by the sum of their lists."""

    checksum: Places
    first: _Counts
    following: _Counts


def minimum_degree(pattern: Matrix) -> Indices:
    """The nodes in order of elimination, for a symmetric pattern with no diagonal."""
    count, degrees = pattern.shape[0], np.diff(pattern.indptr).astype(np.int32)

    def full(value: int, length: int = count) -> _Counts:
        return np.full(length, value, np.int32)

    graph = _Graph(
        lists=pattern.indices.astype(np.uint32),
        # The cliques that are alive never have more members than the graph had entries.
        members=np.empty(pattern.nnz + 3 * count, np.uint32),
        start=pattern.indptr[:-1].astype(np.int64),
        length=degrees.copy(),
        clique_count=full(0),
        weight=full(1),
        degree=degrees,
        size=full(0),
        outside=full(0),
        mark=np.zeros(count, np.int64),
        follower=full(-1),
        last=np.arange(count, dtype=np.int32),
    )
    queues = _Queues(*(indices(np.arange(2 * count + 1)) for _ in range(2)))
    twins = _Twins(np.zeros(count, np.int64), full(-1, _SLOTS), full(-1))
    order = np.empty(count, np.uint32)
    _eliminate_all(graph, queues, twins, order)
    return order


@kernel
def _eliminate_all(g: _Graph, queues: _Queues, twins: _Twins, order: Indices) -> None:
    count = len(order)
    for node in range(count):
        _enqueue(queues, node, count + g.degree[node])
    done, used, lowest, stamp = 0, 0, count, 0
    while done < count:
        while queues.after[lowest] == lowest:
            lowest += 1
        pivot = signed(queues.after[lowest])
        if used + count > len(g.members):
            used = _compact(g, order[:done])
        clique = g.members[used : _gather(g, queues, pivot, used, stamp + 1)]
        _measure_overlaps(g, clique, stamp + 2)
        for node in clique:
            twins.checksum[node] = _prune(g, node, pivot, stamp + 1)
        stamp = _merge_twins(g, twins, clique, stamp + 2)

        eliminated = pivot
        while eliminated >= 0:
            order[done] = eliminated
            done, eliminated = done + 1, g.follower[eliminated]
        g.start[pivot] = used
        for node in clique:
            if g.weight[node]:
                g.members[used] = node
                used += 1
                g.degree[node] = min(g.degree[node] + g.size[pivot], count - done) - g.weight[node]
                _enqueue(queues, signed(node), count + g.degree[node])
                lowest = min(lowest, count + g.degree[node])
        g.length[pivot] = used - g.start[pivot]


@inlined
def _enqueue(queues: _Queues, node: int, head: int) -> None:
    # At the back: nodes that were just touched wait their turn, which keeps the tree bushy.
    queues.before[node], queues.after[node] = queues.before[head], head
    queues.after[queues.before[head]] = node
    queues.before[head] = node


@inlined
def _dequeue(queues: _Queues, node: int) -> None:
    before, after = queues.before[node], queues.after[node]
    queues.after[before], queues.before[after] = after, before


@inlined
def _compact(g: _Graph, eliminated: Indices) -> int:
    """Closes the holes that absorbed cliques left, and returns the room that is in use."""
    used = 0
    for clique in eliminated:
        if g.size[clique]:
            for member in range(g.length[clique]):
                g.members[used + member] = g.members[g.start[clique] + member]
            g.start[clique] = used
            used += g.length[clique]
    return used


@inlined
def _gather(g: _Graph, queues: _Queues, pivot: int, used: int, stamp: int) -> int:
    """Lists and marks the pivot's neighbours as its clique, which absorbs those that it was in."""
    _dequeue(queues, pivot)
    g.weight[pivot] = 0
    for at in range(g.start[pivot], g.start[pivot] + g.length[pivot]):
        nodes = g.lists[at : at + 1]
        if at < g.start[pivot] + g.clique_count[pivot]:
            old = g.lists[at]
            nodes = g.members[g.start[old] : g.start[old] + g.length[old] * (g.size[old] > 0)]
            g.size[old] = 0
        for node in nodes:
            if g.weight[node] and g.mark[node] != stamp:
                g.mark[node] = stamp
                g.size[pivot] += g.weight[node]
                g.members[used] = node
                used += 1
                _dequeue(queues, signed(node))
    return used


@inlined
def _measure_overlaps(g: _Graph, clique: Indices, stamp: int) -> None:
    for node in clique:
        for other in g.lists[g.start[node] : g.start[node] + g.clique_count[node]]:
            if g.mark[other] != stamp:
                g.mark[other], g.outside[other] = stamp, g.size[other]
            g.outside[other] -= g.weight[node]


@inlined
def _prune(g: _Graph, node: int, pivot: int, stamp: int) -> int:
    """Puts the pivot's clique in the node's list for all that it covers. Returns the list's sum."""
    entries = g.lists[g.start[node] : g.start[node] + g.length[node]]
    kept, beyond, checksum = 0, 0, 0
    for clique in entries[: g.clique_count[node]]:
        if g.outside[clique] > 0:
            entries[kept] = clique
            kept, beyond, checksum = kept + 1, beyond + g.outside[clique], checksum + clique
        else:
            g.size[clique] = 0
    cliques = kept
    for other in entries[g.clique_count[node] :]:
        if g.weight[other] and g.mark[other] != stamp:
            entries[kept] = other
            kept, beyond, checksum = kept + 1, beyond + g.weight[other], checksum + other
    entries[kept] = entries[cliques]
    entries[cliques] = pivot
    g.clique_count[node], g.length[node] = cliques + 1, kept + 1
    g.degree[node] = min(g.degree[node], beyond)
    if beyond == 0:
        # It has no neighbour outside the clique, so it goes with the pivot at no cost.
        g.size[pivot] -= g.weight[node]
        _follow(g, signed(node), pivot)
    return checksum


@inlined
def _follow(g: _Graph, node: int, leader: int) -> None:
    g.weight[node] = 0
    g.follower[g.last[leader]] = node
    g.last[leader] = g.last[node]


@inlined
def _merge_twins(g: _Graph, twins: _Twins, clique: Indices, stamp: int) -> int:
    """Merges the members that have the same lists, and returns the last stamp that it used."""
    for node in clique:
        if not g.weight[node]:
            continue
        slot = twins.checksum[node] & (_SLOTS - 1)
        twin = signed(twins.first[slot])
        while twin >= 0:
            if twins.checksum[twin] == twins.checksum[node] and g.length[twin] == g.length[node]:
                stamp += 1
                if _have_same_lists(g, node, twin, stamp):
                    break
            twin = twins.following[twin]
        if twin >= 0:
            g.weight[twin] += g.weight[node]
            _follow(g, signed(node), twin)
        else:
            twins.following[node], twins.first[slot] = twins.first[slot], node
    for node in clique:
        twins.first[twins.checksum[node] & (_SLOTS - 1)] = -1
    return stamp


@inlined
def _have_same_lists(g: _Graph, one: int, other: int, stamp: int) -> bool:
    for entry in g.lists[g.start[one] : g.start[one] + g.length[one]]:
        g.mark[entry] = stamp
    shared = 0
    for entry in g.lists[g.start[other] : g.start[other] + g.length[other]]:
        shared += g.mark[entry] == stamp
    return bool(shared == g.length[one])
