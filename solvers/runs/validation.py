"""Runs a reduced model's sizes on the full series."""

from collections.abc import Iterator

import attrs
import numpy as np
import pandas as pd

from horae.common.arrays import Bools
from horae.components.nodes import Node
from horae.plugins.hooks import family
from horae.plugins.model import Model
from horae.solvers.problem.assembly import Problem, span_of
from horae.solvers.problem.verdict import judge
from horae.solvers.runs.fixed_sizes import with_sizes_of
from horae.solvers.runs.job import Job, Solved

_SHORTFALL, _SHEDDING = "validation_shortfall", "non_served_demand"
UNSERVED_COLUMNS = ["period", "node", "time", "shortfall", "priced"]
_COLUMNS = dict(zip(UNSERVED_COLUMNS, (int, str, int, float, bool), strict=True))
_COLUMNS |= {"energy": float}
# A shortfall costs this many times the dearest other choice, so that it is the last resort.
_LAST_RESORT = 1e3
# Less than this share of a node's peak demand is a solver's rounding.
_NEGLIGIBLE = 1e-5


@attrs.frozen(eq=False)
class Validation:
    """How a plan fared.

    Attributes:
        solved: The dispatch at fixed sizes.
        unserved: A row for each node and step that falls short: `UNSERVED_COLUMNS`, and its
            `energy`.
        cost: The plan's true cost; None unless it meets all demand that the model cannot shed.
    """

    solved: Solved
    unserved: pd.DataFrame
    cost: float | None


def validate(job: Job, reduced: Solved) -> Validation:
    """Dispatches the job's case with the sizes of `reduced`."""
    lenient = attrs.evolve(job, plugins=(*job.plugins, _shortfall))
    return outcome_of(
        lenient.solve(job.case, lambda problem: _priced(with_sizes_of(reduced, problem)))
    )


def outcome_of(solved: Solved) -> Validation:
    """What a solve on the full series says of its sizes."""
    nothing = pd.DataFrame(columns=list(_COLUMNS)).astype(_COLUMNS)
    if solved.verdict.x is None:
        return Validation(solved, nothing, None)
    tables = list(_unserved(solved))
    unserved = pd.concat(tables, ignore_index=True) if tables else nothing
    if not unserved["priced"].all():
        return Validation(solved, unserved, None)
    return Validation(solved, unserved, _true_cost(solved))


def _true_cost(solved: Solved) -> float | None:
    """The cost of the dispatch if the judge finds that it holds with no shortfall at all."""
    problem, verdict = solved.problem, solved.verdict
    short = _shortfall_columns(problem)
    if not short.any():
        return verdict.objective
    strict = problem.program.with_fixed(short, np.zeros(len(short)))
    return judge(strict, [verdict.as_proposal()], verdict.gap_asked).objective


def _shortfall_columns(problem: Problem) -> Bools:
    """Which of a dispatch's columns are demand that goes unserved though it must not."""
    short = np.zeros(len(problem.program.cost), dtype=bool)
    for block in problem.ledger.columns:
        short[span_of(block)] = block.name == _SHORTFALL
    return short


def _may_fall_short(node: Node) -> bool:
    sheds_all = min(sum(node.max_nsd), node.max_total_nsd) >= 1
    return bool(node.balanced and np.max(node.demand) > 0 and not sheds_all)


@family(_SHORTFALL, stage="variables")
def _shortfall(model: Model) -> None:
    for nodes in model.nodes(_may_fall_short):
        most = np.maximum(nodes.data("demand"), 0)
        model.add_to_balance(model.variable(_SHORTFALL, nodes, upper=most), nodes)


def _priced(problem: Problem) -> Problem:
    """Gives shortfalls their cost, which only the compiled problem can tell."""
    program = problem.program
    hours, short = np.ones(len(program.cost)), _shortfall_columns(problem)
    for block in problem.ledger.columns:
        if block.time:
            hours[span_of(block)] = np.tile(block.time.yearly_hours, len(block.ids))
    if not short.any():
        return problem
    free = program.lower < program.upper
    dearest = np.abs(program.cost / hours)[free].max()
    sunk = abs(program.cost[~free] @ program.lower[~free])
    per_mwh = max(dearest, sunk / (hours[short] @ program.upper[short])) or 1.0
    cost = np.where(short, _LAST_RESORT * per_mwh * hours, program.cost)
    return attrs.evolve(problem, program=attrs.evolve(program, cost=cost))


def _unserved(solved: Solved) -> Iterator[pd.DataFrame]:
    x = solved.verdict.x
    assert x is not None
    for block in solved.problem.ledger.columns:
        if block.name not in (_SHORTFALL, _SHEDDING) or (time := block.time) is None:
            continue
        period, priced = block.emitter.period, block.name == _SHEDDING
        rates = x[span_of(block)].reshape(-1, block.width)
        labels = time.index + 1 if isinstance(time.index, pd.RangeIndex) else time.index
        for node in solved.case.systems[period].nodes.values():
            rows = np.isin(block.ids, node.nsd_ids if priced else [node.id])
            rate = rates[rows].sum(axis=0)
            if len(steps := np.flatnonzero(rate > _NEGLIGIBLE * np.max(np.abs(node.demand)))):
                yield pd.DataFrame(
                    {
                        "period": period + 1,
                        "node": node.id,
                        "time": labels[steps],
                        "shortfall": rate[steps],
                        "priced": priced,
                        "energy": (rate * time.yearly_hours)[steps],
                    }
                )
