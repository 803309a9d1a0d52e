"""Solves for a goal among the plans within a budget, and then makes that plan cost least."""

import attrs
import numpy as np

from horae.common.arrays import Floats
from horae.plugins.ledger import Emitter
from horae.plugins.origin import Origin
from horae.plugins.term import Term, evaluate
from horae.solvers.control import Control
from horae.solvers.methods.choose import solve_problem
from horae.solvers.methods.whole import LINEAR_GAP
from horae.solvers.options import Options
from horae.solvers.problem.amending import Amendment, convex_costs, linear_term
from horae.solvers.problem.assembly import Problem
from horae.solvers.problem.verdict import Verdict, judge, status_of

_ORIGIN = Origin("alternatives", "horae")
# How much of what was reached may be given up, try after try, to find the cheapest plan there.
# Simplex reaches corners, which can be held exactly.
_GIVE, _FEW_NONZEROS = (1e-8, 3e-7, 1e-5), 20_000
# The share by which rounding may take a plan's cost over the budget.
_ROUNDING = 1e-7


@attrs.frozen(eq=False)
class Reached:
    """A solve that raised the smallest entry of `aims`; the verdict is on its negative."""

    aims: Term
    verdict: Verdict


@attrs.frozen(eq=False)
class Settled:
    """The cheapest plan that is as good for a goal.

    Attributes:
        problem: The case's problem, with the goal held.
        plan: The verdict on that. Its dual values are those of the costs.
        goal: The verdict on the goal, with this plan's value.
    """

    problem: Problem
    plan: Verdict
    goal: Verdict


@attrs.frozen(eq=False)
class NearOptimum:
    """The plans of a problem that cost no more than `budget`."""

    problem: Problem
    budget: float
    options: Options
    control: Control

    def reach(self, aims: Term, gap: float | None = None) -> Reached:
        """The plan in which the smallest of these amounts is largest; `gap` is for a rough one."""
        if self.control.should_stop:
            return Reached(aims, Verdict("stopped", "none", message=self.control.stop_reason))
        # A decomposition learns from the costs of its pieces, and here they have none.
        whole = attrs.evolve(self.options, method="whole", scheduler=None)
        whole = whole if gap is None else attrs.evolve(whole, gap=gap)
        verdict = solve_problem(self._within_budget(aims), whole, self.control)
        if verdict.status == "infeasible":
            # The optimum is such a plan, to the tolerance that it was found with.
            verdict = Verdict("stopped", verdict.solver, message="the slack is lost in rounding")
        return Reached(aims, verdict)

    def _within_budget(self, aims: Term) -> Problem:
        emitter, program = self._emitter("alternative"), self.problem.program
        amendment = Amendment(self.problem)
        ledger, free = amendment.ledger, (-np.inf, np.inf)
        cost = linear_term("cost", program.cost, program.offset)
        for owner, curved in convex_costs(self.problem.ledger):
            # With a column for each, the many linear costs stay out of the cones.
            paid = ledger.add_columns(owner, "cost", ["cost"], None, 1, free, False)
            ledger.add_constraint(owner, curved <= paid)
            cost = cost + paid
        smallest = aims
        if aims.size > 1:
            # A blend of plans has no distance below 0, but whole units may not allow that blend.
            bounds = free if program.integer.any() else (0.0, np.inf)
            smallest = ledger.add_columns(emitter, "distance", ["distance"], None, 1, bounds, False)
            ledger.add_constraint(emitter, aims >= smallest)
        ledger.add_constraint(self._emitter("budget"), cost <= self.budget)
        amendment.minimise(emitter, -smallest)
        return amendment.aimed()

    def settle(self, reached: Reached) -> Settled:
        """Takes out the waste that the budget allowed, and finds the prices."""
        aims, found = reached.aims, reached.verdict
        assert found.x is not None
        x = found.x[: len(self.problem.program.cost)]
        value = float(evaluate(aims, x).min())
        problem = self._holding(aims, value)
        plan = self._without_a_solve(problem, reached, x)
        is_small = problem.program.matrix.nnz <= _FEW_NONZEROS and not problem.program.convex
        for give in (0.0, *_GIVE) if is_small else _GIVE:
            if plan.x is not None or self.control.should_stop:
                break
            problem = self._holding(aims, value - give * max(abs(value), found.money / 10))
            plan = solve_problem(problem, self.options, self.control)
        cost = problem.program.objective(x)
        if plan.x is None:
            cause = self.control.stop_reason if self.control.should_stop else plan.message
            plan = Verdict("feasible", found.solver, x, message=cause or "no such plan was found")
        elif problem.program.objective(plan.x) > max(cost, self.budget) + _ROUNDING * abs(cost):
            # A wide gap has let the second plan cost more than the first.
            duals = None if problem.program.integer.any() else plan.duals
            plan = attrs.evolve(plan, x=x, duals=duals)
        assert plan.x is not None
        final = -float(evaluate(aims, plan.x).min())
        status = status_of(found.bound, final, found.money, found.gap_asked)
        return Settled(problem, plan, attrs.evolve(found, status=status, objective=final))

    def _without_a_solve(self, problem: Problem, reached: Reached, x: Floats) -> Verdict:
        """Where the budget binds, the goal's dual values over the budget's are those of the costs.

        Returns a verdict without a plan unless the judge finds that they prove this one cheapest.
        """
        program, found = problem.program, reached.verdict
        nothing = Verdict("stopped", found.solver)
        if found.duals is None or program.convex or program.integer.any():
            return nothing
        # The budget is the last row, and a single aim has had none.
        duals, worth = found.duals[:-1], -found.duals[-1]
        duals = np.r_[duals, -1.0] if reached.aims.size == 1 else duals
        if not worth > 0 or len(duals) != len(program.row_lower):
            return nothing
        proposal = attrs.evolve(found.as_proposal(), x=x, duals=duals / worth)
        gap = LINEAR_GAP if self.options.gap is None else self.options.gap
        verdict = judge(program, [proposal], gap)
        return verdict if verdict.status == "optimal" else nothing

    def _holding(self, aims: Term, least: float) -> Problem:
        amendment = Amendment(self.problem)
        amendment.ledger.add_constraint(self._emitter("alternative"), aims >= least)
        return amendment.costed()

    @staticmethod
    def _emitter(family: str) -> Emitter:
        return Emitter(_ORIGIN, family, 0)
