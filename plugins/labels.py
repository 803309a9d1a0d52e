"""Follows components and steps through cvxpy's functions, which know nothing of either."""

from functools import reduce
from typing import Any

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
from horae.plugins.term import Term, refuse_shuffled
from horae.timedata.grid import TimeData

_NONE, _SEVERAL = -1, -2
_ENTRYWISE = (Elementwise, AddExpression, NegExpression, cp.multiply, DivExpression)
_REARRANGING = (
    *(index, special_index, transpose, cp.reshape),
    *(Promote, broadcast_to, Hstack, Vstack, Concatenate),
)
_EXTREMES = (cp.max, cp.min, cp.norm_inf)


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

    ids: tuple[str, ...]
    time: TimeData | None
    hours: Floats
    adds_steps: bool
    anonymous: bool


def labels_of(expression: Any, fallback: str) -> Labels:
    """The labels of a cvxpy expression. A row that is no single component's is `fallback`."""
    walk = _Walk()
    rows, steps = (np.asarray(marks) for marks in walk.marks(expression))
    # A flat expression is one row along time, unless its entries are different components.
    by_component = rows.ndim == 1 and (rows >= 0).all() and np.ptp(steps) == 0
    count = len(rows) if rows.ndim > 1 or by_component else 1
    rows, steps = rows.reshape(count, -1), steps.reshape(count, -1)
    names = list(walk.names)
    ids = tuple(names[row] if row >= 0 else fallback for row in _common(rows, 1, False))
    hours = np.concatenate([*(grid.yearly_hours for grid in walk.grids), [1.0]])
    time = next(
        (
            grid
            for grid, first in walk.grids.items()
            if steps.shape[1] == len(grid) and (steps == first + np.arange(len(grid))).all()
        ),
        None,
    )
    return Labels(ids, time, hours[np.maximum(steps, -1)], walk.adds_steps, not walk.names)


def _common(marks: Ints, axis: Any, keepdims: bool) -> Any:
    """Along an axis, the mark that all marked entries share."""
    highest = np.max(marks, axis, keepdims=keepdims)
    lowest = np.min(np.where(marks == _NONE, np.iinfo(np.int32).max, marks), axis, None, keepdims)
    return np.where(lowest < np.maximum(highest, 0), _SEVERAL, highest)


@attrs.define
class _Walk:
    """Marks each entry with a number for its component and a number for its step."""

    names: dict[str, int] = attrs.field(factory=dict)
    # The number of each grid's first step.
    grids: dict[TimeData, int] = attrs.field(factory=dict)
    adds_steps: bool = False

    def marks(self, node: Any) -> tuple[Any, Any]:
        if isinstance(node, Term):
            return self._of_term(node)
        if node.is_constant() or not node.args:
            return (np.broadcast_to(_NONE, node.shape),) * 2
        rows, steps = zip(*map(self.marks, node.args), strict=True)
        if isinstance(node, _REARRANGING):
            moved = [np.asarray(node.numeric(list(marks)), int) for marks in (rows, steps)]
            return moved[0].reshape(node.shape), moved[1].reshape(node.shape)
        if isinstance(node, _ENTRYWISE):
            return self._entrywise(node, rows, steps)
        side = next(k for k, argument in enumerate(node.args) if not argument.is_constant())
        return self._reduced(node, side, rows[side], steps[side])

    def _of_term(self, term: Term) -> tuple[Any, Any]:
        rows = np.array([self.names.setdefault(name, len(self.names)) for name in term.ids])
        steps: Any = _NONE
        if term.time:
            first = self.grids.setdefault(term.time, sum(map(len, self.grids)))
            steps = first + np.arange(len(term.time))
        return np.broadcast_to(rows[:, None], term.shape), np.broadcast_to(steps, term.shape)

    def _entrywise(self, node: Any, rows: Any, steps: Any) -> tuple[Any, Any]:
        terms = [argument for argument in node.args if isinstance(argument, Term)]
        for term in terms[1:]:
            refuse_shuffled(terms[0], term)
        _refuse_outer_broadcast(node, steps)
        rows, steps = (np.stack([np.broadcast_to(m, node.shape) for m in k]) for k in (rows, steps))
        if len(self.grids) > 1:
            grid = np.searchsorted(list(self.grids.values()), steps, side="right") - 1
            if (_common(grid, 0, False) == _SEVERAL).any():
                raise ValueError(
                    "cvxpy's functions cannot align terms on different grids; use term.on(time)"
                )
        # As in a sum of terms, the first operand that has components names the rows.
        return reduce(lambda a, b: np.where(a >= 0, a, b), rows), steps.max(axis=0)

    def _reduced(self, node: Any, side: int, rows: Ints, steps: Ints) -> tuple[Any, Any]:
        if isinstance(node, MulExpression):
            axis: Any = -1 if side == 0 else 0
            keep = rows.ndim == node.ndim
        elif rows.shape == node.shape and isinstance(node, cp.cumsum):
            self.adds_steps |= bool((_common(steps, node.axis, False) == _SEVERAL).any())
            return rows, steps
        else:
            axis, keep = getattr(node, "axis", None), rows.ndim == node.ndim
        rows, steps = (_common(marks, axis, keep) for marks in (rows, steps))
        self.adds_steps |= not isinstance(node, _EXTREMES) and bool((steps == _SEVERAL).any())
        return np.broadcast_to(rows, node.shape), np.broadcast_to(np.maximum(steps, -1), node.shape)


def _refuse_outer_broadcast(node: Any, steps: Any) -> None:
    """n values and a column of n make an n by n table, which is hardly ever meant."""
    if node.ndim != 2 or not node.shape[0] == node.shape[1] > 1 or any(map(np.ptp, steps)):
        return
    shapes = {(a.args[0] if isinstance(a, broadcast_to) else a).shape for a in node.args}
    if {node.shape[:1], (node.shape[0], 1)} <= shapes:
        raise ValueError(
            f"{node.shape[0]} flat values meet a column of as many and would form a square; "
            "make them a column with [:, None] or keepdims=True"
        )
