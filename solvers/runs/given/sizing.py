"""`Sizing`: the small problem of sizes alone, which completes and checks a given plan."""

from collections.abc import Collection, Mapping

import attrs
import numpy as np
from scipy import sparse

from horae.common.arrays import Bools, Floats, Ints, Matrix
from horae.plugins.emission import Emission
from horae.solvers.control import Control
from horae.solvers.methods.whole import solve_whole
from horae.solvers.options import Options
from horae.solvers.problem.assembly import Problem
from horae.solvers.problem.matrices import absolute
from horae.solvers.problem.program import Program
from horae.solvers.runs.given.size_columns import Decision, decisions_of, named_terms

Sizes = Mapping[Decision, float]


@attrs.frozen(eq=False)
class Sizing:
    """A problem's sizes and the rows that hold nothing else.

    Attributes:
        rows: The numbers of its rows in the problem, and `columns` those of its columns.
        quantities: For each named size, its row of `matrix` and entry of `constant`.
    """

    program: Program
    rows: Ints
    columns: Ints
    quantities: Mapping[Decision, int]
    matrix: Matrix
    constant: Floats

    @classmethod
    def of(cls, emission: Emission, problem: Problem, sizes: Bools) -> "Sizing":
        """The part of a problem that has these columns."""
        entries, columns = absolute(problem.program.matrix), np.flatnonzero(sizes)
        rows = np.flatnonzero((entries @ ~sizes == 0) & (entries @ sizes > 0))
        # A variable goes by its own name, unless a quantity has taken that.
        quantities = {key: row for row, (key, _) in enumerate(decisions_of(problem, sizes))}
        matrices, constants = [sparse.eye_array(len(columns), format="csr")], [0.0 * columns]
        count = len(columns)
        for period in emission.planning if len(columns) else ():
            for name, labels, matrix, constant in named_terms(emission, period):
                for row in np.flatnonzero(absolute(matrix) @ ~sizes == 0).tolist():
                    quantities[period, name, labels[row]] = count + row
                matrices.append(matrix[:, columns])
                constants.append(constant)
                count += len(labels)
        stacked = sparse.vstack(matrices, format="csr")
        program = problem.program.part(rows, columns)
        return cls(program, rows, columns, quantities, stacked, np.concatenate(constants))

    def terms(self, keys: Collection[Decision]) -> tuple[Matrix, Floats]:
        """The rows and constants of these quantities."""
        rows = np.array([self.quantities[key] for key in keys], dtype=int)
        return self.matrix[rows], self.constant[rows]

    def values(self, keys: Collection[Decision], x: Floats) -> dict[Decision, float]:
        """These quantities at a point."""
        matrix, constant = self.terms(keys)
        return dict(zip(keys, (matrix @ x + constant).tolist(), strict=True))

    def nearest(self, targets: Sizes, weights: Floats | None = None) -> Floats | None:
        """The sizes within the case's limits that miss the targets least; None if none are."""
        matrix, constant = self.terms(targets)
        wanted, count = np.array(list(targets.values())) - constant, len(targets)
        program = self.program.without_costs().with_rows(matrix, wanted, wanted)
        unit = sparse.eye_array(count, format="csr")
        above = sparse.csr_array((len(self.program.row_lower), 2 * count))
        misses = sparse.vstack([above, sparse.hstack([unit, -unit])], format="csr")
        cost = np.tile(np.ones(count) if weights is None else weights, 2)
        x = _solved(program.with_columns(misses, cost, 0 * cost, np.inf * cost))
        return None if x is None else x[: len(self.columns)]

    def cheapest(self) -> Floats | None:
        """The sizes of least cost; None if no least is found."""
        return _solved(self.program)

    def held(self, keys: Collection[Decision], x: Floats) -> "Sizing":
        """The same problem with these quantities kept as they are at a point."""
        matrix, _ = self.terms(keys)
        return attrs.evolve(self, program=self.program.with_rows(matrix, matrix @ x, matrix @ x))

    def written_into(self, targets: Sizes, x: Floats) -> Floats:
        """The point with the targets that are a single column set."""
        matrix, constant = self.terms(targets)
        matrix.eliminate_zeros()
        single, x = np.diff(matrix.indptr) == 1, x.copy()
        entries = matrix.indptr[:-1][single]
        wanted = np.array(list(targets.values())) - constant
        x[matrix.indices[entries]] = wanted[single] / matrix.data[entries]
        return x


def _solved(program: Program) -> Floats | None:
    # Simplex ends on a corner, so sizes come out exactly as given.
    solver = "highs" if program.integer.any() else "highs-simplex"
    return solve_whole(program, Options(solver=solver), Control()).x
