"""The judge: the one place that decides status, bounds and gap.

Back ends and methods propose. Their proposals are checked here on the program as the user stated
it, before presolve and scaling. docs/solving.md says what each status proves.
"""

import math
from collections.abc import Sequence

import attrs
import numpy as np
import pandas as pd

from horae.common.arrays import Floats
from horae.results.gap import gap_denominator, relative_gap
from horae.results.result import Status
from horae.solvers.problem import checks
from horae.solvers.problem.convex import Minorant
from horae.solvers.problem.magnitudes import Magnitudes, magnitudes
from horae.solvers.problem.program import Program
from horae.solvers.problem.proposal import Claim, Proposal

# Double precision proves nothing closer.
SMALLEST_GAP = 1e-9
# As shares of the objective: the most that a plan's breaches may be worth at the dual values,
# and the most that a bound may owe to assumed limits.
_BREACH_WORTH, _ASSUMED_WORTH = 1e-6, 1e-5


@attrs.frozen(eq=False)
class Verdict:
    """What is proved about one problem.

    Attributes:
        x: The cheapest plan that holds, with `objective` its cost.
        duals: The dual values behind `bound`; with integer columns, those of the plan.
        bound: No plan costs less.
        minorant: What the convex terms add to `duals`.
        gap_asked: The gap within which a plan is "optimal".
        money: The problem's scale of money, against which an optimum of 0 is measured.
        message: Why the status is "feasible" or "stopped".
        method: The method that made the proposals, and `convergence` its iterations.
    """

    status: Status
    solver: str
    x: Floats | None = None
    duals: Floats | None = None
    objective: float | None = None
    bound: float | None = None
    money: float = 0.0
    minorant: Minorant | None = None
    gap_asked: float = 0.0
    message: str = ""
    method: str = "whole"
    convergence: pd.DataFrame | None = None

    @property
    def is_final(self) -> bool:
        """Whether another solve could add nothing."""
        return self.status in ("optimal", "infeasible", "unbounded")

    def as_proposal(self) -> Proposal:
        """Its plan and dual values, to be judged on another program with the same columns."""
        return Proposal(
            "solved", self.solver, self.x, self.duals, minorant=self.minorant, message=self.message
        )


@attrs.frozen(eq=False)
class _Plan:
    """A proposed point whose rows hold."""

    proposal: Proposal
    x: Floats
    objective: float
    breaches: Floats
    sizes: Magnitudes


class _RejectedError(Exception):
    """A plan does not hold; the text says why."""


def judge(program: Program, proposals: Sequence[Proposal], gap: float) -> Verdict:
    """All that these proposals prove together. "optimal" means a proved gap within `gap`."""
    if checks.has_crossed_bounds(program):
        return Verdict("infeasible", "none")
    for proposal in proposals:
        farkas = proposal.farkas
        if farkas is not None and checks.proves_infeasible(program, farkas, proposal.minorant):
            return Verdict("infeasible", proposal.solver)

    plans: list[_Plan] = []
    objections: dict[Proposal, str] = {}
    for proposal in proposals:
        if proposal.x is None:
            continue
        try:
            plans.append(_checked(program, proposal, proposal.x))
        except _RejectedError as error:
            objections[proposal] = str(error)
    for plan in sorted(plans, key=lambda plan: plan.objective):
        try:
            return _with_plan(program, plan, proposals, gap)
        except _RejectedError as error:
            objections[plan.proposal] = str(error)

    if not proposals:
        return Verdict("stopped", "none")
    last = proposals[-1]
    if not plans and _is_confirmed(program, proposals, ("infeasible",)):
        return Verdict("infeasible", last.solver)
    unproved = f"{last.solver} calls the problem {last.claim}, which is not confirmed"
    return Verdict("stopped", last.solver, message=last.message or objections.get(last, unproved))


def status_of(lower: float | None, upper: float, money: float, gap: float) -> Status:
    """The status of a plan that holds and costs `upper`."""
    is_proved = lower is not None and relative_gap(lower, upper, money) <= max(gap, SMALLEST_GAP)
    return "optimal" if is_proved else "feasible"


def _checked(program: Program, proposal: Proposal, x: Floats) -> _Plan:
    """The point as a plan. Raises `_RejectedError` if it does not hold."""
    whose = f"{proposal.solver}'s plan"
    if not np.isfinite(x).all():
        raise _RejectedError(f"{whose} holds numbers that are not finite")
    # Rounding and clipping come first, so that the rows show what they break.
    lower, upper = checks.whole_bounds(program)
    x = np.clip(np.where(program.integer, x.round(), x), lower, upper)
    sizes, breaches = magnitudes(program, x), checks.breaches(program, x)
    worst = float(checks.relative_breaches(program, x, breaches, sizes).max(initial=0))
    if program.convex:
        usual = sizes.columns[program.groups.columns]
        worst = max(worst, program.convex.relative_breach(x, usual))
    if not worst <= checks.FEASIBILITY:
        raise _RejectedError(f"{whose} breaks a constraint by {worst:.1e} of its size")
    objective = program.objective(x)
    if not math.isfinite(objective):
        raise _RejectedError(f"{whose} has no finite cost")
    return _Plan(proposal, x, objective, breaches, sizes)


