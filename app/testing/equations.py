"""A ledger's rows and costs as plain coefficients, under keys that hold from grid to grid."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import attrs
import numpy as np

from horae.common.arrays import Floats
from horae.components.ids import Id
from horae.plugins.ledger import Columns, Emitter, Ledger
from horae.plugins.term import Term, affine_parts


class Variable(NamedTuple):
    """One component's row of a block of columns. `serial` tells a family's blocks apart."""

    emitter: Emitter
    serial: int
    name: str
    component: Id


# What a coefficient multiplies: a variable in one of its columns, or None for the constant.
Slot = tuple[Variable, int] | None


class EquationKey(NamedTuple):
    """Finds the same equation on another grid. `serial` tells a family's terms apart."""

    emitter: Emitter
    is_cost: bool
    serial: int
    entry: int


@attrs.frozen
class Equation:
    """One row or one component's cost; a non-linear one is its tangent at an arbitrary point.

    Attributes:
        emitter: The family that emitted it.
        component: The id that it was emitted for.
        step: Its own step, if it has one.
        is_cost: Whether it is a yearly cost, not a constraint.
        by_step: For each variable that has steps, its coefficient in each of those it has here.
        timeless: The coefficients of planning variables, and the constant under the key None.
    """

    emitter: Emitter
    component: Id
    step: int | None
    is_cost: bool
    by_step: dict[Variable, dict[int, float]]
    timeless: dict[Slot, float]


def numbered_columns(ledger: Ledger) -> Iterator[tuple[int, Columns]]:
    """Each block of columns, with its place among those of its family."""
    seen = Counter[Emitter]()
    for block in ledger.columns:
        seen[block.emitter] += 1
        yield seen[block.emitter], block


def equations(ledger: Ledger) -> dict[EquationKey, Equation]:
    """Every row and linear cost. Non-linear costs are weighted by horae itself."""
    # For each column: its variable, its place in that, and whether the places are steps.
    columns = [
        (Variable(block.emitter, serial, block.name, name), step, block.time is not None)
        for serial, block in numbered_columns(ledger)
        for name in block.ids
        for step in range(block.width)
    ]
    point = np.random.default_rng(0).uniform(1, 2, max(len(columns), 1))
    found, seen = {}, Counter[tuple[Emitter, bool]]()
    for emitter, term, is_cost in _terms(ledger, point):
        seen[emitter, is_cost] += 1
        matrix, constants = affine_parts(term, len(point))
        for entry, constant in enumerate(constants):
            row, step = divmod(entry, term.shape[1])
            timeless: dict[Slot, float] = {None: constant} if abs(constant) > 1e-9 else {}
            equation = Equation(
                emitter, term.ids[row], step if term.time else None, is_cost, {}, timeless
            )
            span = slice(matrix.indptr[entry], matrix.indptr[entry + 1])
            for column, value in zip(matrix.indices[span], matrix.data[span], strict=True):
                variable, place, has_steps = columns[column]
                if value and has_steps:
                    equation.by_step.setdefault(variable, {})[place] = value
                elif value:
                    equation.timeless[variable, place] = value
            if np.isfinite(constant):
                found[EquationKey(emitter, is_cost, seen[emitter, is_cost], entry)] = equation
    return found


def _terms(ledger: Ledger, point: Floats) -> Iterator[tuple[Emitter, Term, bool]]:
    """The terms to compare, and whether each is a cost; non-linear ones as tangents at `point`."""
    for rows in ledger.rows:
        yield rows.emitter, rows.term, False
    for cost in ledger.costs:
        if isinstance(cost.yearly, Term):
            yield cost.emitter, cost.yearly, True
    for emitter, constraint in ledger.nonlinear:
        is_cone = hasattr(constraint, "cone_sizes")
        for side in constraint.args if is_cone else [constraint.expr]:
            yield emitter, ledger.tangent(emitter, side, point), False
