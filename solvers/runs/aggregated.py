"""Solves a reduced model, and finds out what its plan is worth on the full series."""

import attrs
import numpy as np

from horae.aggregation.reduction import Reducer, Reduction, check_names, gathered
from horae.common.errors import InputError
from horae.common.progress import phase
from horae.components.case import Case
from horae.results.gap import relative_gap
from horae.results.result import Result
from horae.results.tables.formatting import percent
from horae.solvers.diagnosis import diagnose
from horae.solvers.runs import reduced_scenarios
from horae.solvers.runs.job import Job, Solved
from horae.solvers.runs.refinement import Refiner
from horae.solvers.runs.validation import UNSERVED_COLUMNS, Validation, outcome_of, validate

# How far a true cost may lie from its estimate if no gap is given, and at least: two solves of one
# problem agree no better.
_TOLERANCE, _LEAST_TOLERANCE = 0.005, 1e-5
_NO_BOUND = (
    "The plan holds and costs what was estimated, but it is optimal for the reduced model only: "
    "a far cheaper one may exist. For a proved distance, give a gap and no reduction."
)


@attrs.frozen(eq=False)
class _Round:
    reduction: Reduction
    solved: Solved
    validation: Validation | None
    doubts: list[str]
    is_full: bool

    @property
    def true_cost(self) -> float:
        cost = self.validation.cost if self.validation else None
        return np.inf if cost is None else cost

    @property
    def miss(self) -> float:
        """How far the true cost lies from the estimate, as a share."""
        verdict = self.solved.verdict
        if verdict.objective is None or self.true_cost == np.inf:
            return np.inf
        return relative_gap(verdict.objective, self.true_cost, verdict.money)


def solve_reduced(job: Job) -> Result:
    """The reduced model's plan. Its objective bounds nothing; a validated cost does."""
    case, options, control = job.case, job.options, job.control
    if options.validate and job.settled is not None and case.horizon.continuous:
        raise InputError(
            "a myopic run on a continuous horizon cannot be validated: each period would open "
            "with the reduced model's storage levels. Use perfect foresight."
        )
    if case.scenarios:
        return _solve_scenarios(job)
    started = control.elapsed
    check_names(case, options.resolution)
    with phase("aggregating"):
        reducers = {period: Reducer(case, period, options.resolution) for period in job.periods}
    seconds = {"aggregation_seconds": 0.0}
    if options.validate:
        seconds["validation_seconds"] = 0.0
    refiner, best = Refiner(reducers, options.resolution.aggregation.period_hours), None
    while True:
        with phase("aggregating"):
            reduction = gathered(case, reducers)
            doubts = [doubt for reducer in reducers.values() for doubt in reducer.doubts()]
        seconds["aggregation_seconds"] += control.elapsed - started
        control.note(f"Reduced to {reduction.description}.")
        is_full = all(reducer.is_full for reducer in reducers.values())
        latest = _Round(reduction, job.solve(reduction.case), None, doubts, is_full)
        if options.validate and latest.solved.verdict.x is not None:
            started = control.elapsed
            with phase("validating"):
                validation = outcome_of(latest.solved) if is_full else validate(job, latest.solved)
            latest = attrs.evolve(latest, validation=validation)
            seconds["validation_seconds"] += control.elapsed - started
        is_confirmed = latest.miss <= _tolerance(job) and not _is_beaten(job, latest, best)
        if best is None or _replaces(latest, best, is_confirmed=is_confirmed):
            best = latest
        started = control.elapsed
        if is_confirmed or is_full or not _refined(job, refiner, latest):
            result = _result(job, best)
            return attrs.evolve(result, info={**result.info, **seconds})


def _solve_scenarios(job: Job) -> Result:
    reduction, doubts = reduced_scenarios.reduced(job)
    job.control.note(f"Reduced to {reduction.description}.")
    solved, validation = job.solve(reduction.case), None
    if job.options.validate and solved.verdict.x is not None:
        validation = reduced_scenarios.validated(job, solved)
    result = _result(job, _Round(reduction, solved, validation, doubts, is_full=False))
    estimates = {name: attrs.evolve(s, upper_bound=None) for name, s in result.scenarios.items()}
    result = attrs.evolve(result, scenarios=estimates)
    return reduced_scenarios.with_true_costs(result, validation) if validation else result


def _tolerance(job: Job) -> float:
    gap = job.options.gap
    return _TOLERANCE if gap is None else max(gap, _LEAST_TOLERANCE)


def _is_beaten(job: Job, latest: _Round, best: _Round | None) -> bool:
    """Whether an earlier plan is cheaper by more than the tolerance, which disproves this one."""
    if best is None or best.true_cost >= latest.true_cost:
        return False
    money = latest.solved.verdict.money
    return relative_gap(best.true_cost, latest.true_cost, money) > _tolerance(job)


def _replaces(latest: _Round, best: _Round, *, is_confirmed: bool) -> bool:
    """A solve that was cut short counts only if its plan is the cheapest."""
    verdict = latest.solved.verdict
    if verdict.is_final and (is_confirmed or latest.is_full):
        return True
    return verdict.status != "stopped" and latest.true_cost <= best.true_cost


