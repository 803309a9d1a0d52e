"""Clarabel: an interior-point method that is often the fastest on long horizons."""

from collections.abc import Mapping
from typing import Any

import clarabel
import numpy as np
from scipy import sparse

from horae.common.arrays import Floats
from horae.common.errors import InputError
from horae.solvers.control import Control
from horae.solvers.problem.program import Outcome, Program, sides

# Clarabel needs fewest iterations when even yearly sums and seasonal levels are near 1, so
# typical amounts are scaled to this.
AMOUNTS = 1e-3
# What is changed for a second try: slower, and surer on badly conditioned problems.
CAREFUL = {"iterative_refinement_enable": True, "static_regularization_constant": 1e-8}
# With the gap closed, this many iterations without halving the residuals are a stall.
_MOST_IDLE = 40
# The gap up to which a plan is called optimal; the result states the gap that was proved. A
# year-long chain of levels can leave a few millionths that no further iteration removes.
_PROVED = 1e-5
FACTORISATIONS = {"clarabel": "auto", "clarabel-qdldl": "qdldl", "clarabel-faer": "faer"}


def conic_form(p: Program) -> tuple[Any, Floats, list[Any]]:
    """The rows and bounds as Clarabel takes them: A, b and the cones that b - A x lies in."""
    equal, below, above = sides(p.row_lower, p.row_upper)
    fixed, capped, floored = sides(p.lower, p.upper)
    identity = sparse.eye_array(len(p.cost), format="csr")
    parts = [
        (p.matrix[equal], p.row_upper[equal]),
        (identity[fixed], p.upper[fixed]),
        (p.matrix[below], p.row_upper[below]),
        (-p.matrix[above], -p.row_lower[above]),
        (identity[capped], p.upper[capped]),
        (-identity[floored], -p.lower[floored]),
    ]
    matrices, limits = zip(*parts, strict=True)
    matrix, equations = sparse.vstack(matrices, format="csr"), int(equal.sum() + fixed.sum())
    cones = [clarabel.ZeroConeT(equations), clarabel.NonnegativeConeT(matrix.shape[0] - equations)]
    return sparse.csc_matrix(matrix), np.concatenate(limits), cones


def solve(
    program: Program, name: str, control: Control, gap: float, options: Mapping[str, Any]
) -> Outcome:
    """Solves a linear problem until its primal and dual objectives are within `gap`."""
    p, columns = program, len(program.cost)
    settings = clarabel.DefaultSettings()
    defaults = {
        "verbose": False,
        "max_iter": 500,
        "direct_solve_method": FACTORISATIONS[name],
        "tol_gap_rel": gap,
        "tol_gap_abs": 1e-10,
        "tol_feas": 1e-11,
        "iterative_refinement_enable": False,
        "static_regularization_constant": 1e-9,
    }
    for key, value in (defaults | dict(options)).items():
        try:
            setattr(settings, key, value)
        except (AttributeError, TypeError):
            raise InputError(f"Clarabel does not take the option {key} = {value!r}.") from None
    state, idle, best = "starting", 0, np.inf

    def on_iteration(info: Any) -> bool:
        nonlocal state, idle, best
        residual = max(info.res_primal, info.res_dual)
        idle, best = (
            (0, residual) if residual < best / 2 or info.gap_rel > gap else (idle + 1, best)
        )
        state = f"iteration {info.iterations}, primal and dual {info.gap_rel:.1e} apart"
        return control.should_stop or idle >= _MOST_IDLE

    def run() -> Any:
        quadratic = sparse.csc_matrix((columns, columns))
        solver = clarabel.DefaultSolver(quadratic, p.cost, *conic_form(p), settings)
        solver.set_termination_callback(on_iteration)
        return solver.solve()

    solution = control.wait_for(run, lambda: f"Clarabel: {state}")
    status = str(solution.status)
    if status == "PrimalInfeasible":
        return Outcome("infeasible", name)
    if status == "DualInfeasible":
        return Outcome("unbounded", name)
    message = f'Clarabel ended with "{status}"'
    if status not in ("Solved", "AlmostSolved") and idle < _MOST_IDLE:
        return Outcome("stopped", name, message=message)
    x, duals = np.clip(solution.x, p.lower, p.upper), _row_duals(p, np.array(solution.z))
    objective = p.objective(x)
    # Clarabel bounds each dual residual, but over a long horizon they add up. So the proof is
    # made here: what the residuals are worth at this plan counts against the bound.
    unproved = _unproved(p.cost - duals @ p.matrix, x, p.lower, p.upper)
    unproved += _unproved(duals, p.matrix @ x, p.row_lower, p.row_upper)
    size = max(abs(objective), 1e-3 * float(np.abs(p.cost) @ np.abs(x)), 1e-3)
    if not unproved <= max(_PROVED, 10 * gap) * size:
        message = f"Clarabel's plan and prices are {unproved / size:.1e} apart"
        return Outcome("feasible", name, x, duals, objective, None, message)
    return Outcome("optimal", name, x, duals, objective, objective - unproved)


def _row_duals(p: Program, multipliers: Floats) -> Floats:
    """The multipliers of `conic_form`'s rows as slopes of the objective in the rows' bounds."""
    equal, below, above = sides(p.row_lower, p.row_upper)
    counts = [equal.sum(), (p.lower == p.upper).sum(), below.sum(), above.sum()]
    of_equal, _, of_below, of_above, _ = np.split(multipliers, np.cumsum(counts))
    duals = np.zeros(len(equal))
    duals[equal] -= of_equal
    duals[below] -= of_below
    duals[above] += of_above
    return duals


def _unproved(slope: Floats, value: Floats, lower: Floats, upper: Floats) -> float:
    """What moving each value down its slope could gain: to its bound, or by its own size."""
    bound = np.where(slope > 0, lower, upper)
    return float(np.abs(slope) @ np.abs(np.where(np.isfinite(bound), value - bound, value)))
