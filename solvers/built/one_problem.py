"""A case as one compiled problem, for work that solves changed copies of it."""

import math
import warnings
from collections.abc import Collection, Iterable, Mapping
from typing import Literal

import attrs

from horae.aggregation.reduction import Reduction
from horae.aggregation.settings import Resolution
from horae.common.errors import HoraeWarning, InputError, did_you_mean
from horae.common.json_values import JsonLike
from horae.common.progress import phase
from horae.components.case import Case, case_for
from horae.components.futures import with_scenarios, worked_out
from horae.components.scenarios import Scenario
from horae.components.system import System
from horae.plugins.emission import Emission, emit
from horae.plugins.hooks import Plugin
from horae.plugins.registry import Registry, source_hashes
from horae.results.gap import relative_gap
from horae.results.provenance import provenance
from horae.results.result import Result, Status, with_info
from horae.solvers.control import Control
from horae.solvers.options import Options
from horae.solvers.problem.assembly import Problem, assemble
from horae.solvers.problem.checks import money_scale
from horae.solvers.problem.magnitudes import magnitudes
from horae.solvers.problem.verdict import Verdict
from horae.solvers.runs import reduced_scenarios
from horae.solvers.runs.job import Job, Solved
from horae.solvers.runs.joint import Joint, finished, refuse_unfit_options
from horae.solvers.runs.size import MemoryOutlook

# The keywords of `solve` that shape the problem, weigh its scenarios, and say how it is solved.
SHAPING = ("foresight", *attrs.fields_dict(Resolution))
HEDGING = ("cvar_weight", "cvar_level", "shared_variables")
SOLVING = (
    *("solver", "solver_options", "method", "gap"),
    *("time_limit", "max_iterations", "workers", "scheduler"),
)


@attrs.frozen
class Goal:
    """What is proved about an objective that is not the cost.

    Attributes:
        value: The objective's value in the plan.
        bound: No plan does better; None if that is not proved.
    """

    what: str
    sense: Literal["min", "max"]
    status: Status
    value: float | None = None
    bound: float | None = None
    gap: float | None = None

    @classmethod
    def of(cls, what: str, sense: Literal["min", "max"], verdict: Verdict) -> "Goal":
        """From the verdict on a program that minimises it, or for "max" its negative."""
        value, bound, gap = verdict.objective, verdict.bound, None
        if value is not None and bound is not None:
            gap = relative_gap(bound, value, verdict.money)
            gap = gap if math.isfinite(gap) else None
        sign = 1 if sense == "min" else -1
        value, bound = (None if each is None else sign * each + 0.0 for each in (value, bound))
        return cls(what, sense, verdict.status, value, bound, gap)

    @property
    def proof(self) -> str:
        """How well the value is proved, as the end of a sentence."""
        extreme = "least" if self.sense == "min" else "most"
        if self.status == "optimal":
            return f"is proved to be the {extreme}"
        if self.bound is None:
            return f"is not proved to be the {extreme}"
        return f"is not proved to be the {extreme}, but no plan gets beyond {self.bound:.7g}"


@attrs.frozen(eq=False)
class OneProblem:
    """All planning periods of a case, compiled. `case` is the reduced one if there is one."""

    case: Case
    plugins: tuple[Plugin, ...]
    options: Options
    emission: Emission
    problem: Problem
    reduction: Reduction | None
    origin: dict[str, JsonLike]
    build_seconds: float

    def period_of(self, year: float) -> int:
        """The planning period, from 0, that starts in this year."""
        for period, start in enumerate(self.case.horizon.years):
            if year in (start, round(start, 4)):
                return period
        raise InputError(f"no period starts in {year!r}; they start in {self.years}.")

    @property
    def years(self) -> str:
        """The years in which the periods start, for a message."""
        return ", ".join(f"{year:g}" for year in self.case.horizon.years)

    def finished(
        self, problem: Problem, verdict: Verdict, control: Control
    ) -> tuple["OneProblem", Verdict]:
        """With scenarios, each is operated and priced; the copy that is returned holds that."""
        if not isinstance(self.emission, Joint):
            return self, verdict
        joint, verdict = finished(self.emission, problem, verdict, self.options, control)
        return attrs.evolve(self, emission=joint), verdict

    def result(
        self, problem: Problem, verdict: Verdict, control: Control, seconds: float
    ) -> Result:
        """The result of a verdict on the costs of the problem, or of a changed copy."""
        solved = Solved(self.case, self.emission, problem, verdict, self.build_seconds, seconds)
        return self._signed(Job(self.case, self.plugins, self.options, control).result(solved))

    def result_for_goal(
        self,
        problem: Problem,
        plan: Verdict,
        goal: Goal,
        message: str,
        control: Control,
        seconds: float,
    ) -> Result:
        """The result of a plan that was chosen for a goal: its true cost, and no cost optimum.

        The dual values and the bound of `plan`, if it has any, must be those of the costs.
        """
        if plan.x is not None:
            program = problem.program
            money = money_scale(program, plan.x, magnitudes(program, plan.x))
            cost = program.objective(plan.x)
            plan = attrs.evolve(plan, status="feasible", objective=cost, money=money)
        if plan.status == "unbounded":
            # The diagnosis would look for what earns money.
            how = {"method": plan.method, "solver": plan.solver, "solve_seconds": seconds}
            result = self._signed(Result(status="unbounded", info=how))
        else:
            result = self.result(problem, plan, control, seconds)
        info = {**result.info, "goal": attrs.asdict(goal)}
        return attrs.evolve(result, message=message or result.message, info=info)

    def _signed(self, result: Result) -> Result:
        result = attrs.evolve(result, info={**self.origin, **result.info})
        if self.reduction is None:
            return result
        message, description = result.message, self.reduction.description
        if result.status in ("infeasible", "unbounded"):
            message += f"\n  This is the reduced model ({description}). The full one may differ."
        # A reduced model's cost bounds nothing.
        return attrs.evolve(
            result,
            lower_bound=None,
            upper_bound=None,
            scenarios={n: attrs.evolve(s, upper_bound=None) for n, s in result.scenarios.items()},
            message=message,
            info={**result.info, "aggregation": description},
            records={**result.records, "aggregation_error": self.reduction.error},
        )


