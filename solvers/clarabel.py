"""Clarabel: an interior-point method that is often the fastest on long horizons."""

from collections.abc import Mapping
from typing import Any

import clarabel
import numpy as np
from scipy import sparse

from horae.common.errors import InputError
from horae.solvers.control import Control
from horae.solvers.program import Outcome, Program

FACTORISATIONS = {"clarabel": "auto", "clarabel-qdldl": "qdldl", "clarabel-faer": "faer"}


def solve(
    program: Program, name: str, control: Control, gap: float, options: Mapping[str, Any]
) -> Outcome:
    """Solves a linear problem until its primal and dual objectives are within `gap`."""
    p, columns = program, len(program.cost)
    equal = p.row_lower == p.row_upper
    below, above = np.isfinite(p.row_upper) & ~equal, np.isfinite(p.row_lower) & ~equal
    identity = sparse.eye_array(columns, format="csr")
    capped, floored = np.isfinite(p.upper), np.isfinite(p.lower)
    parts = [
        p.matrix[equal],
        p.matrix[below],
        -p.matrix[above],
        identity[capped],
        -identity[floored],
    ]
    limits = np.r_[
        p.row_upper[equal],
        p.row_upper[below],
        -p.row_lower[above],
        p.upper[capped],
        -p.lower[floored],
    ]
    equations = int(equal.sum())
    cones = [clarabel.ZeroConeT(equations), clarabel.NonnegativeConeT(len(limits) - equations)]

    settings = clarabel.DefaultSettings()
    defaults = {
        "verbose": False,
        "max_iter": 500,
        "direct_solve_method": FACTORISATIONS[name],
        "tol_gap_rel": gap,
        "tol_gap_abs": 1e-10,
    }
    for key, value in (defaults | dict(options)).items():
        try:
            setattr(settings, key, value)
        except (AttributeError, TypeError):
            raise InputError(f"Clarabel does not take the option {key} = {value!r}.") from None
    state = ["starting"]

    def on_iteration(info: Any) -> bool:
        state[0] = f"iteration {info.iterations}, primal and dual {info.gap_rel:.1e} apart"
        return control.should_stop

    def run() -> Any:
        matrix = sparse.csc_matrix(sparse.vstack(parts, format="csc"))
        quadratic = sparse.csc_matrix((columns, columns))
        solver = clarabel.DefaultSolver(quadratic, p.cost, matrix, limits, cones, settings)
        solver.set_termination_callback(on_iteration)
        return solver.solve()

    solution = control.wait_for(run, lambda: f"Clarabel: {state[0]}")
    status = str(solution.status)
    if status == "PrimalInfeasible":
        return Outcome("infeasible", name)
    if status == "DualInfeasible":
        return Outcome("unbounded", name)
    message = f'Clarabel ended with "{status}"'
    if status not in ("Solved", "AlmostSolved"):
        return Outcome("stopped", name, message=message)
    multipliers = np.split(np.array(solution.z), np.cumsum([part.shape[0] for part in parts]))
    duals = np.zeros(len(equal))
    duals[equal] -= multipliers[0]
    duals[below] -= multipliers[1]
    duals[above] += multipliers[2]
    x = np.clip(solution.x, p.lower, p.upper)
    if status == "AlmostSolved":
        return Outcome("feasible", name, x, duals, p.objective(x), None, message)
    objective = p.objective(x)
    return Outcome(
        "optimal", name, x, duals, objective, min(solution.obj_val_dual + p.offset, objective)
    )
