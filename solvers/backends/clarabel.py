"""Clarabel: an interior-point method that is often the fastest on long horizons."""

import attrs
import clarabel
import numpy as np
from scipy import sparse

from horae.common.errors import InputError
from horae.solvers.backends.cones import ConicForm, convex_part, linear_form, row_duals
from horae.solvers.backends.protocol import Request, Targets
from horae.solvers.control import Control
from horae.solvers.problem.program import Program
from horae.solvers.problem.proposal import Claim, Proposal

# Slower, and surer on badly conditioned problems.
_CAREFUL = {"iterative_refinement_enable": True, "static_regularization_constant": 1e-8}
# With the gap closed, this many iterations without halving the residuals are a stall.
_MOST_IDLE = 40
_CLAIMS: dict[str, Claim] = {
    "Solved": "solved",
    "AlmostSolved": "solved",
    "PrimalInfeasible": "infeasible",
    "DualInfeasible": "unbounded",
}


@attrs.frozen
class Clarabel:
    """Clarabel, with this `factorisation` of its Newton systems."""

    name: str
    factorisation: str
    takes_integers: bool = False

    def targets(self, request: Request) -> Targets:
        # It needs fewest iterations when even yearly sums and seasonal levels are near 1.
        return Targets(amounts=0.01, prices=100.0) if request.careful else Targets(amounts=1e-3)

    def solve(self, program: Program, request: Request, control: Control) -> Proposal:
        settings, watch = self._settings(program, request), _Watch(request.gap, control)
        linear = linear_form(program)
        convex = convex_part(program.convex) if program.convex else None
        form = convex.joined_to(linear) if convex else linear
        solution = control.wait_for(
            lambda: run(form, settings, watch), lambda: f"Clarabel, {watch.state}"
        )
        status = str(solution.status)
        point, multipliers = np.array(solution.x), np.array(solution.z)
        claim = "solved" if watch.has_stalled else _CLAIMS.get(status, "unfinished")
        message = f'Clarabel ended with "{status}"' if claim == "unfinished" else ""
        proposal = Proposal(claim, self.name, message=message)
        x, duals = point[: len(program.cost)], row_duals(program, multipliers)
        if status.endswith("DualInfeasible"):
            return attrs.evolve(proposal, ray=x)
        if status.endswith("PrimalInfeasible"):
            minorant = convex.minorant(None, multipliers) if convex else None
            return attrs.evolve(proposal, farkas=duals, minorant=minorant)
        minorant = convex.minorant(point, multipliers) if convex else None
        return attrs.evolve(proposal, x=x, duals=duals, minorant=minorant)

    def _settings(self, program: Program, request: Request) -> clarabel.DefaultSettings:
        values = {
            "verbose": False,
            "max_iter": 500,
            "direct_solve_method": self.factorisation,
            "tol_gap_rel": request.gap,
            "tol_gap_abs": 1e-10,
            "tol_feas": 1e-11,
            "iterative_refinement_enable": False,
            "static_regularization_constant": 1e-9,
        }
        values |= _CAREFUL if request.careful or program.convex else {}
        settings = clarabel.DefaultSettings()
        for key, value in (values | dict(request.options)).items():
            try:
                setattr(settings, key, value)
            except (AttributeError, TypeError):
                raise InputError(f"Clarabel does not take the option {key} = {value!r}.") from None
        return settings


@attrs.define
class _Watch:
    """Called after each iteration; returns whether to stop."""

    gap: float
    control: Control
    state: str = "starting"
    _idle: int = 0
    _best_residual: float = np.inf

    @property
    def has_stalled(self) -> bool:
        return self._idle >= _MOST_IDLE

    def __call__(self, info: "clarabel.DefaultInfo") -> bool:
        residual = max(info.res_primal, info.res_dual)
        if residual < self._best_residual / 2 or info.gap_rel > self.gap:
            self._idle, self._best_residual = 0, residual
        else:
            self._idle += 1
        self.state = f"iteration {info.iterations}, primal and dual {info.gap_rel:.1e} apart"
        return self.control.should_stop or self.has_stalled


def run(
    form: ConicForm, settings: clarabel.DefaultSettings, watch: _Watch | None = None
) -> "clarabel.DefaultSolution":
    """One call of Clarabel."""
    curvature = sparse.csc_matrix(sparse.triu(form.curvature))
    matrix = sparse.csc_matrix(form.matrix)
    solver = clarabel.DefaultSolver(curvature, form.cost, matrix, form.limits, form.cones, settings)
    if watch:
        solver.set_termination_callback(watch)
    return solver.solve()
