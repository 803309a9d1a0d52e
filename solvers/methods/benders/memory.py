"""What one decomposition leaves to the next, where like problems are solved in turn.

It only saves time: the judge checks every plan and bound on the problem at hand.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar

import attrs
import numpy as np

from horae.common.arrays import Floats, Matrix
from horae.solvers.methods.benders.cuts import Cuts
from horae.solvers.methods.benders.split import Piece, Split
from horae.solvers.methods.benders.subproblem import Basis
from horae.solvers.problem.program import Program
from horae.solvers.problem.scaling import Scaling

# Only the latest cuts of each piece are kept, since each holds its dual values.
CUTS_FOR_A_PIECE = 25
# Scales of money within this factor are alike enough to be shared.
_ALIKE = 4.0


@attrs.frozen(eq=False)
class Earlier:
    """A finished decomposition.

    Attributes:
        stated: Its program as stated, `plan` its best plan there, and `price` the highest price.
        money: The unit of its scaled costs, in which `split`, `bases` and `cuts` are.
    """

    stated: Program
    plan: Floats
    price: float
    money: float
    split: Split
    bases: Mapping[int, Basis]
    cuts: Cuts

    def differs_in_costs_only(self, stated: Program) -> bool:
        """Whether its plan holds in this program too."""
        return _has_the_same_plans(self.stated, stated)

    def in_its_money(self, scaling: Scaling) -> Scaling:
        """The scaling with the earlier unit of money, so that cuts mean the same in both."""
        factor, p = scaling.money / self.money, scaling.program
        if not 1 / _ALIKE <= factor <= _ALIKE:
            return scaling
        program = attrs.evolve(p, cost=p.cost * factor, offset=p.offset * factor)
        return attrs.evolve(scaling, program=program, money=self.money)

    def bases_for(self, split: Split) -> dict[int, Basis]:
        """Its pieces' last bases. Any basis of the right shape is a valid start."""
        return dict(self.bases) if len(split.pieces) == len(self.split.pieces) else {}

    def cuts_for(self, split: Split) -> Cuts | None:
        """The cuts of the pieces that have not changed, as after a change to a cost of building."""
        shapes = [(len(one.pieces), len(one.planning.cost)) for one in (self.split, split)]
        if shapes[0] != shapes[1]:
            return None
        is_same = np.array(list(map(_is_same_piece, self.split.pieces, split.pieces)))
        return self.cuts.part(is_same[self.cuts.owners]) if is_same.any() else None


@attrs.define
class Memory:
    """Holds the latest decomposition."""

    earlier: Earlier | None = None


_memory: ContextVar[Memory | None] = ContextVar("memory", default=None)


@contextmanager
def remembering(memory: Memory) -> Iterator[None]:
    """Inside, each decomposition starts from what the one before has left in this memory."""
    token = _memory.set(memory)
    try:
        yield
    finally:
        _memory.reset(token)


def current_memory() -> Memory | None:
    """The memory that `remembering` has set, if any."""
    return _memory.get()


def _is_same_piece(one: Piece, other: Piece) -> bool:
    def vectors(piece: Piece) -> tuple[np.ndarray, ...]:
        return piece.program.cost, piece.links, *piece.link_bounds, piece.budget_prices

    return (
        all(map(np.array_equal, vectors(one), vectors(other)))
        and _is_same_matrix(one.coupling, other.coupling)
        and _has_the_same_plans(one.program, other.program)
    )


def _has_the_same_plans(one: Program, other: Program) -> bool:
    def limits(p: Program) -> tuple[np.ndarray, ...]:
        return p.row_lower, p.row_upper, p.lower, p.upper, p.integer

    is_same = all(map(np.array_equal, limits(one), limits(other)))
    return is_same and _is_same_matrix(one.matrix, other.matrix)


def _is_same_matrix(one: Matrix, other: Matrix) -> bool:
    return one.shape == other.shape and not (one - other).count_nonzero()
