"""Reads from the duals of a breach which rows and bounds cause it."""

import attrs
import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from horae.common.arrays import Ints
from horae.solvers.diagnosis.probe import LeastBreach, Probe

_NOISE = 1e-6


@attrs.frozen(eq=False)
class Binding:
    """Rows, and columns at a bound, that together force one breach; the nearest to it first.

    `columns` are all that the rows hold, at a bound or not.
    """

    rows: Ints
    at_lower: Ints
    at_upper: Ints
    columns: Ints


def binding_limits(probe: Probe, breach: LeastBreach) -> Binding:
    """The limits behind the worst row of a breach, apart from those behind other rows."""
    p, planning = probe.program, probe.program.groups.planning
    weight = np.abs(breach.duals) * (abs(p.matrix) @ np.ones(len(p.cost)))
    active = weight > _NOISE * weight[breach.worst_row]
    active[breach.worst_row] = True
    rows = np.flatnonzero(active)
    matrix, duals = p.matrix[rows], breach.duals[rows]

    # A capacity explains a step's limit, but leads to no other step.
    back = matrix.tocoo()
    leads = ~(planning[back.col] & probe.is_timed[rows][back.row])
    back = sparse.coo_array((back.data[leads], (back.col[leads], back.row[leads])), back.T.shape)
    graph = sparse.block_array([[None, abs(matrix)], [abs(back), None]], format="csr", dtype=float)
    start = int(np.searchsorted(rows, breach.worst_row))
    reached = csgraph.breadth_first_order(graph, start, return_predecessors=False)
    columns = reached[reached >= len(rows)] - len(rows)

    # A column's reduced cost, with its sign turned, says which of its bounds holds it.
    pull = (duals @ matrix)[columns]
    held = np.abs(pull) > _NOISE * (np.abs(duals) @ abs(matrix))[columns]
    return Binding(
        rows[reached[reached < len(rows)]],
        columns[held & (pull < 0)],
        columns[held & (pull > 0)],
        columns,
    )
