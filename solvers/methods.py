"""Chooses how one problem is solved."""

from horae.solvers.assembly import Problem
from horae.solvers.control import Control
from horae.solvers.options import Options
from horae.solvers.program import Outcome
from horae.solvers.whole import solve_whole


def solve_problem(problem: Problem, options: Options, control: Control) -> Outcome:
    """Solves by the method asked for, or by the one that suits the problem."""
    return solve_whole(problem, options, control)
