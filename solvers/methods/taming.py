"""Keeps from a branch-and-bound solver the entries that would make its bound false.

The judge cannot check that bound. Beside an entry of 1e9, such as a big-M, solvers cut off the
optimum and report the rest as proved. So they get a relaxation without such entries.
"""

import attrs
import numpy as np

from horae.common.arrays import Bools, Floats
from horae.solvers.methods.lowering import Lowered, lowered
from horae.solvers.problem.magnitudes import magnitudes
from horae.solvers.problem.matrices import entry_rows, sum_by
from horae.solvers.problem.program import Program

# An entry is wild if it outweighs the other side of its row by this factor.
_WILD = 1e5
# The most switches that share one big-M, as two do in `flow <= 1e9 * (2 - one - other)`.
_SWITCHES = 10


@attrs.frozen(eq=False)
class Tamed:
    """A relaxation: inequalities with a wild entry are dropped, and equations lose integrality.

    Attributes:
        lowering: The step before that, which lowers prohibitive entries; None if there are none.
        suspects: The integer columns that have a wild entry.
    """

    program: Program
    lowering: Lowered | None
    suspects: Bools


def tamed(program: Program, hint: Floats | None = None, dearness: float = 1.0) -> Tamed | None:
    """The relaxation; None if no entry is wild. The arguments are those of `lowered`."""
    sizes = magnitudes(program, hint)
    lowering = lowered(program, sizes, hint, dearness)
    p = lowering.program if lowering else program
    row, column, entry = entry_rows(p.matrix), p.matrix.indices, p.matrix.data
    is_open = (p.lower < p.upper)[column]
    is_whole = is_open & p.integer[column]
    is_amount = is_open & ~is_whole
    is_equation = (p.row_lower == p.row_upper)[row]
    loosens = (entry < 0) & np.isinf(p.row_lower[row])

    def others(terms: Floats, counted: Bools) -> Floats:
        total = sum_by(row[counted], terms[counted], len(p.row_lower))[row]
        return np.where(total > 0, total, np.inf)

    # One whole unit against the usual size of the row's amounts.
    # An existing capacity of 1e10 counts as the largest flow that it could limit.
    usual = np.minimum(sizes.columns, sizes.column_reach)
    amounts = np.abs(entry) * usual[p.groups.columns][column]
    wild_units = is_whole & (np.abs(entry) > _WILD * others(amounts, is_amount & ~loosens))
    # A ratio between two amounts, such as a store's max_duration, in units that suit both.
    ratios = np.abs(entry) * sizes.units[p.groups.columns][column]
    wild_ratios = is_amount & (ratios > _WILD * others(ratios, is_amount & ~loosens))
    # The same big-M from the other side, as in `flow <= 1e9 * (1 - off)`.
    limit = p.row_upper[row]
    switches_off = wild_units & np.isinf(p.row_lower[row]) & (entry > limit / _SWITCHES)
    switches_off &= limit > entry / 2

    dropped = np.zeros(len(p.row_lower), dtype=bool)
    suspects, freed = np.zeros((2, len(p.cost)), dtype=bool)
    dropped[row[switches_off | (loosens & (wild_units | wild_ratios))]] = True
    suspects[column[switches_off | (wild_units & (loosens | is_equation))]] = True
    freed[column[wild_units & is_equation]] = True
    if not (dropped.any() or freed.any() or lowering):
        return None
    upper = np.where(dropped, np.inf, p.row_upper)
    return Tamed(attrs.evolve(p, row_upper=upper, integer=p.integer & ~freed), lowering, suspects)
