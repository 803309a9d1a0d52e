"""Follows components and steps through cvxpy's functions, which know nothing of either."""

from collections.abc import Sequence
from functools import reduce

import attrs
import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.add_expr import AddExpression
from cvxpy.atoms.affine.binary_operators import DivExpression, MulExpression
from cvxpy.atoms.affine.broadcast_to import broadcast_to
from cvxpy.atoms.affine.concatenate import Concatenate
from cvxpy.atoms.affine.hstack import Hstack
from cvxpy.atoms.affine.index import index, special_index
from cvxpy.atoms.affine.promote import Promote
from cvxpy.atoms.affine.transpose import transpose
from cvxpy.atoms.affine.unary_operators import NegExpression
from cvxpy.atoms.affine.vstack import Vstack
from cvxpy.atoms.elementwise.elementwise import Elementwise

from horae.common.arrays import Floats, Ints
from horae.components.ids import Id, Ids
from horae.plugins.term import Term, refuse_shuffled
from horae.timedata.grid import TimeData

# The marks of an entry that belongs to no component or step, and of one that mixes several.
_NONE, _SEVERAL = -1, -2
_ENTRYWISE = (Elementwise, AddExpression, NegExpression, cp.multiply, DivExpression)
_REARRANGING = (
    *(index, special_index, transpose, cp.reshape),
    *(Promote, broadcast_to, Hstack, Vstack, Concatenate),
)
_EXTREMES = (cp.max, cp.min, cp.norm_inf)
# For each entry of an expression, the number of its component and the number of its step.
_Marks = tuple[Ints, Ints]


@attrs.frozen(eq=False)
class Labels:
    """An expression's entries as a table.

    Attributes:
        ids: A name for each row.
        time: The grid, if every row runs through just its steps, in order.
        hours: The hours of a year that each entry stands for; 1 where it belongs to no step.
        adds_steps: Whether different steps were added up, as if all counted the same.
        anonymous: Whether no entry belongs to any term.
    """

    ids: Ids
    time: TimeData | None
    hours: Floats
    adds_steps: bool
    anonymous: bool


def labels_of(expression: cp.Expression, fallback: str) -> Labels:
    """The labels of a cvxpy expression. A row that is no single component's is `fallback`."""
    walk = _Walk()
    rows, steps = (np.asarray(marks) for marks in walk.marks(expression))
    # A flat expression is one row along time, unless its entries are different components.
    by_component = rows.ndim == 1 and (rows >= 0).all() and np.ptp(steps) == 0
    count = len(rows) if rows.ndim > 1 or by_component else 1
    rows, steps = rows.reshape(count, -1), steps.reshape(count, -1)
    names = list(walk.names)
    ids = tuple(names[row] if row >= 0 else fallback for row in _common(rows, axis=1))
    # The last entry, which the mark _NONE picks, serves what belongs to no single step.
    hours = np.concatenate([*(grid.yearly_hours for grid in walk.grids), [1.0]])
    return Labels(
        ids, walk.grid_of(steps), hours[np.maximum(steps, _NONE)], walk.adds_steps, not walk.names
    )


def _common(marks: Ints, axis: int | tuple[int, ...] | None, keepdims: bool = False) -> Ints:
    """Along an axis, the mark that all marked entries share: else _SEVERAL, or _NONE if none is."""
    highest = np.max(marks, axis, keepdims=keepdims)
    marked = np.where(marks == _NONE, np.iinfo(np.int32).max, marks)
    lowest = np.min(marked, axis, keepdims=keepdims)
    return np.where(lowest < np.maximum(highest, 0), _SEVERAL, highest)


