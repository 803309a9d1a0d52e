"""HiGHS: simplex, its two interior-point methods, and branch and bound."""

from functools import partial

import attrs
import highspy
import numpy as np

from horae.common.arrays import Floats
from horae.common.errors import InputError
from horae.common.progress import Stopped
from horae.solvers.backends.cvxpy import ThroughCvxpy
from horae.solvers.backends.protocol import Request, SolverOptions, Targets
from horae.solvers.control import Control
from horae.solvers.problem.program import Program
from horae.solvers.problem.proposal import Claim, Proposal

ModelStatus = highspy.HighsModelStatus
_CLAIMS: dict[highspy.HighsModelStatus, Claim] = {
    ModelStatus.kOptimal: "solved",
    ModelStatus.kInfeasible: "infeasible",
    ModelStatus.kUnbounded: "unbounded",
    ModelStatus.kUnboundedOrInfeasible: "infeasible or unbounded",
}
_NO_CONES = (
    "HiGHS cannot take these convex terms. With integer decisions it takes only piecewise linear "
    'ones; install and name a solver that takes more, such as "scip" or "gurobi"'
)
_CAREFUL = {
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
    "mip_feasibility_tolerance": 1e-9,
    "run_crossover": "on",
}


@attrs.frozen
class Highs:
    """HiGHS, with this `algorithm` for linear programs."""

    name: str
    algorithm: str
    takes_integers: bool = True

    def targets(self, request: Request) -> Targets:
        # Its tolerance on reduced costs is absolute, so larger costs are resolved more finely.
        return Targets(prices=1e3 if request.careful else 1.0)

    def solve(self, program: Program, request: Request, control: Control) -> Proposal:
        if program.convex:
            proposal = ThroughCvxpy("highs").solve(program, request, control)
            if "cannot solve" in proposal.message:
                return attrs.evolve(proposal, message=_NO_CONES)
            return proposal
        is_integer = bool(program.integer.any())
        settings: dict[str, object] = {
            "time_limit": control.remaining,
            "mip_rel_gap": request.gap,
            "mip_abs_gap": 0.0,
            # Its interior-point methods have no limit of their own, and can circle for ever.
            "ipm_iteration_limit": 1000,
            "small_matrix_value": 1e-12,
            "presolve": "choose" if request.presolve else "off",
        }
        if not is_integer:
            # Crossover can take longer than HiPO itself.
            crossover = "choose" if self.algorithm == "hipo" else "on"
            settings |= {"solver": self.algorithm, "run_crossover": crossover}
        settings |= _CAREFUL if request.careful else {}
        solver = load(program, **(settings | dict(request.options)))
        watch = _Watch(solver, control)
        try:
            control.wait_for(solver.run, lambda: f"HiGHS, {watch.state}")
        except Stopped as stop:
            # Its presolve and its heuristics do not listen, but the best plan is known here.
            return Proposal("unfinished", self.name, watch.plan, message=str(stop))
        if solver.getModelStatus() == ModelStatus.kMemoryLimit:
            raise MemoryError
        return self._proposal(solver, is_integer, control)

    def _proposal(self, solver: highspy.Highs, is_integer: bool, control: Control) -> Proposal:
        status, info, solution = solver.getModelStatus(), solver.getInfo(), solver.getSolution()
        claim = _CLAIMS.get(status, "unfinished")
        proposal = Proposal(claim, self.name)
        if claim not in ("solved", "unfinished"):
            return proposal if is_integer else _with_certificate(proposal, solver, control)
        if claim == "unfinished":
            message = f'HiGHS ended with "{solver.modelStatusToString(status)}"'
            proposal = attrs.evolve(proposal, message=message)
        # Without this check a stop before any solution reads as a plan of zeros.
        if not solution.value_valid:
            return proposal
        proposal = attrs.evolve(proposal, x=np.array(solution.col_value))
        if is_integer:
            bound = info.mip_dual_bound
            return attrs.evolve(proposal, bound=bound if np.isfinite(bound) else None)
        return attrs.evolve(
            proposal, duals=np.array(solution.row_dual) if solution.dual_valid else None
        )


def load(program: Program, **options: object) -> highspy.Highs:
    """A silent HiGHS instance that holds the program."""
    solver = highspy.Highs()
    configure(solver, {"output_flag": False, **options})
    p, matrix = program, program.matrix.tocsc()
    solver.passModel(
        *(matrix.shape[1], matrix.shape[0], matrix.nnz),
        *(int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize), p.offset),
        *(p.cost, p.lower, p.upper, p.row_lower, p.row_upper),
        *(matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data),
        p.integer.astype(np.int32),
    )
    return solver


def configure(solver: highspy.Highs, options: SolverOptions) -> None:
    """Sets options, refusing those that HiGHS does not take."""
    for name, value in options.items():
        if solver.setOptionValue(name, value) == highspy.HighsStatus.kError:
            raise InputError(f"HiGHS does not take the option {name} = {value!r}.")


class _Watch:
    """Lets `control` interrupt the solver, and follows its state and its search's best plan."""

    def __init__(self, solver: highspy.Highs, control: Control) -> None:
        self._control, self.state = control, "starting"
        self.plan: Floats | None = None
        solver.cbIpmInterrupt += partial(self._hear, "iteration {0.ipm_iteration_count}")
        solver.cbMipInterrupt += partial(
            self._hear, "{0.mip_node_count} nodes, gap {0.mip_gap:.2%}"
        )
        solver.cbSimplexInterrupt += partial(self._hear, "iteration {0.simplex_iteration_count}")
        solver.cbMipImprovingSolution += self._keep

    def _hear(self, template: str, event: highspy.HighsCallbackEvent) -> None:
        self.state = template.format(event.data_out).replace("gap inf%", "no gap yet")
        if self._control.should_stop:
            event.interrupt()

    def _keep(self, event: highspy.HighsCallbackEvent) -> None:
        self.plan = np.array(event.data_out.mip_solution)


def _with_certificate(proposal: Proposal, solver: highspy.Highs, control: Control) -> Proposal:
    """HiGHS runs its simplex again if its presolve or interior-point method left it no ray."""
    is_infeasible = proposal.claim == "infeasible"
    find = solver.getDualRay if is_infeasible else solver.getPrimalRay
    _, has_ray, values = control.wait_for(find, lambda: "HiGHS, looking for a certificate")
    if not has_ray:
        return proposal
    if is_infeasible:
        return attrs.evolve(proposal, farkas=np.array(values))
    return attrs.evolve(proposal, ray=np.array(values))
