"""Says why a solve gave no optimum, in the user's own ids."""

import attrs

from horae.components.case import Case
from horae.components.checks import one_sided
from horae.solvers.control import Control
from horae.solvers.diagnosis.infeasible import why_infeasible
from horae.solvers.diagnosis.probe import OutOfTime, Probe
from horae.solvers.diagnosis.unbounded import why_unbounded
from horae.solvers.diagnosis.wording import Wording
from horae.solvers.problem.assembly import Problem
from horae.solvers.problem.verdict import Verdict

_ADVICE = "Try fewer steps, or set price_nsd on nodes and cap_penalty on caps to see what gives."


def diagnose(case: Case, problem: Problem, verdict: Verdict, control: Control) -> Verdict:
    """The verdict with a message for the user, unless it is "optimal". The status stays."""
    return attrs.evolve(verdict, message="\n  ".join(_lines(case, problem, verdict, control)))


def _lines(case: Case, problem: Problem, verdict: Verdict, control: Control) -> list[str]:
    cause = verdict.message or f"{verdict.solver} gave no reason"
    if verdict.status == "optimal":
        return []
    if verdict.status == "feasible":
        return [f"This plan is not proved optimal: {cause}."]
    if verdict.status == "stopped":
        return [f"Stopped, no solution: {cause}."]
    probe, words = Probe(problem, control), Wording(case, problem)
    if verdict.status == "unbounded":
        return why_unbounded(probe, words)
    try:
        lines = why_infeasible(probe, words)
    except OutOfTime as stop:
        lines = [f"No feasible plan. The search for the cause stopped: {stop}.", _ADVICE]
    return [*lines, *_suspects(words)]


def _suspects(words: Wording) -> list[str]:
    """What no limit shows: nodes through which nothing can flow, and how the case was read."""
    case, emitters = words.case, (block.emitter for block in words.problem.ledger.columns)
    systems = {id(system): system for system in map(words.system, emitters)}.values()
    found = [text for one in systems for text in one_sided(one.nodes, one.edges.values())]
    if case.read_as:
        found.append(f"The case was read as {case.read_as}.")
    return list(dict.fromkeys(found))
