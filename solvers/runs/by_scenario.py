"""Reads a joint solve into a result for each scenario, and one for the whole."""

from collections.abc import Iterator

import attrs
import numpy as np
import pandas as pd

from horae.results.result import Result
from horae.results.tables.expectation import expected_period
from horae.solvers.control import Control
from horae.solvers.problem.assembly import Problem
from horae.solvers.problem.verdict import Verdict
from horae.solvers.runs.both_ways import burning
from horae.solvers.runs.extraction import extract
from horae.solvers.runs.joint import Joint, row_numbers


def with_scenarios_of(
    whole: Result, joint: Joint, problem: Problem, verdict: Verdict, control: Control
) -> Result:
    """The whole, which has its status and bounds, with its scenarios and their expected figures."""
    results = dict(_results(joint, problem, verdict, control))
    risk, costs = joint.risk, np.array([result.objective for result in results.values()], float)
    by_period = zip(*(result.periods for result in results.values()), strict=True)
    table = pd.DataFrame(
        {
            "scenario": list(results),
            "probability": risk.probabilities,
            "weight": np.nan if joint.weights is None else joint.weights,
            "cost": costs,
        }
    )
    figures = {"expected_cost": float(risk.probabilities @ costs)}
    if risk.weight:
        figures |= {"cvar": risk.cvar(costs), "cvar_weight": risk.weight, "cvar_level": risk.level}
    return attrs.evolve(
        whole,
        periods=tuple(expected_period(periods, risk.probabilities) for periods in by_period),
        scenarios=results,
        info={**whole.info, "risk": figures},
        records={**whole.records, "scenarios": table},
    )


def _results(
    joint: Joint, problem: Problem, verdict: Verdict, control: Control
) -> Iterator[tuple[str, Result]]:
    assert verdict.x is not None and joint.priced is not None
    for future, layer, priced in zip(joint.futures, joint.stack.layers, joint.priced, strict=True):
        case, emission = future.case, layer.emission
        own = attrs.evolve(problem, ledger=emission.ledger)
        found = attrs.evolve(verdict, duals=joint.duals if priced else None)
        periods = tuple(extract(case, emission, own, found, period) for period in emission.planning)
        program = problem.program.part(row_numbers(problem, emission.ledger.rows), slice(None))
        *sentences, advice = burning(case, attrs.evolve(own, program=program), verdict.x) or [""]
        for sentence in sentences:
            control.warn(f'In the scenario "{future.name}", {sentence}')
        if advice:
            control.warn(advice)
        cost = sum(period.objective for period in periods)
        yield (
            future.name,
            Result(
                status="feasible",
                objective=cost,
                upper_bound=cost,
                message=f'This is the scenario "{future.name}" under the plan that all scenarios '
                "share. A plan made for it alone may cost less.",
                periods=periods,
                info={
                    "scenario": future.name,
                    "probability": future.probability,
                    "changes": list(case.changes),
                },
            ),
        )


def with_earlier_periods(whole: Result, earlier: Result, step: Result) -> Result:
    """A myopic run so far, with each scenario's periods and figures added up as the whole's are."""
    if not step.scenarios:
        return whole
    scenarios = {}
    for name, late in step.scenarios.items():
        early = earlier.scenarios[name]
        periods, bounds = early.periods + late.periods, (early.upper_bound, late.upper_bound)
        scenarios[name] = attrs.evolve(
            late,
            objective=sum(period.objective for period in periods),
            upper_bound=None if None in bounds else sum(filter(None, bounds)),
            periods=periods,
        )
    # A scenario's weight differs from period to period.
    table = step.records["scenarios"].assign(weight=np.nan)
    table["cost"] = [one.objective for one in scenarios.values()]
    if "true_cost" in table:
        table["true_cost"] = np.array([one.upper_bound for one in scenarios.values()], float)
    risk = dict(step.info["risk"])
    for name in risk.keys() & {"expected_cost", "cvar"}:
        risk[name] += earlier.info["risk"][name]
    info, records = {**whole.info, "risk": risk}, {**whole.records, "scenarios": table}
    return attrs.evolve(whole, scenarios=scenarios, info=info, records=records)
