"""Any solver that cvxpy knows."""

import math
import warnings
from functools import cache

import attrs
import cvxpy as cp
import numpy as np

from horae.common.arrays import Bools, Floats
from horae.solvers.backends.cvxpy_solvers import SOLVER_NAMES, SolverNames
from horae.solvers.backends.protocol import Request, Targets
from horae.solvers.control import Control
from horae.solvers.problem.program import Program, sides
from horae.solvers.problem.proposal import Claim, Proposal

_CLAIMS: dict[str, Claim] = {
    cp.OPTIMAL: "solved",
    cp.INFEASIBLE: "infeasible",
    cp.UNBOUNDED: "unbounded",
    cp.settings.INFEASIBLE_OR_UNBOUNDED: "infeasible or unbounded",
}
# Some rows, the sign that makes cvxpy's dual value a slope, and their constraint.
_Rows = tuple[Bools, int, cp.Constraint]


@cache
def installed_solvers() -> tuple[str, ...]:
    """cvxpy's solvers, in lower case."""
    return tuple(name.lower() for name in cp.installed_solvers())


def claim_of(solver: str, status: str) -> tuple[Claim, str]:
    """What one of cvxpy's statuses claims, and a message if the solve is unfinished."""
    claim = _CLAIMS.get(status, "unfinished")
    return claim, f'{solver} ended with "{status}"' if claim == "unfinished" else ""


@attrs.frozen
class ThroughCvxpy:
    """The solver that cvxpy knows by this name."""

    name: str

    @property
    def takes_integers(self) -> bool:
        return self.name.upper() in cp.reductions.solvers.defines.INSTALLED_MI_SOLVERS

    def targets(self, request: Request) -> Targets:
        return Targets(prices=100.0 if request.careful else 1.0)

    def solve(self, program: Program, request: Request, control: Control) -> Proposal:
        names = SOLVER_NAMES.get(self.name, SolverNames())
        is_integer = bool(program.integer.any())
        problem, x, rows = _as_cvxpy(program)
        keywords = self._keywords(names, is_integer, request, control)

        def run() -> float | None:
            data, chain, inverse = problem.get_problem_data(
                self.name.upper(), canon_backend=cp.SCIPY_CANON_BACKEND, solver_opts=keywords
            )
            raw = chain.solve_via_data(problem, data, solver_opts=keywords)
            problem.unpack_results(raw, chain, inverse)
            if not (is_integer and names.bound and x.value is not None):
                return None
            # cvxpy keeps the objective's constant from the solver.
            return names.bound(raw) + float(inverse[-1]["offset"])

        try:
            with warnings.catch_warnings():
                # The status says the same, and says it in the result.
                warnings.filterwarnings("ignore", "(?s).*(inaccurate|infeasible or unbounded)")
                bound = control.wait_for(run, lambda: self.name)
        except cp.SolverError as error:
            return Proposal("unfinished", self.name, message=str(error).rstrip("."))
        claim, message = claim_of(self.name, problem.status)
        if x.value is None:
            return Proposal(claim, self.name, message=message)
        has_duals = names.has_duals and not (is_integer or program.convex)
        return Proposal(
            claim,
            self.name,
            x=np.asarray(x.value)[:-1],
            duals=_duals(rows, len(program.row_lower)) if has_duals else None,
            bound=bound if bound is not None and math.isfinite(bound) else None,
            message=message,
        )

    def _keywords(
        self, names: SolverNames, is_integer: bool, request: Request, control: Control
    ) -> dict[str, object]:
        own = {**names.always, **(names.careful if request.careful else {})}
        for what, key, value, is_wanted in (
            ("time limit", names.time_limit, control.remaining, control.remaining < math.inf),
            ("gap", names.gap, request.gap, is_integer),
        ):
            if is_wanted and key:
                own[key] = value
            elif is_wanted:
                control.note(
                    f"The {what} cannot be passed to {self.name}; set its own in solver_options."
                )
        if is_integer and not names.bound:
            control.note(f"horae cannot read {self.name}'s lower bound, so it proves no gap.")
        return names.keywords(own, request.options)


def _as_cvxpy(p: Program) -> tuple[cp.Problem, cp.Variable, list[_Rows]]:
    """The problem, its variable and its linear constraints.

    The variable's last entry is fixed at 1 and carries the offset, so that the solver's relative
    gap is one of the whole cost.
    """
    integer = (np.flatnonzero(p.integer),) if p.integer.any() else False
    bounds = [np.r_[p.lower, 1.0], np.r_[p.upper, 1.0]]
    variable = cp.Variable(len(p.cost) + 1, bounds=bounds, integer=integer)
    x, cost = variable[:-1], np.r_[p.cost, p.offset] @ variable
    equal, below, above = sides(p.row_lower, p.row_upper)
    rows: list[_Rows] = []
    if equal.any():
        rows.append((equal, -1, p.matrix[equal] @ x == p.row_upper[equal]))
    if below.any():
        rows.append((below, -1, p.matrix[below] @ x <= p.row_upper[below]))
    if above.any():
        rows.append((above, 1, p.matrix[above] @ x >= p.row_lower[above]))
    constraints = [constraint for _, _, constraint in rows]
    if p.convex:
        own, link, convex_cost, rules = p.convex.for_solver()
        cost = cost + convex_cost
        constraints += [own == link.matrix @ x + link.constant, *rules]
    return cp.Problem(cp.Minimize(cost), constraints), variable, rows


def _duals(rows: list[_Rows], count: int) -> Floats | None:
    duals = np.zeros(count)
    for which, sign, constraint in rows:
        if constraint.dual_value is None:
            return None
        duals[which] += sign * constraint.dual_value
    return duals
