"""Changes a problem that is compiled already: other constraints, or another objective."""

from collections.abc import Collection

import attrs
import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.add_expr import AddExpression
from scipy import sparse

from horae.common.arrays import Floats
from horae.plugins import sparse_rows
from horae.plugins.finite import refuse_non_finite
from horae.plugins.ledger import Cost, Emitter, Ledger, Rows
from horae.plugins.term import Term
from horae.solvers.problem.assembly import Problem, RowBlock, assemble, entries_of
from horae.solvers.problem.convex import convex_terms
from horae.solvers.problem.program import Groups, Program


class Amendment:
    """Collects changes to a problem, which itself stays as it is.

    Attributes:
        ledger: Takes new variables and constraints. Its linear rows are only the new ones.
    """

    def __init__(self, problem: Problem) -> None:
        self._base, old = problem, problem.ledger
        self.ledger = attrs.evolve(
            old, columns=list(old.columns), rows=[], nonlinear=list(old.nonlinear), costs=[]
        )

    def minimise(self, emitter: Emitter, objective: cp.Expression) -> None:
        """Adds a convex scalar to the objective of `aimed`. Its linear summands stay linear."""
        for summand in summands(objective):
            part = cp.reshape(summand, (1, 1), order="C")
            if part.is_affine():
                part = self.ledger.flatten(emitter, summand if isinstance(summand, Term) else part)
                refuse_non_finite(part, "the objective")
            else:
                self.ledger.admit(emitter, part, "the objective")
            once = np.ones((1, 1))
            self.ledger.costs.append(Cost(emitter, "", (emitter.family,), part, once, once, once))

    def costed(self) -> Problem:
        """The changed problem, with its costs as the objective."""
        problem, old = self.aimed(), self._base
        ledger = attrs.evolve(problem.ledger, costs=old.ledger.costs)
        cost = np.r_[old.program.cost, np.zeros(ledger.column_count - len(old.program.cost))]
        program = attrs.evolve(
            problem.program, cost=cost, offset=old.program.offset, convex=convex_terms(ledger)
        )
        return Problem(program, ledger, problem.row_blocks)

    def aimed(self) -> Problem:
        """The changed problem, with what `minimise` was given as the objective."""
        base, added = self._base, assemble(self.ledger)
        first = len(base.program.row_lower)
        blocks = base.row_blocks | {
            rows: attrs.evolve(block, first=first + block.first)
            for rows, block in added.row_blocks.items()
        }
        ledger = attrs.evolve(self.ledger, rows=[*base.ledger.rows, *self.ledger.rows])
        return Problem(_joined(base.program, added.program), ledger, blocks)


def _joined(old: Program, added: Program) -> Program:
    """The rows of both, and the objective of `added`, which has the old columns and some more."""
    count, width = len(old.cost), len(added.cost)
    matrix = old.matrix
    if len(added.row_lower) or width > count:
        matrix = sparse_rows.stacked([old.matrix, added.matrix], width)
    return attrs.evolve(
        added,
        matrix=matrix,
        row_lower=np.r_[old.row_lower, added.row_lower],
        row_upper=np.r_[old.row_upper, added.row_upper],
        lower=np.r_[old.lower, added.lower[count:]],
        upper=np.r_[old.upper, added.upper[count:]],
        integer=np.r_[old.integer, added.integer[count:]],
        groups=Groups(
            np.r_[old.groups.rows, old.groups.counts[0] + added.groups.rows],
            added.groups.columns,
            added.groups.planning,
        ),
    )


def without(problem: Problem, dropped: Collection[Rows | cp.Constraint]) -> Problem:
    """The problem less these blocks of rows and non-linear constraints, and their prices."""
    if not dropped:
        return problem
    gone, old = set(map(id, dropped)), problem.ledger
    kept, blocks, first = np.ones(len(problem.program.row_lower), dtype=bool), {}, 0
    for rows, block in problem.row_blocks.items():
        span = rows_of(block)
        if id(rows) in gone:
            kept[span] = False
        else:
            blocks[rows] = attrs.evolve(block, first=first)
            first += span.stop - span.start
    ledger = attrs.evolve(
        old,
        rows=[rows for rows in old.rows if id(rows) not in gone],
        nonlinear=[item for item in old.nonlinear if id(item[1]) not in gone],
        reports=[report for report in old.reports if id(report.subject) not in gone],
    )
    program = attrs.evolve(
        problem.program.part(kept, slice(None)),
        offset=problem.program.offset,
        convex=convex_terms(ledger),
    )
    return Problem(program, ledger, blocks)


def rows_of(block: RowBlock) -> slice:
    """Where a block's rows stand in the program."""
    return slice(block.first, block.first + len(entries_of(block)))


def summands(expression: cp.Expression) -> list[cp.Expression]:
    """What a sum is made of; any other expression is its own only summand."""
    if not isinstance(expression, AddExpression):
        return [expression]
    return [part for argument in expression.args for part in summands(argument)]


def linear_term(name: str, weights: Floats, constant: float = 0.0) -> Term:
    """`weights @ columns + constant` as a term of one entry."""
    used = np.flatnonzero(weights).astype(np.int32)
    entries = weights[used], used, np.array([0, len(used)], np.int32)
    return Term([name], None, constant, sparse.csr_array(entries, (1, max(len(weights), 1))))


def convex_costs(ledger: Ledger) -> list[tuple[Emitter, cp.Expression]]:
    """What each cost that is not linear adds to the objective."""
    curved = (cost for cost in ledger.costs if not isinstance(cost.yearly, Term))
    return [(cost.emitter, cp.sum(cp.multiply(cost.optimised, cost.yearly))) for cost in curved]
