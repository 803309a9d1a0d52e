"""How each of cvxpy's solvers takes a gap and a time limit, and where it reports its bound."""

from collections.abc import Callable, Mapping
from typing import Any

import attrs

from horae.solvers.backends.protocol import SolverOptions


@attrs.frozen
class SolverNames:
    """One solver's names for things. None means that it has no such thing, or horae knows none.

    Attributes:
        nested_in: The keyword of cvxpy's under which the solver's own options go.
        always: Options for every solve, and `careful` those for a second try.
        bound: Reads the branch-and-bound bound from what cvxpy got back from the solver.
        has_duals: False if cvxpy's dual values for this solver are missing or unreliable.
    """

    time_limit: str | None = None
    gap: str | None = None
    nested_in: str | None = None
    always: SolverOptions = attrs.field(factory=dict)
    careful: SolverOptions = attrs.field(factory=dict)
    bound: Callable[[Any], float] | None = None
    has_duals: bool = True

    def keywords(self, own: SolverOptions, given: SolverOptions) -> dict[str, object]:
        """Our options under the user's, as cvxpy takes them."""
        if self.nested_in is None:
            return {**own, **given}
        nested = given.get(self.nested_in)
        return {**given, self.nested_in: {**own, **(nested if isinstance(nested, Mapping) else {})}}


SOLVER_NAMES = {
    "gurobi": SolverNames(
        "TimeLimit",
        "MIPGap",
        always={"MIPGapAbs": 0.0, "QCPDual": 0},
        careful={"FeasibilityTol": 1e-9, "OptimalityTol": 1e-9, "IntFeasTol": 1e-9},
        bound=lambda raw: raw["model"].ObjBound,
    ),
    "cplex": SolverNames(
        "timelimit",
        "mip.tolerances.mipgap",
        nested_in="cplex_params",
        always={"mip.tolerances.absmipgap": 0.0},
        careful={
            "simplex.tolerances.feasibility": 1e-9,
            "simplex.tolerances.optimality": 1e-9,
            "mip.tolerances.integrality": 0.0,
        },
        bound=lambda raw: raw["model"].solution.MIP.get_best_objective(),
    ),
    "scip": SolverNames(
        "limits/time",
        "limits/gap",
        careful={"numerics/feastol": 1e-7},
        bound=lambda raw: raw["model"].getDualbound(),
        has_duals=False,
    ),
    "highs": SolverNames(
        "time_limit",
        "mip_rel_gap",
        always={"mip_abs_gap": 0.0},
        careful={"mip_feasibility_tolerance": 1e-9, "primal_feasibility_tolerance": 1e-9},
        bound=lambda raw: raw["info"].mip_dual_bound,
    ),
    "scipy": SolverNames(
        "time_limit",
        "mip_rel_gap",
        nested_in="scipy_options",
        always={"method": "highs"},
        bound=lambda raw: raw["mip_dual_bound"],
    ),
    "copt": SolverNames("TimeLimit", "RelGap"),
    "cbc": SolverNames("maximumSeconds", "allowableFractionGap"),
    "mosek": SolverNames("MSK_DPAR_OPTIMIZER_MAX_TIME", "MSK_DPAR_MIO_TOL_REL_GAP", "mosek_params"),
    "osqp": SolverNames("time_limit", careful={"eps_abs": 1e-10, "eps_rel": 1e-10}),
    "scs": SolverNames("time_limit_secs", careful={"eps_abs": 1e-10, "eps_rel": 1e-10}),
}
