"""Puts before the judge what a user's own cvxpy solve has found."""

import attrs
import cvxpy as cp

from horae.solvers.backends.cvxpy import claim_of
from horae.solvers.control import Control
from horae.solvers.methods.attempts import priced
from horae.solvers.methods.choose import solve_problem
from horae.solvers.methods.whole import INTEGER_GAP, LINEAR_GAP
from horae.solvers.options import Options
from horae.solvers.problem.proposal import Proposal
from horae.solvers.problem.statement import Changed
from horae.solvers.problem.verdict import Verdict, judge

_ADVICE = "`run` solves the same problem with horae's presolve and scaling"


def judged(
    changed: Changed, solved: cp.Problem, options: Options, control: Control, *, confirm: bool
) -> Verdict:
    """The verdict on the last solve of a user's problem. The plan is never any other solve's.

    With `confirm`, a second solve supplies the bound or the certificate that the first lacks.
    """
    program = changed.aimed.program
    is_integer = bool(program.integer.any())
    gap = options.gap if options.gap is not None else INTEGER_GAP if is_integer else LINEAR_GAP
    solver = str(solved.solver_stats.solver_name).lower()
    claim, message = claim_of(solver, solved.status)
    x = changed.point(solved)
    # A search's bound cannot be checked, and this search had the problem unscaled and untamed.
    # The dual values of cones would be needed beside those of the rows.
    duals = None if x is None or is_integer or program.convex else changed.duals(solved)
    own = Proposal(claim, solver, x, duals, message=message, as_stated=True)
    verdict = judge(program, [own], gap)
    denies_optimum = claim not in ("solved", "unfinished")
    if not verdict.is_final and confirm and (verdict.x is not None or denies_optimum):
        # horae's own search may be far slower than that of the solver which the user chose.
        named = solver if is_integer and not denies_optimum else None
        surely = Options(solver=named, method="whole", gap=gap, workers=options.workers)
        control.note(f"{solver}'s answer came without a proof, so horae solved the problem too.")
        second = solve_problem(changed.aimed, surely, control)
        if second.status == "unbounded" or (second.status == "infeasible" and verdict.x is None):
            return second
        if verdict.x is not None:
            verdict = _with_bound_of(second, own, changed, surely, control)
        elif second.x is not None:
            cause = f"{solver} calls the problem {claim}, but it has a plan"
            verdict = attrs.evolve(verdict, message=cause)
    if verdict.status == "stopped":
        return attrs.evolve(verdict, solver=solver, message=f"{verdict.message}; {_ADVICE}")
    return verdict


def _with_bound_of(
    second: Verdict, own: Proposal, changed: Changed, options: Options, control: Control
) -> Verdict:
    program = changed.aimed.program
    assert own.x is not None and options.gap is not None
    message = second.message and f"in the second solve, {second.message}"
    proof = attrs.evolve(second.as_proposal(), x=None, message=message)
    if program.integer.any():
        # The second solve's prices are those of its own whole decisions.
        proof = attrs.evolve(proof, duals=None, minorant=None, bound=second.bound)
        prices = priced(program, own.x, Options(), control)
        own = attrs.evolve(own, duals=prices.duals, minorant=prices.minorant)
    verdict = judge(program, [own, proof], options.gap)
    if verdict.x is None:
        # The judge gives its objection to the last proposal.
        return judge(program, [proof, attrs.evolve(own, message="")], options.gap)
    return verdict
