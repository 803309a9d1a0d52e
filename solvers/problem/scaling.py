"""Brings a problem's numbers near 1, whatever units the user chose."""

import attrs
import numpy as np
from scipy import sparse

from horae.common.arrays import Floats
from horae.solvers.problem.program import Outcome, Program


@attrs.frozen(eq=False)
class Scaling:
    """A scaled problem. One unit of its columns, rows and objective is worth these originals."""

    program: Program
    columns: Floats
    rows: Floats
    money: float

    def restore(self, outcome: Outcome) -> Outcome:
        """An outcome of the scaled problem as one of the original."""
        x, duals, objective, bound = outcome.x, outcome.duals, outcome.objective, outcome.bound
        return attrs.evolve(
            outcome,
            x=None if x is None else x * self.columns,
            duals=None if duals is None else duals * self.money / self.rows,
            objective=None if objective is None else objective * self.money,
            bound=None if bound is None else bound * self.money,
        )


def _power_of_two(values: Floats) -> Floats:
    # Scaling by powers of two rounds nothing.
    return np.exp2(np.round(np.log2(values)))


def _typical(values: Floats) -> float:
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    return float(_power_of_two(np.median(sizes))) if len(sizes) else 1.0


def scale(program: Program, *, amounts: float = 1.0, prices: float = 1.0) -> Scaling:
    """Scales so that a typical demand comes to `amounts` and a typical cost to `prices`."""
    p = program
    unit = _typical(np.r_[p.row_lower, p.row_upper]) / amounts
    columns = np.where(p.integer, 1.0, unit)
    matrix = sparse.csr_array(p.matrix @ sparse.diags_array(columns)) if len(columns) else p.matrix
    # The middle of a row's sizes: a yearly sum shrinks, and a row of ordinary flows stays as it is.
    counts = np.diff(matrix.indptr)
    logs = sparse.csr_array(
        (np.log2(np.abs(matrix.data)), matrix.indices, matrix.indptr), matrix.shape
    )
    largest = abs(matrix).max(axis=1).toarray() if matrix.nnz else np.zeros(len(counts))
    mean = np.exp2(logs.sum(axis=1) / np.maximum(counts, 1))
    rows = _power_of_two(np.where(counts > 0, np.sqrt(mean * largest), unit))
    money = _typical(p.cost * columns) / prices
    matrix.data = matrix.data / np.repeat(rows, counts)
    scaled = Program(
        matrix,
        p.row_lower / rows,
        p.row_upper / rows,
        p.cost * columns / money,
        p.offset / money,
        p.lower / columns,
        p.upper / columns,
        p.integer,
    )
    return Scaling(scaled, columns, rows, money)
