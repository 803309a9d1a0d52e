"""How large each group of rows and columns is by nature, whatever its unit.

Scaling and the judge's tolerances rest on these sizes. They spread from the demands through the
graph whose nodes are the groups, so a limit of 1e10 or a huge neighbour does not set them.
"""

import attrs
import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from horae.common.arrays import Bools, Floats, Ints
from horae.solvers.problem.matrices import largest_by, sum_by
from horae.solvers.problem.program import Program

# A group that a plan leaves idle is held to this share of the nearest demand.
_IDLE = 0.25
# A neighbour's demand counts for at most this many times a group's own, or its existing capacity.
_DWARFED = 1e4
# A flow with this share of the plan's spending sets the scale around it, as a demand does.
_DEAR = 0.01
# An amount below this share of the smallest datum is a solver's rounding.
_TRACE = 1e-5


@attrs.frozen(eq=False)
class Magnitudes:
    """Sizes in the program's own units, by group.

    Attributes:
        units: How many of a column group's units make one of its neighbours'; 1 as a rule.
        columns: The usual size of a column: the nearest demand, or what the plan needs of it.
        rows: The largest term of a row that the plan needs, or else `idle_rows`.
        idle_rows: The scale of a row in which nothing flows: a share of the nearest demand.
        column_reach: The largest demand or useful flow that is connected to a column.
        row_reach: The same for a row.
        stock: The largest existing capacity that equations tie a column to.
    """

    units: Floats
    columns: Floats
    rows: Floats
    idle_rows: Floats
    column_reach: Floats
    row_reach: Floats
    stock: Floats


@attrs.frozen(eq=False)
class _Graph:
    """The groups of rows and then those of columns, joined where they share an entry."""

    count: int
    row_count: int
    row: Ints
    column: Ints
    entry: Floats

    def largest(self, of_rows: Floats, of_columns: Floats, program: Program) -> Floats:
        """For each node, the largest value among its members."""
        groups = program.groups
        by_row_group = largest_by(groups.rows, of_rows, self.row_count)
        by_column_group = largest_by(groups.columns, of_columns, self.count - self.row_count)
        return np.concatenate([by_row_group, by_column_group])


def magnitudes(program: Program, x: Floats | None = None) -> Magnitudes:
    """The sizes that the data suggest; with a plan, also those that it shows."""
    entries, (row_count, column_count) = program.group_matrix, program.groups.counts
    # Older SciPy's graph routines take 32-bit indices only.
    ends = entries.row.astype(np.int32), (entries.col + row_count).astype(np.int32)
    graph = _Graph(row_count + column_count, row_count, *ends, entries.data)
    units, island = _units(graph)
    # From here on, amounts are in units that make every entry about 1.
    groups = program.groups
    of_rows = _limits(groups.rows, program.row_lower, program.row_upper, row_count)
    of_columns = _limits(groups.columns, program.lower, program.upper, column_count)
    forced, usual, limits = np.hstack([of_rows, of_columns]) / units
    member_counts = np.r_[np.bincount(groups.rows), np.bincount(groups.columns)]
    has_steps = member_counts > 1
    small = _smallest_datum(limits, island)

    # Sizes spread from the demands, which are what is forced on a group with steps.
    needed: Floats = forced
    sources: Floats = usual * has_steps
    is_column = np.arange(graph.count) >= row_count
    largest: Floats = forced * has_steps
    if x is not None:
        needed = _needed(program, graph, x, units, forced, member_counts)
        # A huge demand that is all shed, by a column in no other row, says nothing of its flows.
        is_shared = np.bincount(graph.column, minlength=graph.count) > 1
        largest = needed * (has_steps & is_column & is_shared)
        served = largest_by(graph.row, (needed * is_shared)[graph.column], graph.count)
        sources = np.minimum(sources, np.maximum(served, small))
        # A flow that matters in money is a source too, but not the trace of a prohibitive price.
        is_dear = _matter_in_money(program, graph, x) & has_steps & (needed > _TRACE * small)
        sources = np.where(sources > 0, sources, needed * is_dear)
    nearest = _nearest(graph, sources)
    nearest = np.where(nearest > 0, nearest, small)
    nearest = np.where(forced > 0, np.minimum(nearest, _DWARFED * forced), nearest)

    reach = largest_by(island, np.maximum(nearest, largest), graph.count)[island] * units
    terms = largest_by(graph.row, graph.entry * (needed * units)[graph.column], graph.count)
    sizes = np.maximum(nearest, usual if x is None else needed) * units
    floors = np.maximum(usual, nearest) * _IDLE * units
    rows, columns = slice(row_count), slice(row_count, None)
    return Magnitudes(
        units=units[columns],
        columns=sizes[columns],
        rows=np.maximum(terms, floors)[rows],
        idle_rows=floors[rows],
        column_reach=reach[columns],
        row_reach=reach[rows],
        stock=(_stock(program, graph, forced * ~has_steps, has_steps) * units)[columns],
    )