def as_case(caller: str, case: Case | System, scenarios: Iterable[Scenario] | None) -> Case:
    """The case, or a system as a case of one year; with these scenarios in place of its own."""
    case = case_for(caller, case)
    return worked_out(case if scenarios is None else with_scenarios(case, scenarios))


def refuse_others(caller: str, given: Iterable[str], allowed: Collection[str]) -> None:
    """Raises `InputError` for a keyword that is not allowed."""
    for name in given:
        if name not in allowed:
            hint = did_you_mean(name, allowed) or f" It takes {', '.join(allowed)}."
            raise InputError(f'{caller} does not take "{name}".{hint}')


def options_for(caller: str, case: Case, given: Mapping[str, object]) -> Options:
    """The case's options under the given ones, which must ask for one problem and one solve."""
    if given.get("method") == "staged":
        raise InputError(f'{caller} does not take the method "staged".')
    options = Options.merged(case.options, given)
    refuse_unfit_options(case, options, given)
    if options.foresight == "myopic" and len(case.systems) > 1:
        raise InputError(
            f"{caller} needs one problem, and a myopic run has one for each period. Ask for "
            'foresight "perfect".'
        )
    return attrs.evolve(options, method="auto") if options.method == "staged" else options


def one_problem(
    case: Case,
    plugins: Iterable[Plugin],
    options: Options,
    given: Mapping[str, object],
    control: Control,
    *,
    keep_quantities: bool = False,
) -> OneProblem:
    """Reduces the case if the options say so, and compiles it. May raise `Stopped`."""
    passed = tuple(plugins) if isinstance(plugins, Iterable) else (plugins,)
    origin, reduction = provenance(case, given, source_hashes(passed)), None
    job = Job(case, passed, options, control)
    if options.resolution.reduces:
        with phase("aggregating"):
            reduction, doubts = reduced_scenarios.reduced(job)
        case = reduction.case
        control.note(f"Reduced to {reduction.description}.")
        if options.validate:
            doubts.append("The case asks for validation, which is not done here.")
        for doubt in doubts:
            control.warn(doubt)
    started, outlook = control.elapsed, MemoryOutlook(case, job.periods, control)
    outlook.before_building()
    if keep_quantities:
        registry = Registry(passed, macro_equations=case.macro_equations)
        emission = emit(case, registry, keep_quantities=True)
        problem = assemble(emission.ledger)
    else:
        emission, problem = job.build(case)
    outlook.before_solving(problem)
    seconds = control.elapsed - started
    return OneProblem(case, passed, options, emission, problem, reduction, origin, seconds)


def with_notes(result: Result, control: Control) -> Result:
    """The result with all that has been said."""
    said = {"notes": list(control.notes), "notes_warned_of": list(control.warnings)}
    return with_info(result, {**result.info, **said})


def warn_of_doubts(control: Control, stacklevel: int) -> None:
    """One warning for all doubts; `stacklevel` counts from the caller."""
    if control.warnings:
        warnings.warn("\n".join(control.warnings), HoraeWarning, stacklevel=stacklevel + 1)
