"""`build`: a case as one cvxpy problem, and the way back from its solution to a `Result`."""

from collections.abc import Iterable, Mapping, Sequence
from types import MappingProxyType
from typing import Literal

import attrs
import cvxpy as cp

from horae.common.errors import InputError, NoSolutionError
from horae.common.progress import phase
from horae.common.writing import PathLike
from horae.components.case import Case
from horae.components.system import System
from horae.plugins.hooks import Plugin
from horae.plugins.term import Term, stack
from horae.results.provenance import plain
from horae.results.result import Result
from horae.solvers.built.foreign_plans import judged
from horae.solvers.built.one_problem import (
    SHAPING,
    SOLVING,
    Goal,
    OneProblem,
    as_case,
    one_problem,
    options_for,
    refuse_others,
    warn_of_doubts,
    with_notes,
)
from horae.solvers.built.selection import PeriodQuantities
from horae.solvers.control import Control
from horae.solvers.methods.choose import solve_problem
from horae.solvers.options import Options
from horae.solvers.problem.file_formats import write_problem
from horae.solvers.problem.statement import Changed, Statement
from horae.solvers.problem.verdict import Verdict
from horae.timedata.grid import TimeData

Patterns = str | Sequence[str] | None


def build(
    case: Case | System, *, plugins: Iterable[Plugin] = (), **options: object
) -> "BuiltProblem":
    """The problem that `solve` would solve, as a `cvxpy.Problem`.

    Args:
        case: A case, or a system to be planned for one year.
        plugins: Plugins beyond the installed ones, as for `solve`.
        options: The keywords of `solve` that reduce a model, and `foresight`.
    """
    case, control = as_case("build", case, None), Control()
    if case.scenarios:
        raise InputError(
            "build takes a case without scenarios, as attrs.evolve(case, scenarios=()) makes. "
            "solve(write_problem=...) writes the problem of one that has them."
        )
    refuse_others("build", options, SHAPING)
    merged = options_for("build", case, options)
    one = one_problem(case, plugins, merged, options, control, keep_quantities=True)
    warn_of_doubts(control, stacklevel=2)
    return BuiltProblem(one, case, options, control.notes)


