"""Says why a solve gave no optimum, in the user's own ids."""

import attrs

from horae.components.case import Case
from horae.solvers.control import Control
from horae.solvers.diagnosis.infeasible import why_infeasible
from horae.solvers.diagnosis.probe import OutOfTime, Probe
from horae.solvers.diagnosis.unbounded import why_unbounded
from horae.solvers.diagnosis.wording import Wording
from horae.solvers.problem.assembly import Problem
from horae.solvers.problem.program import Outcome

_ADVICE = "Try fewer steps, or set price_nsd on nodes and cap_penalty on caps to see what gives."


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
    status, lines = outcome.status, []
    try:
        if status == "unbounded":
            lines = why_unbounded(probe, words)
            # Interior-point methods prove only that the cost has no floor if there is a plan.
            if not probe.is_feasible():
                status, lines = "infeasible", []
        if status == "infeasible":
            lines = why_infeasible(probe, words)
    except OutOfTime as stop:
        if lines:
            lines.append(f"Whether any plan exists is not confirmed: {stop}.")
        else:
            verdict = "No feasible plan" if status == "infeasible" else "Unbounded or infeasible"
            lines = [f"{verdict}. The search for the cause stopped: {stop}.", _ADVICE]
    return Outcome(status, outcome.solver, message="\n  ".join(lines), method=outcome.method)
