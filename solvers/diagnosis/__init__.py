"""Says why a solve gave no optimum, in the user's own ids."""

import attrs

from horae.components.case import Case
from horae.solvers.assembly import Problem
from horae.solvers.control import Control
from horae.solvers.diagnosis.infeasible import why_infeasible
from horae.solvers.diagnosis.probe import OutOfTime, Probe
from horae.solvers.diagnosis.unbounded import why_unbounded
from horae.solvers.diagnosis.wording import Wording
from horae.solvers.program import Outcome


def diagnose(case: Case, problem: Problem, outcome: Outcome, control: Control) -> Outcome:
    """The outcome with its final status, and a message if that is not "optimal"."""
    if outcome.status == "optimal":
        return attrs.evolve(outcome, message="")
    if outcome.status in ("stopped", "feasible"):
        stopped = outcome.status == "stopped"
        verdict = "Stopped, no solution" if stopped else "This plan is not proved optimal"
        cause = outcome.message or f"{outcome.solver} gave no reason"
        return attrs.evolve(outcome, message=f"{verdict}: {cause}.")

    probe, words = Probe(problem, control), Wording(case, problem)
    status = outcome.status
    try:
        # Interior-point methods prove only that the cost has no floor, were there a plan at all.
        if status == "unbounded" and not probe.is_feasible():
            status = "infeasible"
        lines = (why_unbounded if status == "unbounded" else why_infeasible)(probe, words)
    except OutOfTime as stop:
        verdict = "No feasible plan" if status == "infeasible" else "Unbounded or infeasible"
        lines = [
            f"{verdict}. The search for the cause stopped: {stop}.",
            "Try fewer steps, or set price_nsd on nodes and cap_penalty on caps to see what gives.",
        ]
    return Outcome(status, outcome.solver, message="\n  ".join(lines), method=outcome.method)


def explain(case: Case, problem: Problem, outcome: Outcome, control: Control) -> str:
    """The message of a result that is not optimal."""
    return diagnose(case, problem, outcome, control).message
