"""Reduces each scenario to its own typical periods, and runs their plan on the full series."""

import attrs
import numpy as np
import pandas as pd

from horae.aggregation.reduction import Reducer, Reduction, check_names, gathered
from horae.common.errors import InputError
from horae.components.case import Case
from horae.components.futures import futures_of, with_futures
from horae.components.scenarios import in_scenario
from horae.results.result import Result
from horae.solvers.problem.assembly import Problem
from horae.solvers.problem.stacking import decisions_of
from horae.solvers.runs.given.operation import forgiving
from horae.solvers.runs.job import Job, Solved
from horae.solvers.runs.joint import Joint
from horae.solvers.runs.validation import UNSERVED_COLUMNS, Validation, outcome_of


def reduced(job: Job) -> tuple[Reduction, list[str]]:
    """The job's case, or each of its scenarios, reduced; and what is lost, in sentences."""
    if not job.case.scenarios:
        return _reduced(job.case, job)
    futures, errors, descriptions, doubts = [], [], dict[str, None](), []
    for future in futures_of(job.case):
        try:
            own, lost = _reduced(future.case, job)
        except InputError as error:
            raise in_scenario(future.name, error) from None
        futures.append(attrs.evolve(future, case=own.case))
        errors.append(own.error.assign(scenario=future.name))
        descriptions[own.description] = None
        doubts += [f'In the scenario "{future.name}": {doubt}' for doubt in lost]
    case, error_table = with_futures(job.case, futures), pd.concat(errors, ignore_index=True)
    description = f"{' or '.join(descriptions)} for each scenario"
    return Reduction(case, description, error_table, None), doubts


def _reduced(case: Case, job: Job) -> tuple[Reduction, list[str]]:
    check_names(case, job.options.resolution)
    reducers = {period: Reducer(case, period, job.options.resolution) for period in job.periods}
    doubts = [doubt for reducer in reducers.values() for doubt in reducer.doubts()]
    return gathered(case, reducers), doubts


def validated(job: Job, planned: Solved) -> Validation:
    """Operates every scenario's full series with all that `planned` has decided for them."""
    x = planned.verdict.x
    assert x is not None
    decided = decisions_of(planned.problem.ledger)

    def with_plan(problem: Problem) -> Problem:
        program, values = problem.program, np.full(len(problem.program.cost), np.nan)
        for decision, span in decisions_of(problem.ledger).items():
            known = x[decided.get(decision, slice(0))]
            if len(known) != len(values[span]):
                raise InputError(
                    f'the shared variable "{decision[2]}" is not the same on the full series, so '
                    "the plan cannot be validated. If it is operation, say so in shared_variables."
                )
            values[span] = known
        fixed = ~np.isnan(values)
        held = program.with_fixed(fixed, program.within_bounds(np.nan_to_num(values)))
        return attrs.evolve(problem, program=forgiving(held, fixed))

    solved = job.solve(job.case, with_plan)
    joint, tables = solved.emission, []
    assert isinstance(joint, Joint)
    for future, layer in zip(joint.futures, joint.stack.layers, strict=True):
        own = attrs.evolve(solved.problem, ledger=layer.emission.ledger)
        unserved = outcome_of(attrs.evolve(solved, case=future.case, problem=own)).unserved
        expected = future.probability * unserved["energy"]
        tables.append(unserved.assign(scenario=future.name, energy=expected))
    filled = [table for table in tables if len(table)] or tables[:1]
    return Validation(solved, pd.concat(filled, ignore_index=True), solved.verdict.objective)


def with_true_costs(result: Result, validation: Validation) -> Result:
    """The result with what each scenario costs, and leaves unserved, on the full series."""
    solved = validation.solved
    if not isinstance(solved.emission, Joint) or solved.verdict.x is None:
        return result
    costs = solved.emission.costs(solved.verdict.x)
    scenarios = {
        name: attrs.evolve(one, upper_bound=float(cost))
        for (name, one), cost in zip(result.scenarios.items(), costs, strict=True)
    }
    records = {
        "scenarios": result.records["scenarios"].assign(true_cost=costs),
        "unserved": validation.unserved[["scenario", *UNSERVED_COLUMNS]],
    }
    return attrs.evolve(result, scenarios=scenarios, records={**result.records, **records})
