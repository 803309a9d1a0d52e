"""Tidies a plan that holds, wherever the judge finds the tidy one as good."""

import attrs
import numpy as np

from horae.common.arrays import Floats
from horae.solvers.methods.circulation import without_circulation
from horae.solvers.problem.assembly import Problem
from horae.solvers.problem.magnitudes import magnitudes
from horae.solvers.problem.program import Program
from horae.solvers.problem.verdict import Verdict, judge

# A size below this share of its usual one is what a solver left of 0.
_TRACE = 1e-6


def judged_again(stated: Program, verdict: Verdict, x: Floats) -> Verdict:
    """The verdict on this plan, with the dual values and the search's bound of an earlier one."""
    bound = verdict.bound if stated.integer.any() else None
    proposal = attrs.evolve(verdict.as_proposal(), x=x, bound=bound)
    again = judge(stated, [proposal], verdict.gap_asked)
    return attrs.evolve(again, method=verdict.method, convergence=verdict.convergence)


def tidied(problem: Problem, verdict: Verdict, *, is_built_on: bool) -> Verdict:
    """Nets out flows that go round. If a later period `is_built_on` the plan, drops traces too."""
    program = problem.program
    if verdict.x is not None:
        verdict = _if_as_good(program, verdict, without_circulation(problem, verdict.x))
    if verdict.x is not None and is_built_on:
        verdict = _if_as_good(program, verdict, _without_traces(program, verdict.x))
    return verdict


def _if_as_good(program: Program, verdict: Verdict, x: Floats | None) -> Verdict:
    tidy = verdict if x is None else judged_again(program, verdict, x)
    return tidy if tidy.status == verdict.status else verdict


def _without_traces(p: Program, x: Floats) -> Floats | None:
    """To the next period a plant of 1e-10 MW is data, and no solver meets its rows that closely."""
    columns = np.flatnonzero(p.groups.planning & (x != 0) & (p.lower <= 0) & (p.upper >= 0))
    usual = magnitudes(p).columns[p.groups.columns[columns]]
    traces = columns[np.abs(x[columns]) < _TRACE * usual]
    if not len(traces):
        return None
    cleaned = x.copy()
    cleaned[traces] = 0
    return cleaned
