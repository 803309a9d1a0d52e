"""Reads a solved problem into the plain tables of a result."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from horae.common.arrays import Floats
from horae.components.case import Case
from horae.components.edges import Edge
from horae.components.system import System
from horae.plugins.builtin.retirement import sized_in
from horae.plugins.emission import Emission
from horae.plugins.ledger import Report, Rows
from horae.plugins.term import Term, evaluate
from horae.results.period import Block, PeriodResult
from horae.solvers.problem.assembly import Problem, span_of
from horae.solvers.problem.convex import value_at
from horae.solvers.problem.sharing import is_plugins
from horae.solvers.problem.verdict import Verdict
from horae.solvers.runs.component_table import component_table
from horae.solvers.runs.given.size_columns import labels_of
from horae.timedata.grid import TimeData
from horae.timedata.horizon import annuity_factor
from horae.timedata.resampling import misalignment, resample, step_ends
from horae.timedata.vocabulary import time_of

COST_COLUMNS = ["component_id", "category", "yearly", "optimised", "discounted", "undiscounted"]


def extract(
    case: Case, emission: Emission, problem: Problem, verdict: Verdict, period: int
) -> PeriodResult:
    """One planning period (from 0) of a verdict that has a solution."""
    assert verdict.x is not None
    # A problem without columns still evaluates its constants against one.
    x = verdict.x if len(verdict.x) else np.zeros(1)
    system, horizon = case.systems[period], case.horizon
    values = _planned(emission.planning[period], x)
    series: dict[str, list[Block]] = {}
    reported: dict[str, None] = {}
    for report in problem.ledger.reports:
        if report.period != period:
            continue
        if isinstance(report.subject, Rows):
            if verdict.duals is None:
                continue
            term = report.subject.term
            numbers = _prices(problem, report.subject, verdict.duals, horizon.yearly_weight(period))
        else:
            term, numbers = report.subject, evaluate(report.subject, x)
        if term.time:
            series.setdefault(report.name, []).extend(_on_own_grids(system, report, term, numbers))
        else:
            reported[report.name] = None
            found = [values[report.name]] if report.name in values else []
            merged = pd.concat([*found, _by_id(term.ids, numbers)])
            values[report.name] = merged[~merged.index.duplicated(keep="last")]
    # A later run may be given this plan, so plugins' sizes are kept even if no table shows them.
    for block in filter(is_plugins, problem.ledger.columns):
        if block.time is None and block.emitter.period == period and block.name not in series:
            own = _by_id(block.ids, x[span_of(block)].reshape(-1, block.width))
            merged = pd.concat([values[block.name], own]) if block.name in values else own
            values[block.name] = merged[~merged.index.duplicated()]
    if available := list(_available(system, values)):
        series["available"] = available
        series["curtailment"] = list(_unused(available, series.get("flow", [])))
    # A plugin's table of that name goes first.
    if "new_capacity" in values and "overnight_cost" not in values.keys() | series.keys():
        values["overnight_cost"] = _overnight(system, values, horizon.rates[period])
    costs = _costs(problem, x, period)
    return PeriodResult(
        number=period + 1,
        year=horizon.years[period],
        length=float(horizon.lengths[period]),
        objective=float(costs.pop("optimised").sum()),
        times=dict(system.time),
        components=component_table(system),
        series={name: tuple(blocks) for name, blocks in series.items()},
        values=values,
        costs=costs,
        yearly_weight=horizon.yearly_weight(period),
        reported=tuple(reported),
    )


def _planned(terms: dict[str, Term], x: Floats) -> dict[str, "pd.Series[float]"]:
    """The planning quantities. Those with the same ids, as all vintages have, share an index."""
    indices = {ids: pd.Index(list(ids)) for ids in {term.ids for term in terms.values()}}
    return {
        name: pd.Series(evaluate(term, x).ravel() + 0.0, indices[term.ids], copy=False)
        for name, term in terms.items()
    }


def _prices(problem: Problem, rows: Rows, duals: Floats, yearly_weight: float) -> Floats:
    """The rows' dual values in one year's undiscounted money, and for one hour of each step."""
    sign = 1 if rows.equality else -1
    hours = rows.term.time.yearly_hours if rows.term.time else 1.0
    # Adding 0 turns -0.0 into 0.0.
    return sign * problem.row_blocks[rows].spread(duals) / (hours * yearly_weight) + 0.0


def _by_id(ids: tuple[str, ...], numbers: Floats) -> "pd.Series[float]":
    return pd.Series(numbers.ravel() + 0.0, index=labels_of(ids, numbers.shape[1]))


def _on_own_grids(system: System, report: Report, term: Term, numbers: Floats) -> Iterator[Block]:
    source, groups = time_of(term), dict[TimeData, list[int]]()
    for row, name in enumerate(term.ids):
        part = system.edges.get(name) or system.storages.get(name)
        own = time_of(part) if part and not misalignment(source, time_of(part)) else source
        groups.setdefault(own, []).append(row)
    for own, rows in groups.items():
        values = numbers if len(groups) == 1 else numbers[rows]
        if report.sampling == "mean":
            values = resample(values.T, source, own).T
        elif own != source:
            ends = step_ends(source, own)
            values = values[:, ends if report.sampling == "end" else np.r_[0, ends[:-1] + 1]]
        yield Block(tuple(term.ids[row] for row in rows), own, values)


def _available(system: System, values: dict[str, "pd.Series[float]"]) -> Iterator[Block]:
    """What each source that follows the weather could have given."""
    groups: dict[TimeData, list[Edge]] = {}
    for asset in system.assets.values():
        if asset.transformation and len(asset.edges) == 1:
            (edge,) = asset.edges.values()
            varies = np.ndim(edge.availability) > 0 or type(asset).__name__ == "VRE"
            if varies and edge.has_capacity and edge.end in system.nodes:
                groups.setdefault(time_of(edge), []).append(edge)
    for time, edges in groups.items():
        ids = [edge.id for edge in edges]
        shares = np.array([np.broadcast_to(edge.availability, len(time)) for edge in edges])
        yield Block(tuple(ids), time, shares * values["capacity"][ids].to_numpy()[:, None])


def _unused(available: list[Block], flows: list[Block]) -> Iterator[Block]:
    rows = {name: (b.time, b.values[row]) for b in flows for row, name in enumerate(b.ids)}
    for block in available:
        used = [resample(rows[name][1], rows[name][0], block.time) for name in block.ids]
        yield Block(block.ids, block.time, np.maximum(block.values - used, 0))


def _overnight(
    system: System, values: dict[str, "pd.Series[float]"], discount_rate: float
) -> "pd.Series[float]":
    """What each part's new capacity costs up front. An annuity stands for what it pays off."""
    spent, built = {}, values.get("built", pd.Series(dtype=float)).to_dict()
    new = values["new_capacity"].to_dict()
    for name, part in sized_in(system).items():
        each = part.investment_cost or 0.0
        if not each and part.annualized_investment_cost and new.get(name):
            interest = discount_rate if part.wacc is None else part.wacc
            years = part.recovery_years
            each = part.annualized_investment_cost * float(annuity_factor(interest, years))
        spent[name] = each * new.get(name, 0.0) + part.build_cost * built.get(name, 0.0)
    return pd.Series(spent, dtype=float)


def _costs(problem: Problem, x: Floats, period: int) -> pd.DataFrame:
    rows = []
    for cost in (cost for cost in problem.ledger.costs if cost.emitter.period == period):
        linear = isinstance(cost.yearly, Term)
        yearly = evaluate(cost.yearly, x) if linear else value_at(cost.yearly, problem.ledger, x)
        amounts = yearly * np.hstack(
            [np.ones_like(yearly), cost.optimised, cost.discounted, cost.undiscounted]
        )
        rows += [(name, cost.category, *row) for name, row in zip(cost.ids, amounts, strict=True)]
    table = pd.DataFrame(rows, columns=COST_COLUMNS).astype(dict.fromkeys(COST_COLUMNS[2:], float))
    return table.groupby(COST_COLUMNS[:2], sort=False, as_index=False).sum()
