"""Presolve: shrinks a program without changing its plans. Postsolve maps a proposal back.

Most flows are fixed multiples of another. Solvers' own presolve finds that too, but a simplex that
is kept alive between solves skips presolve, and this one leaves planning variables in place.
Every test here is relative, so that the user's units do not matter.
"""

import attrs
import numpy as np

from horae.common.arrays import Floats, Ints
from horae.solvers.problem.bound_rules import drop_fixed_columns, use_bounds
from horae.solvers.problem.checks import whole_bounds
from horae.solvers.problem.disposal import shift_free_disposal
from horae.solvers.problem.headroom import drop_headroom
from horae.solvers.problem.pivots import substitute
from horae.solvers.problem.program import Program
from horae.solvers.problem.proposal import Proposal
from horae.solvers.problem.restoring import Undo, restored_duals, restored_point
from horae.solvers.problem.shrinking import Shrinking

_ROUNDS = 8
_SMALL = 100_000


@attrs.frozen(eq=False)
class Presolved:
    """A smaller program; `columns` and `rows` give the stated place of each of its own."""

    stated: Program
    program: Program
    columns: Ints
    rows: Ints
    _undos: tuple[Undo, ...] = ()

    def postsolve(self, proposal: Proposal) -> Proposal:
        """A proposal for the smaller program as one for the stated program."""
        x, ray, duals, farkas = proposal.x, proposal.ray, proposal.duals, proposal.farkas
        undos, cost, minorant = self._undos, self.stated.cost, proposal.minorant
        slope = minorant.slope if minorant else np.zeros(len(cost))
        cost = cost + slope if minorant else cost
        return attrs.evolve(
            proposal,
            x=None if x is None else restored_point(undos, x),
            ray=None if ray is None else restored_point(undos, ray, is_ray=True),
            duals=None if duals is None else restored_duals(undos, duals, cost),
            farkas=None if farkas is None else restored_duals(undos, farkas, slope),
        )

    def point_of(self, stated: Floats) -> Floats:
        """A point of the stated program in the smaller one's columns."""
        origin = restored_point(self._undos, np.zeros(len(self.columns)))
        return stated[self.columns] - origin[self.columns]


def untouched(program: Program) -> Presolved:
    """The program as it is, but for whole bounds on its integer columns."""
    rows, columns = (np.arange(count, dtype=np.int32) for count in program.matrix.shape)
    lower, upper = whole_bounds(program)
    rounded = attrs.evolve(program, lower=lower, upper=np.maximum(lower, upper))
    return Presolved(program, rounded, columns, rows)


def presolve(program: Program, *, for_splitting: bool = False) -> Presolved:
    """The program after all rules.

    For splitting, a planning column goes only if it is fixed, and no rows are added up.
    """
    work, rows = Shrinking(program), program.matrix.shape[0]
    shift_free_disposal(work)
    drop_fixed_columns(work)
    # What is left to fix is found sooner once the substitutions have shrunk the matrix.
    _until_nothing_is_fixed(work, worthwhile=rows // 4 if rows > _SMALL else 0)
    for _ in range(_ROUNDS):
        rows_before = work.row_count
        # Each pass costs as much as the last; on a large problem it must be worth that.
        for _ in range(_ROUNDS):
            substituted = substitute(work)
            if substituted <= rows // 100:
                break
        if work.row_count == rows_before and rows <= _SMALL:
            break
        if _until_nothing_is_fixed(work) + substituted <= (rows // 20 if rows > _SMALL else 0):
            break
    # A store's free capacity goes first, and then its levels.
    while not for_splitting and drop_headroom(work):
        _until_nothing_is_fixed(work)
    smaller = work.program()
    return Presolved(program, smaller, work.stated_columns(), work.stated_rows(), tuple(work.undos))


def _until_nothing_is_fixed(work: Shrinking, worthwhile: int = 0) -> int:
    """Each column that is fixed may force others. Returns how many rows and columns went."""
    removed = 0
    for _ in range(_ROUNDS):
        rows, columns = work.row_count, work.column_count
        use_bounds(work)
        removed += (latest := rows + columns - work.row_count - work.column_count)
        if work.column_count == columns or latest <= worthwhile:
            break
    return removed
