"""Says why a problem has no solution, in the user's own ids."""

from horae.components.case import Case
from horae.solvers.assembly import Problem
from horae.solvers.control import Control
from horae.solvers.program import Outcome


def explain(case: Case, problem: Problem, outcome: Outcome, control: Control) -> str:
    """The message of a result that is not optimal."""
    if outcome.status == "infeasible":
        return "No feasible plan."
    if outcome.status == "unbounded":
        return "The cost falls without limit."
    if outcome.status == "stopped":
        return f"Stopped, no solution: {outcome.message}."
    return f"This plan is not proved optimal: {outcome.message}."


def diagnose(case: Case, problem: Problem, outcome: Outcome, control: Control) -> Outcome:
    """The outcome with its final status, and a message if that is not "optimal"."""
    import attrs

    if outcome.status == "optimal":
        return attrs.evolve(outcome, message="")
    return attrs.evolve(outcome, message=explain(case, problem, outcome, control))
