"""Hands the problem to cvxpy: for non-linear terms, and for any solver that it knows."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import attrs
import cvxpy as cp
import numpy as np

from horae.common.arrays import Floats
from horae.common.errors import InputError, did_you_mean
from horae.plugins.ledger import Ledger
from horae.plugins.term import Term, affine_parts
from horae.solvers.control import Control
from horae.solvers.problem.program import Outcome, Program, sides
from horae.solvers.problem.scaling import Scaling

_TIME_LIMIT = {
    "CLARABEL": "time_limit",
    "HIGHS": "time_limit",
    "OSQP": "time_limit",
    "SCS": "time_limit_secs",
    "GUROBI": "TimeLimit",
    "COPT": "TimeLimit",
    "CBC": "maximumSeconds",
}


def installed_name(name: str, others: Sequence[str]) -> str:
    """cvxpy's name for a solver, which must be installed. `others` are also offered in errors."""
    installed = cp.installed_solvers()
    if name.upper() not in installed:
        known = sorted({*others, *(solver.lower() for solver in installed)})
        hint = did_you_mean(name, known)
        raise InputError(
            f'the solver "{name}" is not installed; there are {", ".join(known)}.{hint}'
        )
    return name.upper()


def in_columns(expression: Any, ledger: Ledger, x: Any) -> Any:
    """A plugin's expression or constraint, with its leaves written in the columns `x`."""
    if isinstance(expression, cp.Variable):
        matrix, constant = affine_parts(ledger.term_of(expression), x.size)
        return cp.reshape(matrix @ x + constant, expression.shape, order="C")
    if not expression.args:
        return expression
    return expression.copy([in_columns(argument, ledger, x) for argument in expression.args])


def value_at(expression: Any, ledger: Ledger, x: Floats) -> Floats:
    """A plugin's non-linear expression at a solution."""
    return np.asarray(in_columns(expression, ledger, cp.Constant(x)).value, dtype=float)


def solve_nonlinear(
    scaling: Scaling, ledger: Ledger, name: str, control: Control, options: Mapping[str, Any]
) -> Outcome:
    """Solves the scaled linear part together with the ledger's convex terms."""
    x = _variable(scaling.program)
    original = cp.multiply(scaling.columns, x)
    extra = sum(
        cp.sum(
            cp.multiply(cost.optimised / scaling.money, in_columns(cost.yearly, ledger, original))
        )
        for cost in ledger.costs
        if not isinstance(cost.yearly, Term)
    )
    rules = [in_columns(constraint, ledger, original) for _, constraint in ledger.nonlinear]
    return _solve(scaling.program, x, extra, rules, name, control, options)


def solve(
    program: Program, name: str, control: Control, gap: float, options: Mapping[str, Any]
) -> Outcome:
    """Solves a linear problem at the solver's own tolerances."""
    return _solve(program, _variable(program), 0, [], name, control, options)


def _variable(p: Program) -> Any:
    integer = (np.flatnonzero(p.integer),) if p.integer.any() else False
    return cp.Variable(len(p.cost), bounds=[p.lower, p.upper], integer=integer)


def _solve(
    p: Program,
    x: Any,
    extra: Any,
    rules: list[Any],
    name: str,
    control: Control,
    options: Mapping[str, Any],
) -> Outcome:
    equal, below, above = sides(p.row_lower, p.row_upper)
    kinds: list[tuple[Any, int, Callable[[Any], Any]]] = [
        (equal, -1, lambda rows: rows == p.row_upper[equal]),
        (below, -1, lambda rows: rows <= p.row_upper[below]),
        (above, 1, lambda rows: rows >= p.row_lower[above]),
    ]
    linear = [(mask, sign, make(p.matrix[mask] @ x)) for mask, sign, make in kinds if mask.any()]
    objective = cp.Minimize(p.cost @ x + p.offset + extra)
    problem = cp.Problem(objective, [constraint for *_, constraint in linear] + rules)
    solver, settings = name.upper(), dict(options)
    if control.remaining < np.inf:
        if solver in _TIME_LIMIT:
            settings.setdefault(_TIME_LIMIT[solver], control.remaining)
        else:
            control.note(
                f"The time limit cannot be passed to {name}; set its own in solver_options."
            )

    def run() -> None:
        problem.solve(solver=solver, canon_backend=cp.SCIPY_CANON_BACKEND, **settings)

    try:
        with warnings.catch_warnings():
            # The status says the same, and says it in the result.
            warnings.filterwarnings("ignore", message=".*(inaccurate|infeasible or unbounded)")
            control.wait_for(run, lambda: f"{name}: solving")
    except cp.SolverError as error:
        return Outcome("stopped", name, message=str(error).rstrip("."))
    if problem.status in (cp.INFEASIBLE, cp.UNBOUNDED):
        return Outcome(problem.status, name)
    message = f'{name} ended with "{problem.status}"'
    if x.value is None:
        return Outcome("stopped", name, message=message)
    found = Outcome(
        "feasible", name, np.asarray(x.value), None, float(problem.value), None, message
    )
    if problem.status != cp.OPTIMAL:
        return found
    if p.integer.any():
        # The solver stopped at a gap of its own choosing, which cvxpy does not pass on.
        return attrs.evolve(found, status="optimal", message="")
    duals = np.zeros(len(equal))
    for mask, sign, constraint in linear:
        duals[mask] += sign * constraint.dual_value
    return attrs.evolve(found, status="optimal", duals=duals, bound=found.objective, message="")