def _units(graph: _Graph) -> tuple[Floats, Ints]:
    """Each node's unit, and its connected component.

    Units follow a spanning tree of the entries nearest to 1. A conversion from MW to W must be
    in that tree, while a big-M or a small auxiliary consumption has a better way round it.
    """
    logs, shape = np.log2(graph.entry), (graph.count, graph.count)
    weights = sparse.csr_array((1 + np.abs(logs), (graph.row, graph.column)), shape)
    tree = csgraph.minimum_spanning_tree(weights).tocoo()
    _, island = csgraph.connected_components(tree, directed=False)
    roots = np.unique(island, return_index=True)[1]
    if not tree.nnz:
        return np.ones(graph.count), island
    _, parent, _ = csgraph.dijkstra(
        tree, directed=False, indices=roots, return_predecessors=True, min_only=True
    )
    parent[roots] = roots
    # A row's unit is the entry times the column's. Sum those steps up to the root, by doubling.
    steps = sparse.csr_array((logs, (graph.row, graph.column)), shape)
    level = (steps - steps.T)[np.arange(graph.count), parent]
    while (parent[parent] != parent).any():
        level, parent = level + level[parent], parent[parent]
    columns = slice(graph.row_count, None)
    centre = _quantile_by(island[columns], level[columns], 0.5, graph.count)
    return np.exp2(level - centre[island]), island


def _quantile_by(labels: Ints, values: Floats, share: float, count: int) -> Floats:
    """For each label, the value at this share of its sorted values; 0 if it has none."""
    ordered = values[np.lexsort((values, labels))]
    sizes = np.bincount(labels, minlength=count)
    places = np.cumsum(sizes) - sizes + (share * sizes).astype(int)
    found = np.zeros(count)
    found[sizes > 0] = ordered[places[sizes > 0]]
    return found


def _limits(groups: Ints, lower: Floats, upper: Floats, count: int) -> Floats:
    """Three rows: what each group's limits force on it at most, and as a rule; and the largest.

    The second is the lower quartile, which a few huge steps do not move.
    """
    is_forced = (lower > 0) | (upper < 0)
    members, amounts = groups[is_forced], np.abs(np.clip(0.0, lower[is_forced], upper[is_forced]))
    largest = np.zeros(count)
    for limits in (lower, upper):
        is_given = np.isfinite(limits) & (limits != 0)
        np.maximum.at(largest, groups[is_given], np.abs(limits[is_given]))
    usual = _quantile_by(members, amounts, 0.24, count)
    return np.array([largest_by(members, amounts, count), usual, largest])


def _smallest_datum(data: Floats, island: Ints) -> Floats:
    """For each node, the smallest demand or limit connected to it, or else that of any island."""
    smallest = np.full(len(data), np.inf)
    np.minimum.at(smallest, island[data > 0], data[data > 0])
    anywhere = smallest.min() if data.any() else 1.0
    return np.where(np.isinf(smallest), anywhere, smallest)[island]


def _nearest(graph: _Graph, demands: Floats) -> Floats:
    """For each node the nearest demand, and of several the smallest; 0 if none is connected."""
    found = np.where(demands > 0, demands, np.inf)
    ends, others = np.r_[graph.row, graph.column], np.r_[graph.column, graph.row]
    while (frontier := np.isinf(found[ends]) & np.isfinite(found[others])).any():
        np.minimum.at(found, ends[frontier], found[others[frontier]])
    return np.where(np.isinf(found), 0.0, found)


def _in_equations(program: Program, graph: _Graph) -> Bools:
    """Which of the graph's edges belong to equations."""
    is_equation = 1.0 * (program.row_lower == program.row_upper)
    return largest_by(program.groups.rows, is_equation, graph.row_count)[graph.row] > 0


def _stock(program: Program, graph: _Graph, forced: Floats, has_steps: Bools) -> Floats:
    """For each node without steps, the most that is forced on any that equations tie it to."""
    ties = _in_equations(program, graph) & ~has_steps[graph.row] & ~has_steps[graph.column]
    edges = graph.entry[ties], (graph.row[ties], graph.column[ties])
    count, label = csgraph.connected_components(
        sparse.csr_array(edges, (graph.count, graph.count)), directed=False
    )
    return largest_by(label, forced, count)[label]


def _matter_in_money(program: Program, graph: _Graph, x: Floats) -> Bools:
    """The nodes on which the plan spends or earns much."""
    spent = sum_by(program.groups.columns + graph.row_count, np.abs(program.cost * x), graph.count)
    return spent > _DEAR * float(spent.sum())


def _needed(
    program: Program, graph: _Graph, x: Floats, units: Floats, forced: Floats, counts: Ints
) -> Floats:
    """How much of each node's amount in the plan serves a demand or earns money.

    It is the widest path from one of those, through equations. A flow that only cancels itself
    has no such path, so it counts for no more than its neighbours.
    """
    no_rows = np.zeros(len(program.row_lower))
    amounts = graph.largest(no_rows, np.abs(x), program) / units
    paid_once = (program.cost != 0) & (counts[graph.row_count :] == 1)[program.groups.columns]
    driving = np.abs(x) * ((program.cost * x < 0) | paid_once)
    needed = np.maximum(forced, graph.largest(no_rows, driving, program) / units)

    passes = _in_equations(program, graph)
    row, column = graph.row[passes], graph.column[passes]
    share = np.minimum(graph.entry[passes] * units[column] / units[row], 1.0)
    # Spread to and fro between equations and their columns until nothing grows.
    while True:
        before = needed.copy()
        np.maximum.at(needed, row, share * needed[column])
        np.maximum.at(needed, column, np.minimum(amounts[column], needed[row]))
        if np.array_equal(before, needed):
            return needed
