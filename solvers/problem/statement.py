"""States a compiled problem in plain cvxpy, and compiles what a user has made of that."""

from collections.abc import Iterator
from contextlib import contextmanager

import attrs
import cvxpy as cp
import numpy as np

from horae.common.arrays import Floats, Ints
from horae.common.errors import InputError
from horae.plugins import sparse_rows
from horae.plugins.coefficients import Coefficients
from horae.plugins.ledger import Emitter, Rows
from horae.plugins.origin import Origin
from horae.plugins.term import Term, affine_parts
from horae.solvers.problem.amending import (
    Amendment,
    convex_costs,
    linear_term,
    rows_of,
    summands,
    without,
)
from horae.solvers.problem.assembly import Problem, entries_of
from horae.solvers.problem.checks import whole_bounds
from horae.solvers.problem.convex import rewritten
from horae.solvers.problem.program import Program

_ADDED = Emitter(Origin("your changes", "horae.build"), "added", 0)


class _Columns(cp.Variable):  # type: ignore[misc]
    """The variable that holds all columns of one statement."""


@attrs.frozen(eq=False)
class Changed:
    """A user's cvxpy problem, compiled.

    Attributes:
        costed: Its constraints, with the costs as the objective.
        aimed: The same with the objective to be minimised; `costed` itself if that is the cost.
        factor: How many times the objective of `aimed` the user's own is, in size.
        changes: How it differs from the stated problem, in words.
        columns: The columns of each of its variables, by the variable's id, along the rows.
        rows: For each linear constraint: its rows, and their entries in it, along the rows.
    """

    costed: Problem
    aimed: Problem
    factor: float
    changes: list[str]
    columns: dict[int, Ints]
    rows: list[tuple[cp.Constraint, slice, Ints]]

    def point(self, solved: cp.Problem) -> Floats | None:
        """The plan of its last solve. Problems share variables, so their values will not do."""
        x, found = np.zeros(len(self.aimed.program.cost)), solved.solution.primal_vars
        for leaf in solved.variables():
            if found.get(leaf.id) is None:
                return None
            columns = self.columns[leaf.id]
            x[columns] = _along_rows(found[leaf.id], leaf.shape)[: len(columns)]
        return x

    def duals(self, solved: cp.Problem) -> Floats | None:
        """The dual values of its last solve, as slopes of the objective of `aimed`."""
        duals, found = np.zeros(len(self.aimed.program.row_lower)), solved.solution.dual_vars
        for constraint, rows, entries in self.rows:
            if found.get(constraint.id) is None:
                return None
            duals[rows] = -_along_rows(found[constraint.id], constraint.shape)[entries]
        return duals / self.factor


def _along_rows(values: Floats | float, shape: tuple[int, ...]) -> Floats:
    """cvxpy counts entries down the columns."""
    return np.reshape(np.asarray(values, dtype=float), shape, order="F").ravel()


