"""Restates piecewise linear terms as rows, and quadratic costs as a matrix, for a problem file."""

import cvxpy as cp
import numpy as np
from scipy import sparse

from horae.common.arrays import Matrix
from horae.common.errors import InputError
from horae.plugins import sparse_rows
from horae.plugins.ledger import Emitter, Ledger
from horae.plugins.term import Term, affine_parts
from horae.solvers.problem.amending import Amendment, convex_costs, linear_term
from horae.solvers.problem.assembly import Problem
from horae.solvers.problem.convex import rewritten
from horae.solvers.problem.matrices import indicator


def linearised(problem: Problem) -> tuple[Problem, "Matrix | None"]:
    """The same problem with linear rows only, and the Q of a further cost of x @ Q @ x / 2.

    Raises `InputError` if a term needs a cone.
    """
    program, old = problem.program, problem.ledger
    if program.convex is None:
        return problem, None
    amendment = Amendment(problem)
    amendment.ledger.nonlinear.clear()
    curvatures = []
    for emitter, tree in (*convex_costs(old), *old.nonlinear):
        cost, curvature = _restate(amendment.ledger, emitter, tree)
        amendment.minimise(emitter, cost)
        curvatures.append(curvature)
    amendment.minimise(emitter, linear_term("cost", program.cost, program.offset))
    width = amendment.ledger.column_count
    # Each was made when there were fewer columns.
    placings = [indicator(np.arange(part.shape[0]), width) for part in curvatures]
    first, *rest = (put.T @ part @ put for put, part in zip(placings, curvatures, strict=True))
    total = sum(rest, first).tocsr()
    return amendment.aimed(), total if total.nnz else None


def _restate(
    ledger: Ledger, emitter: Emitter, tree: cp.Expression | cp.Constraint
) -> tuple[Term, Matrix]:
    """Adds the columns and rows that cvxpy makes of a term; returns its linear and square cost."""
    count = ledger.column_count
    matrices = (affine_parts(ledger.term_of(leaf), count)[0] for leaf in tree.variables())
    # Column 0 keeps the variable from being empty.
    used = np.unique(np.concatenate([[0], *(matrix.indices for matrix in matrices)]))
    own = cp.Variable(len(used))

    def in_own(term: Term) -> cp.Expression:
        matrix, constant = affine_parts(term, count)
        return matrix[:, used] @ own + constant

    # cvxpy wants the variable to appear, and at least one constraint.
    rules, cost = [0 * own[0] <= 0], rewritten(tree, ledger, in_own)
    if isinstance(cost, cp.Constraint):
        rules, cost = [*rules, cost], 0
    data, _, inverse = cp.Problem(cp.Minimize(cost), rules).get_problem_data(
        cp.CLARABEL, canon_backend=cp.SCIPY_CANON_BACKEND
    )
    equations, height, size = data["dims"].zero, len(data["b"]), len(data["c"])
    if equations + data["dims"].nonneg < height:
        what = "constraint" if isinstance(tree, cp.Constraint) else "cost"
        raise InputError(
            f'a {what} of the family "{emitter.family}" of {emitter.origin} cannot be written to '
            "a file: only piecewise linear terms and quadratic costs can. horae.build gives the "
            "whole problem to any cvxpy solver."
        )
    first, added = data["param_prob"].var_id_to_col[own.id], size - len(used)
    name = emitter.family
    if added:
        ledger.add_columns(emitter, name, ["auxiliary"], None, added, (-np.inf, np.inf), False)
    columns = np.insert(count + np.arange(added), first, used)
    placing = indicator(columns, ledger.column_count)
    matrix = sparse.csr_array(data["A"]) @ placing
    for rows, is_equation in ((slice(equations), True), (slice(equations, height), False)):
        if len(limits := data["b"][rows]):
            term = Term(["auxiliary"], None, -limits[None, :], matrix[rows], len(limits))
            ledger.add_constraint(emitter, term == 0 if is_equation else term <= 0)
    linear = linear_term(name, data["c"] @ placing, float(inverse[-1]["offset"]))
    if data.get("P") is None:
        return linear, sparse_rows.empty(1)
    return linear, (placing.T @ sparse.csr_array(data["P"]) @ placing).tocsr()