class BuiltProblem(cp.Problem):  # type: ignore[misc]
    """A `cvxpy.Problem` that minimises a case's cost; `build` makes it.

    To change it, make another `cvxpy.Problem` from its `objective`, its `constraints` and its
    quantities, and pass that to `result`, `run` or `write`.
    """

    def __init__(
        self, one: OneProblem, case: Case, given: Mapping[str, object], notes: Sequence[str]
    ) -> None:
        self._one, self._case, self._given, self._notes = one, case, given, notes
        self._statement = statement = Statement(one.problem)
        self._quantities = [
            PeriodQuantities(defined, one.problem.ledger, period, one.case.systems[period])
            for period, defined in one.emission.quantities.items()
        ]
        constraints = [rule for family in statement.families.values() for rule in family]
        super().__init__(cp.Minimize(statement.cost), [*constraints, *statement.always])

    @property
    def cost(self) -> cp.Expression:
        """The discounted cost of all periods, which the objective minimises."""
        return self._statement.cost

    @property
    def families(self) -> Mapping[str, tuple[cp.Constraint, ...]]:
        """The constraints by the name of their family."""
        return MappingProxyType(self._statement.families)

    @property
    def quantity_names(self) -> list[str]:
        """The names that `quantity` takes, such as "capacity", "flow" and a plugin's own."""
        return sorted({name for period in self._quantities for name in period.ids})

    def quantity(
        self, name: str, ids: Patterns = None, *, period: float | None = None
    ) -> cp.Expression:
        """A quantity: with an axis for ids unless one id is given, and one for steps if it has any.

        Args:
            name: One of `quantity_names`.
            ids: An id, a pattern with `*`, or a list of them; all if left out. An asset stands
                for its sized part.
            period: The year in which a planning period starts; a pathway needs it.
        """
        return self._shaped(self._term(name, ids, period), ids)

    def yearly(
        self, name: str, ids: Patterns = None, *, period: float | None = None
    ) -> cp.Expression:
        """The amount of a rate in a year, such as MWh from MW. The arguments are `quantity`'s."""
        quantities = self._in(period)
        # One by one, since ids on different grids need not have a common one.
        terms = [quantities.term(name, [item]) for item in quantities.chosen(name, ids)]
        if any(term.time is None for term in terms):
            raise InputError(f'"{name}" has no time steps, so it has no yearly amount.')
        return self._shaped(stack([term.total() for term in terms]), ids)

    def ids(self, name: str, ids: Patterns = None, *, period: float | None = None) -> list[str]:
        """The ids along the first axis of `quantity`, for the same arguments."""
        return self._in(period).chosen(name, ids)

    def time(
        self, name: str, ids: Patterns = None, *, period: float | None = None
    ) -> TimeData | None:
        """The grid along the last axis of `quantity`, for the same arguments, if it has one."""
        return self._term(name, ids, period).time

    def result(
        self,
        solved: cp.Problem | None = None,
        *,
        gap: float | None = None,
        confirm: bool = True,
        time_limit: float | None = None,
    ) -> Result:
        """The last solution of this problem, or of one made from it, as the judge finds it.

        Args:
            solved: A problem on which cvxpy's `solve` has been called; this one if left out.
            gap: The gap within which a plan is "optimal", as for `horae.solve`.
            confirm: Whether horae solves the problem too if the solver has left no proof.
            time_limit: Seconds for that second solve.
        """
        solved = self if solved is None else solved
        changed = self._statement.compiled(solved)
        if solved.solution is None or solved.solver_stats is None:
            raise NoSolutionError(
                "this problem has not been solved. Call its solve(), or pass the one that was."
            )
        given = {"gap": gap, "time_limit": time_limit}
        options = self._options(given)
        control = self._control(options, None)
        with control.running():
            verdict = judged(changed, solved, options, control, confirm=confirm)
            seconds = control.elapsed + (solved.solver_stats.solve_time or 0.0)
            return self._result(solved, changed, verdict, given, control, seconds)

    def run(
        self, changed: cp.Problem | None = None, *, progress: bool | None = None, **options: object
    ) -> Result:
        """Solves this problem, or one made from it, as `horae.solve` would.

        Args:
            changed: The problem; this one if left out. Its cvxpy values are not set.
            progress: As for `horae.solve`.
            options: The keywords of `horae.solve` that choose and limit the solver.
        """
        user = self if changed is None else changed
        compiled = self._statement.compiled(user)
        merged = self._options(options)
        if compiled.aimed is not compiled.costed and options.get("method") is None:
            merged = attrs.evolve(merged, method="whole")
        control = self._control(merged, progress)
        with control.running():
            with phase("solving"):
                verdict = solve_problem(compiled.aimed, merged, control)
            return self._result(user, compiled, verdict, options, control, control.elapsed)

    def write(
        self, path: PathLike, changed: cp.Problem | None = None, *, overwrite: bool = False
    ) -> None:
        """Writes this problem, or one made from it, to a file that ends in .lp or .mps.

        The file always minimises: for `cvxpy.Maximize`, the negative.
        """
        compiled = self._statement.compiled(self if changed is None else changed)
        write_problem(compiled.aimed, path, overwrite=overwrite)

    def __repr__(self) -> str:
        rows, columns = self._one.problem.program.matrix.shape
        return f"<BuiltProblem: {rows:,} rows, {columns:,} columns, {len(self.families)} families>"

    def _in(self, year: float | None) -> PeriodQuantities:
        if year is not None:
            return self._quantities[self._one.period_of(year)]
        if len(self._quantities) > 1:
            raise InputError(f"this is a pathway; give `period` as one of {self._one.years}.")
        return self._quantities[0]

    def _term(self, name: str, ids: Patterns, year: float | None) -> Term:
        quantities = self._in(year)
        return quantities.term(name, quantities.chosen(name, ids))

    def _shaped(self, term: Term, asked: Patterns) -> cp.Expression:
        count, width = term.shape
        is_single = isinstance(asked, str) and ("*" not in asked or (asked,) == term.ids)
        shape = (count,) * (not is_single) + (width,) * (term.time is not None or width > 1)
        return self._statement.expression(term, shape)

    def _options(self, given: Mapping[str, object]) -> Options:
        # The problem has been shaped, so only how it is solved is open.
        refuse_others("run", given, SOLVING)
        return options_for("run", self._case, {**self._given, **given})

    def _control(self, options: Options, progress: bool | None) -> Control:
        control = Control(options.time_limit, progress)
        control.notes += self._notes
        return control

    def _result(
        self,
        user: cp.Problem,
        changed: Changed,
        verdict: Verdict,
        given: Mapping[str, object],
        control: Control,
        seconds: float,
    ) -> Result:
        if changed.changes:
            control.note(f"This is for a changed problem: {'; '.join(changed.changes)}.")
        if changed.aimed is changed.costed:
            result = self._one.result(changed.costed, verdict, control, seconds)
        else:
            sense: Literal["min", "max"] = "min" if user.objective.NAME == "minimize" else "max"
            goal = Goal.of("the objective", sense, verdict)
            plan = attrs.evolve(verdict, duals=None, bound=None, convergence=None)
            message = _about(goal)
            result = self._one.result_for_goal(
                changed.costed, plan, goal, message, control, seconds
            )
        chosen = {name: plain(value) for name, value in given.items() if value is not None}
        info = {"options": result.info["options"] | chosen, "problem_changes": changed.changes}
        warn_of_doubts(control, stacklevel=3)
        return with_notes(attrs.evolve(result, info={**result.info, **info}), control)


def _about(goal: Goal) -> str:
    """The message of a result whose objective was not the cost; none if the usual one fits."""
    if goal.status == "unbounded":
        return "Unbounded: the objective that was given improves without limit."
    if goal.value is None:
        return ""
    return (
        "This plan was not chosen for least cost, so it has no lower bound and no prices. The "
        f"objective that was given comes to {goal.value:.7g}, which {goal.proof}."
    )