class Statement:
    """A problem over one cvxpy variable, whose bounds and integers are those of the columns.

    Attributes:
        cost: The objective.
        families: The constraints of each family.
        always: Constraints that are no family's.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem, program = problem, problem.program
        # By identity: the term behind each expression that was handed out, and what is behind
        # each constraint. The expression is kept, so that its identity is never used again.
        self._terms: dict[int, tuple[cp.Expression, Term]] = {}
        self._stated: dict[int, Rows | cp.Constraint] = {}
        self._x, self.always = _variable(program)
        self._convex_costs = [self._in_x(cost) for _, cost in convex_costs(problem.ledger)]
        linear = self.expression(linear_term("cost", program.cost, program.offset), ())
        self.cost = sum(self._convex_costs, linear)
        self.families: dict[str, tuple[cp.Constraint, ...]] = {}
        for rows, block in problem.row_blocks.items():
            span = rows_of(block)
            if span.stop > span.start:
                left = sparse_rows.widened(program.matrix[span], self._x.size) @ self._x
                right = program.row_upper[span]
                self._state(block.emitter, left == right if rows.equality else left <= right, rows)
        for emitter, rule in problem.ledger.nonlinear:
            self._state(emitter, self._in_x(rule), rule)

    def _state(self, emitter: Emitter, stated: cp.Constraint, source: Rows | cp.Constraint) -> None:
        self.families[emitter.family] = (*self.families.get(emitter.family, ()), stated)
        self._stated[id(stated)] = source

    def _in_x(self, tree: cp.Expression | cp.Constraint) -> cp.Expression | cp.Constraint:
        return rewritten(tree, self._problem.ledger, lambda term: self.expression(term, term.shape))

    def expression(self, term: Term, shape: tuple[int, ...]) -> cp.Expression:
        """A term as a plain cvxpy expression of this shape."""
        matrix, constant = affine_parts(term, self._x.size)
        expression = cp.reshape(matrix @ self._x + constant, shape, order="C")
        # Without a grid, since a user's cvxpy functions pair entries by position alone.
        timeless = Term(term.ids, None, constant.reshape(term.shape), matrix, term.shape[1])
        self._terms[id(expression)] = expression, timeless
        return expression

    def compiled(self, user: cp.Problem) -> Changed:
        """Raises `InputError` for what is not convex, or not made from this statement."""
        self._check(user)
        present = {id(constraint): constraint for constraint in user.constraints}
        dropped = [source for key, source in self._stated.items() if key not in present]
        kept = without(self._problem, dropped)
        amendment = Amendment(kept)
        ledger, count = amendment.ledger, self._problem.ledger.column_count
        columns: dict[int, Ints] = {self._x.id: np.arange(count)}
        stand_ins = {}
        for leaf in user.variables():
            if leaf is not self._x:
                # The ledger overwrites the value of a variable that it is given, so it gets a copy.
                with _blaming(f'the variable "{leaf.name()}"'):
                    name = "added" if leaf.name() == f"var{leaf.id}" else leaf.name()
                    stand_ins[leaf.id] = cp.Variable(leaf.shape, name, **leaf.attributes)
                    ledger.adopt_variables(_ADDED, stand_ins[leaf.id])
                columns[leaf.id] = np.arange(ledger.column_count - leaf.size, ledger.column_count)

        sources = [(present[key], self._stated[key]) for key in present.keys() & self._stated]
        known = self._stated.keys() | set(map(id, self.always))
        added = [constraint for key, constraint in present.items() if key not in known]
        for number, constraint in enumerate(added, start=1):
            with _blaming(f"added constraint {number}"):
                rows = ledger.add_constraint(_ADDED, self._in_terms(constraint, stand_ins))
            sources += [(constraint, rows)] if rows else []
        costed = amendment.costed()
        aimed, factor = self._aimed(user, amendment, costed, stand_ins)
        blocks = [(c, costed.row_blocks[rows]) for c, rows in sources if isinstance(rows, Rows)]
        places = [
            (c, rows_of(b), np.arange(c.size) if id(c) in self._stated else entries_of(b))
            for c, b in blocks
        ]
        changes = [f"{len(added)} added constraint{'s' * (len(added) > 1)}"] if added else []
        for family, constraints in self.families.items():
            if gone := sum(id(constraint) not in present for constraint in constraints):
                changes.append(f'without {"part of " * (gone < len(constraints))}"{family}"')
        changes += ["another objective"] * (aimed is not costed)
        return Changed(costed, aimed, factor, changes, columns, places)

    def _check(self, user: cp.Problem) -> None:
        if not isinstance(user, cp.Problem):
            raise InputError(f"expected a cvxpy.Problem, not {type(user).__name__}.")
        leaves = user.variables()
        own = [leaf for leaf in leaves if isinstance(leaf, _Columns | Term)]
        if len(own) != 1 or own[0] is not self._x:
            raise InputError(
                "this problem must be made from the quantities and constraints of the same "
                "horae.build, and from no other's."
            )
        if any(isinstance(constraint, cp.FiniteSet) for constraint in user.constraints):
            raise InputError("horae cannot check a FiniteSet; state it with boolean variables.")
        if not user.is_dcp():
            raise InputError("horae takes only problems that follow cvxpy's rules of convexity.")
        for parameter in user.parameters():
            if parameter.value is None:
                raise InputError(f'the parameter "{parameter.name()}" has no value.')

    def _aimed(
        self,
        user: cp.Problem,
        amendment: Amendment,
        costed: Problem,
        stand_ins: dict[int, cp.Variable],
    ) -> tuple[Problem, float]:
        """The problem with the user's objective, unless that is the cost in other units."""
        objective, sign = user.objective.expr, 1 if isinstance(user.objective, cp.Minimize) else -1
        if objective is self.cost and sign == 1:
            return costed, 1.0
        parts = summands(objective)
        with _blaming("the objective"):
            for part in parts:
                amendment.minimise(_ADDED, sign * self._in_terms(part, stand_ins))
        aimed = amendment.aimed()
        curved = [id(part) for part in parts if not part.is_affine()]
        factor = _multiple(aimed.program.cost, costed.program.cost)
        is_cost = curved == list(map(id, self._convex_costs)) and (factor == 1 or not curved)
        return (costed, factor) if factor and is_cost else (aimed, 1.0)

    def _in_terms(
        self, tree: cp.Expression | cp.Constraint, stand_ins: dict[int, cp.Variable]
    ) -> cp.Expression | cp.Constraint:
        """A user's expression or constraint as a plugin would have emitted it."""
        if id(tree) in self._terms:
            return cp.reshape(self._terms[id(tree)][1], tree.shape, order="C")
        if tree is self._x:
            every = Term(["x"], None, 0.0, Coefficients.of_variables(0, 1, tree.size), tree.size)
            return cp.reshape(every, tree.shape, order="C")
        if isinstance(tree, cp.Variable):
            return stand_ins[tree.id]
        if isinstance(tree, cp.Parameter):
            return cp.Constant(tree.value)
        if not tree.args:
            return tree
        return tree.copy([self._in_terms(argument, stand_ins) for argument in tree.args])


def _variable(program: Program) -> tuple[cp.Variable, list[cp.Constraint]]:
    """The variable, and a constraint for bounds that cross, which cvxpy refuses as bounds."""
    lower, upper = whole_bounds(program) if len(program.cost) else (np.zeros(1), np.zeros(1))
    integer = (np.flatnonzero(program.integer),) if program.integer.any() else False
    x = _Columns(len(lower), "x", bounds=[lower, np.maximum(lower, upper)], integer=integer)
    crossed = np.flatnonzero(lower > upper)
    return x, [x[crossed] <= upper[crossed]] if len(crossed) else []


def _multiple(given: Floats, cost: Floats) -> float | None:
    """The positive number that turns the costs into `given`, up to rounding; None if none does."""
    if np.array_equal(given, cost):
        return 1.0
    dearest = int(np.abs(cost).argmax())
    factor = float(given[dearest] / cost[dearest]) if cost[dearest] else 0.0
    return factor if factor > 0 and np.allclose(given, factor * cost, rtol=1e-14, atol=0) else None


@contextmanager
def _blaming(what: str) -> Iterator[None]:
    try:
        yield
    except (ValueError, TypeError, NotImplementedError) as error:
        raise InputError(f"horae cannot check {what}: {error}.") from error
