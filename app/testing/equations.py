"""A ledger's rows and costs as plain coefficients, under keys that hold from grid to grid."""

from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

import attrs
import numpy as np

from horae.plugins.ledger import Columns, Emitter, Ledger
from horae.plugins.term import Term, affine_parts


class Variable(NamedTuple):
    """One component's row of a block of columns. `serial` tells a family's blocks apart."""

    emitter: Emitter
    serial: int
    name: str
    component: str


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
    component: str
    step: int | None
    is_cost: bool
    by_step: dict[Variable, dict[int, float]]
    timeless: dict[Any, float]


def numbered_columns(ledger: Ledger) -> Iterator[tuple[int, Columns]]:
    """Each block of columns, with its place among those of its family."""
    seen = Counter[Emitter]()
    for block in ledger.columns:
        seen[block.emitter] += 1
        yield seen[block.emitter], block


def equations(ledger: Ledger) -> dict[Any, Equation]:
    """Every row and linear cost. Non-linear costs are weighted by horae itself."""
    columns = [
        (Variable(block.emitter, serial, block.name, name), step, block.time is not None)
        for serial, block in numbered_columns(ledger)
        for name in block.ids
        for step in range(block.width)
    ]
    point = np.random.default_rng(0).uniform(1, 2, max(len(columns), 1))
    terms = [(rows.emitter, rows.term, False) for rows in ledger.rows]
    terms += [(c.emitter, c.yearly, True) for c in ledger.costs if isinstance(c.yearly, Term)]
    for emitter, rule in ledger.nonlinear:
        sides = rule.args if hasattr(rule, "cone_sizes") else [rule.expr]
        terms += [(emitter, ledger.tangent(emitter, side, point), False) for side in sides]

    found, seen = {}, Counter[tuple[Emitter, bool]]()
    for emitter, term, is_cost in terms:
        seen[emitter, is_cost] += 1
        matrix, constants = affine_parts(term, len(point))
        for entry, constant in enumerate(constants):
            row, step = divmod(entry, term.shape[1])
            timeless = {None: constant} if abs(constant) > 1e-9 else {}
            equation = Equation(
                emitter, term.ids[row], step if term.time else None, is_cost, {}, timeless
            )
            span = slice(matrix.indptr[entry], matrix.indptr[entry + 1])
            for column, value in zip(matrix.indices[span], matrix.data[span], strict=True):
                variable, at, timed = columns[column]
                if value and timed:
                    equation.by_step.setdefault(variable, {})[at] = value
                elif value:
                    equation.timeless[variable, at] = value
            if np.isfinite(constant):
                found[emitter, is_cost, seen[emitter, is_cost], entry] = equation
    return found