def _refined(job: Job, refiner: Refiner, latest: _Round) -> bool:
    """Readies another round, if one is wanted and there is time for it."""
    validation = latest.validation
    if job.options.validate != "refine" or job.control.should_stop:
        return False
    if latest.solved.verdict.status in ("infeasible", "unbounded"):
        # The reduction itself may be the cause, and without a plan no period can be blamed.
        refiner.give_up_reducing()
        return True
    if validation is None or validation.solved.verdict.status == "stopped":
        return False
    refiner.learn(latest.solved, validation)
    return True


def _result(job: Job, best: _Round) -> Result:
    result, reduction = job.result(best.solved), best.reduction
    status, message = result.status, result.message
    if result.status in ("infeasible", "unbounded") and not best.is_full:
        advice = _advice_for_m2(reduction.case, message) if result.status == "infeasible" else ""
        message += f"\n  This is the reduced model ({reduction.description}). "
        message += advice or "The full one may differ."
    records = {**result.records, "aggregation_error": reduction.error}
    if reduction.path is not None:
        records["aggregation_path"] = reduction.path
    for doubt in best.doubts:
        job.control.warn(doubt)
    info = {**result.info, "aggregation": reduction.description}
    if best.validation:
        info["validation"] = _outcome(job, best.validation)
        finding = _finding(job, best.validation)
        job.control.note(finding)
        is_confirmed = best.miss <= _tolerance(job)
        if info["validation"] == "stopped":
            status, message = "feasible", f"This plan is not validated. {finding}"
        elif info["validation"] == "failed":
            status, message = "feasible", f"This plan holds in the reduced model only. {finding}"
        elif not is_confirmed:
            status, message = "feasible", _misjudged(best)
        elif not best.is_full:
            job.control.note(_NO_BOUND)
        if not is_confirmed and job.options.validate == "refine" and job.control.should_stop:
            message += f" Refining stopped: {job.control.stop_reason}."
        if best.validation.solved.verdict.x is not None:
            records["unserved"] = best.validation.unserved[UNSERVED_COLUMNS]
    return attrs.evolve(
        result,
        status=status,
        lower_bound=None,
        upper_bound=best.validation.cost if best.validation else None,
        message=message,
        info=info,
        records=records,
    )


def _outcome(job: Job, validation: Validation) -> str:
    if validation.cost is not None:
        return "held"
    verdict = validation.solved.verdict
    # A dispatch that was cut short may leave demand unserved that the plan could meet.
    is_limited = job.control.should_stop or job.options.max_iterations is not None
    was_cut_short = verdict.status == "feasible" and is_limited
    return "stopped" if verdict.status == "stopped" or was_cut_short else "failed"


def _misjudged(best: _Round) -> str:
    estimate = best.solved.verdict.objective
    assert estimate is not None
    side = "above" if best.true_cost > estimate else "below"
    distance = percent(best.miss) if best.miss < np.inf else "far"
    return (
        f"This plan holds on the full series, but its true cost of {best.true_cost:.7g} is "
        f"{distance} {side} the estimate of {estimate:.7g}, so a better plan may exist."
    )


def _finding(job: Job, validation: Validation) -> str:
    solved = validation.solved
    start = "On the full series"
    if job.settled is not None:
        start += f" of {job.case.horizon.years[len(job.settled)]:g}"
    if solved.verdict.x is None:
        reason = diagnose(job.case, solved.problem, solved.verdict, job.control).message
        return f"{start} these sizes have no known cost. {reason}"
    if _outcome(job, validation) == "stopped":
        return f"{start} the dispatch stopped before it met all demand."
    if solved.verdict.status != "optimal":
        start += ", with a dispatch that is not proved optimal,"
    unserved = validation.unserved
    if validation.cost is None:
        unserved = unserved[~unserved["priced"]]
    energy = unserved.groupby("node")["energy"].sum().nlargest(3)
    listed = ", ".join(f'{amount:.6g} at "{node}"' for node, amount in energy.items())
    if validation.cost is None and not listed:
        return f"{start} the plan misses a balance by a hair, so it has no proved cost."
    if validation.cost is None:
        return f"{start} the plan fails. Demand that it cannot meet: {listed}."
    shed = f", with non-served demand of {listed}" if listed else ""
    return f"{start} the plan costs {validation.cost:.7g}{shed}."


def _advice_for_m2(case: Case, diagnosis: str) -> str:
    """Names the balances that typical periods cannot follow; empty under M1."""
    tied = {
        (node, asset.id): system.nodes[node]
        for system in case.systems
        for asset in system.assets.values()
        for edge in asset.edges.values()
        for node in map(str, (edge.end, edge.start))
        if asset.time and node in system.nodes and system.nodes[node].balanced
    }
    named = {key: node for key, node in tied.items() if f'"{node.id}"' in diagnosis}
    tied = named or {key: node for key, node in tied.items() if np.ndim(node.demand)} or tied
    if not tied:
        return ""
    carriers = dict.fromkeys(f'{node.commodity} at "{node.id}"' for node in tied.values())
    assets = dict.fromkeys(f'"{asset}"' for _, asset in tied)
    return (
        f"M2 balances {', '.join(carriers)} in every step, while the flows of {', '.join(assets)} "
        "repeat with the typical periods. Leave one of them out of typical_assets, give the node "
        "a store, a supply or a price_nsd, or use M1."
    )