def _with_plan(program: Program, plan: _Plan, proposals: Sequence[Proposal], gap: float) -> Verdict:
    """The verdict with this plan. Raises `_RejectedError` if it owes its cost to breaches."""
    solver, upper = plan.proposal.solver, plan.objective
    if any(p.ray is not None and checks.proves_descent(program, p.ray) for p in proposals):
        return Verdict("unbounded", proposals[-1].solver)
    money = checks.money_scale(program, plan.x, plan.sizes)
    if money == 0 and not checks.may_descend(program):
        # Nothing has a price, so every plan is as good as any other.
        zeros = np.zeros(len(plan.breaches))
        return Verdict("optimal", solver, plan.x, zeros, 0.0, 0.0, gap_asked=gap)
    size = gap_denominator(upper, upper, money)
    lower, priced = _bound_from_duals(program, plan, proposals, size)
    if program.integer.any():
        priced = plan.proposal
    duals, minorant = (priced.duals, priced.minorant) if priced else (None, None)

    # A plan that breaks its rows a little may cost less than the optimum, by about this much.
    prices = plan.proposal.duals if duals is None else duals
    worth = 0.0 if prices is None else float(np.nan_to_num(np.abs(prices)) @ plan.breaches)
    worth = max(worth, lower - upper)
    if worth > _BREACH_WORTH * size:
        raise _RejectedError(f"{solver}'s plan owes {worth:.3g} of its cost to small breaches")
    objection = ""
    # Without integer columns there is no search, and a solver's "bound" is its objective again.
    searches = proposals if program.integer.any() else ()
    for proposal in searches:
        if proposal.bound is None:
            continue
        if proposal.bound - upper > _BREACH_WORTH * size:
            objection = f"{proposal.solver}'s lower bound lies above the cost of a plan"
        else:
            lower, worth = max(lower, proposal.bound), max(worth, proposal.bound - upper)
    # Bounds that cross by rounding are that far from certain, not 0.
    lower = min(lower, upper - worth)

    if lower == -math.inf:
        claims: tuple[Claim, ...] = ("unbounded", "infeasible or unbounded")
        if checks.may_descend(program) and _is_confirmed(program, proposals, claims):
            return Verdict("unbounded", proposals[-1].solver)
    bound = lower if math.isfinite(lower) else None
    status = status_of(bound, upper, money, gap)
    verdict = Verdict(status, solver, plan.x, duals, upper, bound, money, minorant, gap)
    if verdict.status == "optimal":
        return verdict
    shortfall = "no lower bound is proved"
    if bound is not None:
        proved, asked = relative_gap(bound, upper, money), max(gap, SMALLEST_GAP)
        shortfall = f"the proved gap is {proved:.1e}, not {asked:g}"
    return attrs.evolve(verdict, message=objection or proposals[-1].message or shortfall)


def _bound_from_duals(
    program: Program, plan: _Plan, proposals: Sequence[Proposal], size: float
) -> tuple[float, Proposal | None]:
    """The best bound that any proposal's dual values prove, and that proposal."""
    best, priced = -math.inf, None
    for proposal in proposals:
        duals, minorant = proposal.duals, proposal.minorant
        if duals is None or not np.isfinite(duals).all():
            continue
        if minorant is None and program.convex and program.convex.may_earn:
            continue
        found = checks.dual_bound(program, duals, minorant, plan.x, plan.sizes)
        bound = found.value(_ASSUMED_WORTH * size)
        if bound > best:
            best, priced = bound, proposal
    if priced is not None and not checks.may_descend(program):
        # Near an optimum of 0, the columns' bounds alone prove more than noisy dual values.
        best = max(best, checks.least_cost(program))
    return best, priced


def _is_confirmed(
    program: Program, proposals: Sequence[Proposal], claims: tuple[Claim, ...]
) -> bool:
    """Whether two independent solves say so, for want of a certificate.

    One must have seen the program as stated and one its presolved form. They must be different
    solvers too, unless there are integer columns, for which horae has only one.
    """
    agreeing = [proposal for proposal in proposals if proposal.claim in claims]
    # SciPy's solver is HiGHS too.
    solvers = {proposal.solver.replace("scipy", "highs").partition("-")[0] for proposal in agreeing}
    has_both_forms = {proposal.as_stated for proposal in agreeing} == {True, False}
    return has_both_forms and (len(solvers) > 1 or bool(program.integer.any()))
