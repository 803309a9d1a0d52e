"""`Job`: builds, solves and reads out the problems of one run, or of one myopic period."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext

import attrs

from horae.common.progress import Stopped, phase
from horae.components.case import Case
from horae.plugins.emission import Emission, emit
from horae.plugins.hooks import Plugin
from horae.plugins.ledger import Ledger
from horae.plugins.registry import Registry
from horae.results.files.size_tables import NO_PLAN, GivenPlan
from horae.results.period import PeriodResult
from horae.results.result import Result
from horae.solvers.control import Control
from horae.solvers.diagnosis import diagnose
from horae.solvers.methods.choose import solve_problem
from horae.solvers.options import Options
from horae.solvers.problem.assembly import Problem, assemble
from horae.solvers.problem.sharing import Sharing, sharing_of
from horae.solvers.problem.verdict import Verdict
from horae.solvers.runs.both_ways import burning
from horae.solvers.runs.by_scenario import with_scenarios_of
from horae.solvers.runs.extraction import extract
from horae.solvers.runs.given.fixing import with_given_sizes
from horae.solvers.runs.given.operation import solve_operation
from horae.solvers.runs.joint import Joint, finished, joined
from horae.solvers.runs.problem_files import ProblemFiles
from horae.solvers.runs.rolling.roll import ROLLING, solve_rolling
from horae.solvers.runs.size import MemoryOutlook


@attrs.frozen(eq=False)
class Solved:
    """One problem and the end of its solve."""

    case: Case
    emission: Emission
    problem: Problem
    verdict: Verdict
    build_seconds: float
    solve_seconds: float


@attrs.frozen(eq=False)
class Job:
    """What all solves of a run share. `settled` is None unless the run is myopic.

    With a `plan`, every solve has its sizes and decides the operation alone.
    """

    case: Case
    plugins: tuple[Plugin, ...]
    options: Options
    control: Control
    settled: Sequence[PeriodResult] | None = None
    plan: GivenPlan | None = None
    files: ProblemFiles | None = None
    settled_scenarios: Mapping[str, Result] = attrs.field(factory=dict)

    @property
    def periods(self) -> list[int]:
        """The planning periods, from 0, that are to be decided."""
        return list(range(len(self.case.systems))) if self.settled is None else [len(self.settled)]

    def solve(self, case: Case, adjust: Callable[[Problem], Problem] | None = None) -> Solved:
        """Solves the job's case or a reduced copy; `adjust` may change the compiled problem."""
        started, outlook = self.control.elapsed, MemoryOutlook(case, self.periods, self.control)
        try:
            outlook.before_building()
            emission, problem = self.build(case)
            outlook.before_solving(problem)
        except Stopped as stop:
            nothing, verdict = Emission(Ledger(), {}), Verdict("stopped", "none", message=str(stop))
            spent = self.control.elapsed - started
            return Solved(case, nothing, assemble(nothing.ledger), verdict, spent, 0.0)
        plan = self.plan or (NO_PLAN if self.options.window else None)
        fixed = plan and with_given_sizes(
            plan, case, emission, problem, self._sharing(emission), self.control
        )
        problem = fixed.problem if fixed else problem
        problem = adjust(problem) if adjust else problem
        if self.files:
            myopic_period = None if self.settled is None else len(self.settled)
            self.files.offer(case, problem, myopic_period, self.control)
        built = self.control.elapsed
        options = self.options
        if options.method == "staged":
            options = attrs.evolve(options, method="auto")
        with phase("solving"):
            if plan and fixed and options.window:
                problem, verdict = solve_rolling(plan, case, fixed, options, self.control)
            elif fixed:
                fixed = attrs.evolve(fixed, problem=problem)
                problem, verdict = solve_operation(fixed, options, self.control)
            else:
                verdict = solve_problem(problem, options, self.control)
            if isinstance(emission, Joint):
                emission, verdict = finished(emission, problem, verdict, options, self.control)
        seconds = (built - started, self.control.elapsed - built)
        return Solved(case, emission, problem, verdict, *seconds)

    def _sharing(self, emission: Emission) -> Sharing:
        if isinstance(emission, Joint):
            return emission.sharing
        sharing = sharing_of([emission.ledger], self.options.shared_variables)
        sharing.tell(self.control.note, self.control.warn)
        return sharing

    def build(self, case: Case) -> tuple[Emission, Problem]:
        """The problem of the job's periods. Raises `Stopped` if the run ends first."""
        with self.control.stoppable("building"):
            registry = Registry(self.plugins, macro_equations=case.macro_equations)
            plans = None if self.settled is None else [period.values for period in self.settled]
            emission: Emission
            if case.scenarios:
                so_far = None if plans is None else self.settled_scenarios
                emission = joined(case, registry, self.options, self.control, so_far)
            else:
                emission = emit(case, registry, settled=plans)
            problem = assemble(emission.ledger)
        return emission, problem

    def result(self, solved: Solved) -> Result:
        """The tables of a solve, or the reason why there are none."""
        case, problem = solved.case, solved.problem
        info = {
            "method": solved.verdict.method,
            "solver": solved.verdict.solver,
            "rows": problem.program.matrix.shape[0],
            "columns": problem.program.matrix.shape[1],
            "build_seconds": solved.build_seconds,
            "solve_seconds": solved.solve_seconds,
        }
        has_a_cause = solved.verdict.status in ("infeasible", "unbounded")
        with phase("looking for the cause") if has_a_cause else nullcontext():
            verdict = solved.verdict
            if verdict.method != ROLLING:
                verdict = diagnose(case, problem, verdict, self.control)
        if verdict.x is None:
            return Result(status=verdict.status, message=verdict.message, info=info)
        emission = solved.emission
        result = Result(
            status=verdict.status,
            objective=verdict.objective,
            lower_bound=verdict.bound,
            upper_bound=verdict.objective,
            message=verdict.message,
            info={**info, "money_scale": verdict.money, "gap_asked": verdict.gap_asked},
            records={} if verdict.convergence is None else {"convergence": verdict.convergence},
        )
        with phase("reading the solution"):
            if isinstance(emission, Joint):
                return with_scenarios_of(result, emission, problem, verdict, self.control)
            for sentence in burning(case, problem, verdict.x):
                self.control.warn(sentence)
            periods = tuple(extract(case, emission, problem, verdict, p) for p in emission.planning)
        return attrs.evolve(result, periods=periods)
