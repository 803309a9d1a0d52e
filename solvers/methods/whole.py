"""One solve of the whole problem, on the back end that suits it."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import attrs
import cvxpy as cp
import numpy as np

from horae.common.errors import InputError
from horae.solvers.backends import clarabel, highs
from horae.solvers.backends import cvxpy as through_cvxpy
from horae.solvers.control import Control
from horae.solvers.options import Options
from horae.solvers.problem.assembly import Problem
from horae.solvers.problem.presolve import reduce
from horae.solvers.problem.program import ACCEPTED_VIOLATION, Outcome, Program
from horae.solvers.problem.scaling import scale

OWN_BACK_ENDS = (*highs.ALGORITHMS, *clarabel.FACTORISATIONS)
INTEGER_GAP = 1e-7
_LINEAR_GAP = 1e-9
# Up to this many nonzeros simplex is quick, and it gives exact corners and prices.
_SIMPLEX_NONZEROS = 20_000
_WORTH_A_NOTE = 100_000


def solve_whole(problem: Problem, options: Options, control: Control) -> Outcome:
    """Solves the problem. With integer decisions, prices come from the rest with those fixed."""

    def attempt(program: Program) -> Outcome:
        if problem.is_linear:
            reduction = reduce(program, problem.is_planning)
            return reduction.restore(solve_program(reduction.program, options, control))
        return _solve_nonlinear(problem, program, options, control)

    program = problem.program
    outcome = attempt(program)
    if outcome.x is None or not program.integer.any():
        return outcome
    # A plan is in hand, so pricing it is worth going past the time limit for.
    control = Control()
    priced = attempt(program.with_integers_at(outcome.x))
    if priced.status != "optimal" or priced.objective is None:
        return outcome
    bound = None if outcome.bound is None else min(outcome.bound, priced.objective)
    return attrs.evolve(
        outcome, x=priced.x, duals=priced.duals, objective=priced.objective, bound=bound
    )


def solve_program(program: Program, options: Options, control: Control) -> Outcome:
    """Solves a compiled problem. Unless a solver is named, another is tried if one fails."""
    if not len(program.cost):
        return _solve_without_columns(program)
    if (program.lower > program.upper).any():
        return Outcome("infeasible", "none")
    best = Outcome("stopped", "none")
    integer = bool(program.integer.any())
    gap = _LINEAR_GAP if not integer else INTEGER_GAP if options.gap is None else options.gap
    for name, units, settings in _attempts(_back_ends(program, options)):
        if control.should_stop:
            break
        if program.matrix.nnz > _WORTH_A_NOTE:
            rows, columns = program.matrix.shape
            control.note(f"Solving {rows:,} rows and {columns:,} columns with {name}.")
        scaling = scale(program, **units)
        outcome = _back_end(name)(
            scaling.program, name, control, gap, {**settings, **options.solver_options}
        )
        outcome = scaling.restore(_verified(outcome, scaling.program))
        if outcome.status in ("optimal", "infeasible", "unbounded"):
            return outcome
        if best.x is None:
            best = outcome
    return attrs.evolve(best, message=control.stop_reason) if control.should_stop else best


def _back_ends(program: Program, options: Options) -> list[str]:
    integer = bool(program.integer.any())
    if options.solver is not None:
        name = options.solver.lower()
        takes_integers = cp.reductions.solvers.defines.INSTALLED_MI_SOLVERS
        family = name.partition("-")[0] if name in OWN_BACK_ENDS else name
        if through_cvxpy.installed_name(family, OWN_BACK_ENDS) not in takes_integers and integer:
            raise InputError(f'the solver "{name}" cannot take integer decisions; "highs" can.')
        return [name]
    if options.solver_options:
        raise InputError("solver_options need a solver to be named.")
    if integer:
        return ["highs"]
    if program.matrix.nnz <= _SIMPLEX_NONZEROS:
        return ["highs-simplex", "highs-ipx", "clarabel"]
    return ["clarabel", "highs-hipo", "highs-simplex"]


def _attempts(names: list[str]) -> Iterator[tuple[str, dict[str, float], Mapping[str, Any]]]:
    """Each back end with the scaling and the settings that it is tried with."""
    for name in names:
        if name in clarabel.FACTORISATIONS:
            yield name, {"amounts": clarabel.AMOUNTS}, {}
            yield name, {"amounts": 0.01, "prices": 100.0}, clarabel.CAREFUL
        else:
            # Crossover can take longer than the interior-point method itself.
            yield name, {}, {"run_crossover": "choose"} if name == "highs-hipo" else {}


def _back_end(name: str) -> Callable[..., Outcome]:
    if name in highs.ALGORITHMS:
        return highs.solve
    return clarabel.solve if name in clarabel.FACTORISATIONS else through_cvxpy.solve


def _verified(outcome: Outcome, program: Program) -> Outcome:
    """No solver is taken at its word: its plan must meet the constraints."""
    if outcome.x is None or (violation := program.violation(outcome.x)) <= ACCEPTED_VIOLATION:
        return outcome
    cause = (
        outcome.message
        or f"{outcome.solver}'s plan breaks a constraint by {violation:.1e} of its size"
    )
    return Outcome("stopped", outcome.solver, message=cause)


def _solve_without_columns(program: Program) -> Outcome:
    if (program.row_lower > 1e-9).any() or (program.row_upper < -1e-9).any():
        return Outcome("infeasible", "none")
    duals = np.zeros(len(program.row_lower))
    return Outcome("optimal", "none", np.zeros(0), duals, program.offset, program.offset)


def _solve_nonlinear(
    problem: Problem, program: Program, options: Options, control: Control
) -> Outcome:
    if control.should_stop:
        return Outcome("stopped", "none", message=control.stop_reason)
    if (program.lower > program.upper).any():
        return Outcome("infeasible", "none")
    name = options.solver or ("highs" if program.integer.any() else "clarabel")
    name = name.partition("-")[0] if name in OWN_BACK_ENDS else name
    through_cvxpy.installed_name(name, OWN_BACK_ENDS)
    scaling = scale(program)
    outcome = through_cvxpy.solve_nonlinear(
        scaling, problem.ledger, name, control, options.solver_options
    )
    return scaling.restore(_verified(outcome, scaling.program))
