"""Solves a reduced model, and finds out what its plan is worth on the full series."""

from collections.abc import Mapping

import attrs
import numpy as np

from horae.aggregation.reduction import Reducer, Reduction, check_names, gathered
from horae.common.errors import InputError
from horae.components.case import Case
from horae.results.result import Result
from horae.solvers.diagnosis import diagnose
from horae.solvers.runs.job import Job, Solved
from horae.solvers.runs.validation import UNSERVED_COLUMNS, Validation, shedding_cost, validate

# Refining goes on while unforeseen shedding costs more than this share of the objective.
_TOLERATED_SHEDDING = 0.005
_FIRST_ADDED = 3


@attrs.frozen(eq=False)
class _Round:
    reduction: Reduction
    solved: Solved
    validation: Validation | None

    @property
    def true_cost(self) -> float:
        cost = self.validation.cost if self.validation else None
        return np.inf if cost is None else cost


def solve_reduced(job: Job) -> Result:
    """The reduced model's plan. Its objective bounds nothing; a validated cost does."""
    case, options, control = job.case, job.options, job.control
    if options.validate and job.settled is not None and case.horizon.continuous:
        raise InputError(
            "a myopic run on a continuous horizon cannot be validated: each period would open "
            "with the reduced model's storage levels. Use perfect foresight."
        )
    started = control.elapsed
    check_names(case, options.resolution)
    reducers = {period: Reducer(case, period, options.resolution) for period in job.periods}
    seconds = {"aggregation_seconds": 0.0}
    if options.validate:
        seconds["validation_seconds"] = 0.0
    best = None
    while True:
        reduction = gathered(case, reducers)
        seconds["aggregation_seconds"] += control.elapsed - started
        control.note(f"Reduced to {reduction.description}.")
        latest = _Round(reduction, job.solve(reduction.case), None)
        if options.validate and latest.solved.verdict.x is not None:
            started = control.elapsed
            latest = attrs.evolve(latest, validation=validate(job, latest.solved))
            seconds["validation_seconds"] += control.elapsed - started
        ended = latest.solved.verdict.status != "stopped"
        if best is None or (ended and latest.true_cost <= best.true_cost):
            best = latest
        started = control.elapsed
        if options.validate != "refine" or control.should_stop or not _refine(latest, reducers):
            result = _result(job, best)
            return attrs.evolve(result, info={**result.info, **seconds})


def _refine(latest: _Round, reducers: Mapping[int, Reducer]) -> bool:
    """Has the reducers keep the periods that failed; False if there is nothing to add."""
    validation, objective = latest.validation, latest.solved.verdict.objective
    if validation is None or objective is None or validation.solved.verdict.status == "stopped":
        return False
    failures = validation.unserved
    if validation.cost is None:
        failures = failures[~failures["priced"]]
    else:
        unforeseen = failures["cost"].sum() - shedding_cost(latest.solved)
        if unforeseen <= _TOLERATED_SHEDDING * abs(objective):
            return False
    added = False
    for period, reducer in reducers.items():
        own = failures[failures["period"] == period + 1]
        if own.empty and not failures.empty:
            continue
        costs = own.groupby("calendar_period")["cost"].sum().sort_values(ascending=False)
        failed = [number for number in costs.index if number not in reducer.kept]
        # A kept period that fails is fed by a store, which other periods filled too little.
        # Doubling what is kept reaches the full series in a few rounds, if it comes to that.
        candidates = failed or reducer.worst_followed()
        if chosen := candidates[: max(len(reducer.kept), _FIRST_ADDED)]:
            reducer.keep(chosen)
            added = True
    return added


def _result(job: Job, best: _Round) -> Result:
    result, reduction = job.result(best.solved), best.reduction
    status, message = result.status, result.message
    if result.status in ("infeasible", "unbounded"):
        advice = _advice_for_m2(reduction.case, message) if result.status == "infeasible" else ""
        message += f"\n  This is the reduced model ({reduction.description}). "
        message += advice or "The full one may differ."
    records = {**result.records, "aggregation_error": reduction.error}
    if reduction.path is not None:
        records["aggregation_path"] = reduction.path
    if best.validation:
        finding = _finding(job, best.validation)
        job.control.note(finding)
        if best.validation.cost is None:
            status, message = "feasible", f"This plan holds in the reduced model only. {finding}"
        if best.validation.solved.verdict.x is not None:
            records["unserved"] = best.validation.unserved[UNSERVED_COLUMNS]
    return attrs.evolve(
        result,
        status=status,
        lower_bound=None,
        upper_bound=best.validation.cost if best.validation else None,
        message=message,
        info={**result.info, "aggregation": reduction.description},
        records=records,
    )


def _finding(job: Job, validation: Validation) -> str:
    solved = validation.solved
    start = "On the full series"
    if job.settled is not None:
        start += f" of {job.case.horizon.years[len(job.settled)]:g}"
    if solved.verdict.x is None:
        reason = diagnose(job.case, solved.problem, solved.verdict, job.control).message
        return f"{start} these sizes have no known cost. {reason}"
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