@attrs.define
class _Walk:
    """Marks each entry with a number for its component and a number for its step."""

    names: dict[Id, int] = attrs.field(factory=dict)
    # The number of each grid's first step.
    grids: dict[TimeData, int] = attrs.field(factory=dict)
    adds_steps: bool = False

    def marks(self, node: cp.Expression) -> _Marks:
        """The marks of an expression, from those of its arguments."""
        if isinstance(node, Term):
            return self._of_term(node)
        if node.is_constant() or not node.args:
            unmarked = np.broadcast_to(_NONE, node.shape)
            return unmarked, unmarked
        rows, steps = zip(*map(self.marks, node.args), strict=True)
        if isinstance(node, _REARRANGING):
            # The function itself moves the marks just as it would move values.
            moved = [np.asarray(node.numeric(list(marks)), int) for marks in (rows, steps)]
            return moved[0].reshape(node.shape), moved[1].reshape(node.shape)
        if isinstance(node, _ENTRYWISE):
            return self._entrywise(node, rows, steps)
        side = [argument.is_constant() for argument in node.args].index(False)
        return self._collapsed(node, side, rows[side], steps[side])

    def grid_of(self, steps: Ints) -> TimeData | None:
        """The grid whose steps every row of these marks runs through, in order."""
        for grid, first in self.grids.items():
            if steps.shape[1] == len(grid) and (steps == first + np.arange(len(grid))).all():
                return grid
        return None

    def _of_term(self, term: Term) -> _Marks:
        rows = np.array([self.names.setdefault(name, len(self.names)) for name in term.ids])
        steps: Ints | int = _NONE
        if term.time:
            first = self.grids.setdefault(term.time, sum(map(len, self.grids)))
            steps = first + np.arange(len(term.time))
        return np.broadcast_to(rows[:, None], term.shape), np.broadcast_to(steps, term.shape)

    def _entrywise(
        self, node: cp.Expression, rows: Sequence[Ints], steps: Sequence[Ints]
    ) -> _Marks:
        terms = [argument for argument in node.args if isinstance(argument, Term)]
        for term in terms[1:]:
            refuse_shuffled(terms[0], term)
        _refuse_outer_broadcast(node, steps)
        all_rows, all_steps = (
            np.stack([np.broadcast_to(marks, node.shape) for marks in by_operand])
            for by_operand in (rows, steps)
        )
        if len(self.grids) > 1:
            grid = np.searchsorted(list(self.grids.values()), all_steps, side="right") - 1
            if (_common(grid, axis=0) == _SEVERAL).any():
                raise ValueError(
                    "cvxpy's functions cannot align terms on different grids; use term.on(time)"
                )
        # As in a sum of terms, the first operand that has components names the rows.
        named = reduce(lambda first, later: np.where(first >= 0, first, later), all_rows)
        return named, all_steps.max(axis=0)

    def _collapsed(self, node: cp.Expression, side: int, rows: Ints, steps: Ints) -> _Marks:
        """Marks for a function that merges entries of its argument `side`, as a sum or @ does."""
        if isinstance(node, cp.cumsum) and rows.shape == node.shape:
            self.adds_steps |= bool((_common(steps, node.axis) == _SEVERAL).any())
            return rows, steps
        axis = getattr(node, "axis", None)
        if isinstance(node, MulExpression):
            axis = -1 if side == 0 else 0
        keepdims = rows.ndim == node.ndim
        rows, steps = _common(rows, axis, keepdims), _common(steps, axis, keepdims)
        self.adds_steps |= not isinstance(node, _EXTREMES) and bool((steps == _SEVERAL).any())
        steps = np.maximum(steps, _NONE)
        return np.broadcast_to(rows, node.shape), np.broadcast_to(steps, node.shape)


def _refuse_outer_broadcast(node: cp.Expression, steps: Sequence[Ints]) -> None:
    """n values and a column of n make an n by n table, which is hardly ever meant."""
    if node.ndim != 2 or not node.shape[0] == node.shape[1] > 1 or any(map(np.ptp, steps)):
        return
    operands = [arg.args[0] if isinstance(arg, broadcast_to) else arg for arg in node.args]
    shapes = {operand.shape for operand in operands}
    if {node.shape[:1], (node.shape[0], 1)} <= shapes:
        raise ValueError(
            f"{node.shape[0]} flat values meet a column of as many and would form a square; "
            "make them a column with [:, None] or keepdims=True"
        )
