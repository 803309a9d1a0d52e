"""The optimum of a case and plans near it, each as a result."""

from collections.abc import Iterator
from typing import Literal

import attrs

from horae.common.arrays import Floats
from horae.common.progress import phase
from horae.results.result import Result
from horae.results.tables.formatting import percent
from horae.solvers.alternatives.capacity_groups import CapacityGroups
from horae.solvers.alternatives.near_optimum import NearOptimum, Reached, Settled
from horae.solvers.alternatives.spreading import Spreader
from horae.solvers.built.one_problem import Goal, OneProblem
from horae.solvers.control import Control
from horae.solvers.methods.choose import solve_problem
from horae.solvers.problem.verdict import Verdict

OPTIMUM = "optimum"
_SENSES: dict[str, Literal["min", "max"]] = {"least": "min", "most": "max"}
_UNLIMITED = "can grow without limit at no cost; give it a cost or a max_capacity"


def near_plans(
    one: OneProblem, groups: CapacityGroups, slack: float, count: int | None, control: Control
) -> Iterator[tuple[str, Result]]:
    """The optimum; then each group's extremes or, with a `count`, that many different plans."""
    started = control.elapsed
    with phase(OPTIMUM):
        verdict = solve_problem(one.problem, one.options, control)
        solved, verdict = one.finished(one.problem, verdict, control)
    optimum = solved.result(one.problem, verdict, control, control.elapsed - started)
    if verdict.x is None or verdict.objective is None:
        yield OPTIMUM, optimum
        return
    if verdict.status != "optimal":
        control.warn("The slack is measured from a plan that is not proved optimal.")
    budget = verdict.objective + slack * abs(verdict.objective)
    near = NearOptimum(one.problem, budget, one.options, control)
    study = _Study(one, groups, near, verdict, slack)
    yield OPTIMUM, study.described(optimum, verdict.x)
    yield from study.extremes() if count is None else study.spread(verdict.x, count)


@attrs.frozen(eq=False)
class _Study:
    one: OneProblem
    groups: CapacityGroups
    near: NearOptimum
    optimum: Verdict
    slack: float

    def extremes(self) -> Iterator[tuple[str, Result]]:
        """The least and the most of each group."""
        for name, unit in zip(self.groups.totals.ids, self.groups.units, strict=True):
            for word, sense in _SENSES.items():
                with phase(f"{word} {name}"):
                    result = self._extreme(name, unit, sense)
                yield f"{word} {name}", result

    def _extreme(self, name: str, unit: str, sense: Literal["min", "max"]) -> Result:
        started, total = self.near.control.elapsed, self.groups.totals.take(name)
        reached = self.near.reach(total if sense == "max" else -total)
        if reached.verdict.x is None:
            return self._without_a_plan(name, sense, reached, started)
        settled = self.near.settle(reached)
        goal = Goal.of(name, sense, settled.goal)
        finding = f'"{name}" comes to {goal.value:.7g} {unit}, which {goal.proof}'
        return self._result(settled, goal, finding, started)

    def spread(self, optimum: Floats, count: int) -> Iterator[tuple[str, Result]]:
        """Plans that differ from the optimum and from each other."""
        control = self.near.control
        spreader = Spreader(self.near, self.groups, optimum, count)
        for number in range(1, count + 1):
            started = control.elapsed
            with phase(f"plan {number} of {count}"):
                reached = spreader.farthest()
                if reached is None:
                    break
                settled = self.near.settle(reached)
            assert settled.plan.x is not None
            goal = Goal("distance", "max", "feasible", spreader.distance(settled.plan.x))
            spreader.choose(settled.plan.x)
            finding = (
                f"its distance from the nearest plan before it is {goal.value:.7g}, which "
                f"{goal.proof}"
            )
            yield f"plan {number}", self._result(settled, goal, finding, started)
        failure = spreader.failure.verdict if spreader.failure else None
        if failure and failure.status == "unbounded":
            control.warn(f"The plans could differ more: a group {_UNLIMITED}.")
        elif failure and not control.should_stop:
            control.warn(f"The plans may differ less than they could: {failure.message}.")
        if reached is None:
            cause = control.stop_reason if control.should_stop else "no other one was found"
            control.warn(f"There are {number - 1} of the {count} plans asked for: {cause}.")

    def described(self, result: Result, x: Floats) -> Result:
        """The result with its groups' totals, and what it was allowed to cost."""
        totals = dict(zip(self.groups.totals.ids, self.groups.at(x).tolist(), strict=True))
        info = {"slack": self.slack, "budget": self.near.budget, "group_totals": totals}
        return attrs.evolve(result, info={**result.info, **info})

    def _result(self, settled: Settled, goal: Goal, finding: str, started: float) -> Result:
        control = self.near.control
        one, plan = self.one.finished(settled.problem, settled.plan, control)
        x = plan.x
        assert x is not None
        message = f"Within {percent(self.slack)} of the optimal cost, {finding}."
        if plan.status != "optimal":
            message += f" A cheaper plan may do as well: {plan.message}."
        # The optimum's bound is the one that holds for the case as it was stated.
        plan = attrs.evolve(plan, bound=self.optimum.bound, convergence=None)
        seconds = control.elapsed - started
        result = one.result_for_goal(settled.problem, plan, goal, message, control, seconds)
        return self.described(result, x)

    def _without_a_plan(
        self, name: str, sense: Literal["min", "max"], reached: Reached, started: float
    ) -> Result:
        verdict, control = reached.verdict, self.near.control
        message = f'Unbounded: "{name}" {_UNLIMITED}.' if verdict.status == "unbounded" else ""
        goal, seconds = Goal(name, sense, verdict.status), control.elapsed - started
        return self.one.result_for_goal(self.one.problem, verdict, goal, message, control, seconds)
