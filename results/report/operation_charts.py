"""Charts of how the system runs: dispatch, storage levels and prices."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from horae.common.arrays import Floats
from horae.results.period import Block, PeriodResult
from horae.results.report.drawing import Attributes, Chart, Figure, axis, figure, packed, text
from horae.results.report.technologies import PALETTE, Technologies, largest
from horae.results.report.timeline import Line, Timeline, shortest_step
from horae.results.tables import balances
from horae.results.tables.formatting import number, rate_unit
from horae.results.tables.series import blocks_of, on_calendar, rows_of
from horae.timedata.grid import TimeData
from horae.timedata.resampling import boundaries

# At 5.3 bytes a number these budgets come to under 8 MB; plotly itself takes 5 MB.
_DISPATCH_POINTS = 1_100_000
_LEVEL_POINTS = 250_000
_PRICE_POINTS = 100_000
_LINES = 10
# For each name, the sum of its series on each grid.
Sums = dict[str, dict[TimeData, Floats]]
# For each node, its grid and its prices.
Curves = dict[str, tuple[TimeData, Floats]]


def commodities(period: PeriodResult) -> dict[str, str]:
    """Each commodity of a node, with its unit; those with demand and many flows come first."""
    parts = period.components
    nodes = parts[parts["kind"] == "node"]
    demanded = set(nodes["commodity"][nodes.index.isin(set(rows_of(period, "demand")))])
    uses = parts["commodity"].value_counts()
    units = dict(zip(nodes["commodity"], nodes["unit"], strict=True))
    ordered = sorted(units, key=lambda name: (name not in demanded, -uses[name]))
    return {name: units[name] for name in ordered}


def _add(sums: Sums, name: str, grid: TimeData, values: Floats) -> None:
    by_grid = sums.setdefault(name, {})
    by_grid[grid] = by_grid[grid] + values if grid in by_grid else values


def _merged(sums: Sums) -> Sums:
    """The largest series by name; the small ones are summed into one."""
    sizes = {
        name: sum(np.abs(values) @ grid.yearly_hours for grid, values in by_grid.items())
        for name, by_grid in sums.items()
    }
    merged: Sums = {}
    for name, shown in largest(pd.Series(sizes, dtype=float), _LINES).items():
        if sizes[name] > 1e-6:
            for grid, values in sums[name].items():
                _add(merged, shown, grid, values)
    return merged


def _peak(sums: Sums) -> float:
    peaks = (np.abs(values).max() for by_grid in sums.values() for values in by_grid.values())
    return float(max(peaks, default=0))


def _overview_days(period: PeriodResult) -> int:
    """Where typical weeks repeat, daily means would show that rhythm and hide the seasons."""
    grids = period.times.values()
    weeks = all(not grid.map.is_identity and grid.subperiod_hours.max() == 168 for grid in grids)
    return 7 if weeks else 1


def _on_calendars(parts: dict[TimeData, Floats]) -> dict[TimeData, Floats]:
    sums: Sums = {}
    for grid, values in parts.items():
        block = on_calendar(Block(("",), grid, values[None]))
        _add(sums, "", block.time, block.values[0])
    return sums[""]


def dispatch(periods: Sequence[PeriodResult], technologies: Technologies) -> Chart:
    """Who feeds and who draws on each commodity's nodes."""
    views = {}
    for period in periods:
        sums: dict[str, Sums] = {}
        carried = period.components["commodity"].to_dict()
        for exchange in balances.exchanges(period):
            by_name = sums.setdefault(carried[exchange.node], {})
            _add(by_name, technologies.name(exchange.party), exchange.time, exchange.rate)
        for commodity, unit in commodities(period).items():
            if lines := _stacked_lines(_merged(sums.get(commodity, {})), technologies):
                view = Timeline(lines, "Flow", rate_unit(unit), _overview_days(period))
                views[period.name, commodity] = view
    note = "Above zero is fed in and below zero drawn, summed over the commodity's nodes."
    return Chart("Dispatch", note, _figures(views, _DISPATCH_POINTS))


def _stacked_lines(sums: Sums, technologies: Technologies) -> list[Line]:
    calendars = {name: _on_calendars(parts) for name, parts in sums.items()}
    peak = _peak(calendars)
    demand = calendars.pop(balances.DEMAND, None)
    lines = []
    # The steadiest series lie next to the axis, where they do not inherit the others' swings.
    for name in sorted(calendars, key=lambda name: _variation(calendars[name].values())):
        for stack, side in (("in", np.maximum), ("out", np.minimum)):
            parts = {grid: side(values, 0) for grid, values in calendars[name].items()}
            if max(np.abs(values).max() for values in parts.values()) > 1e-5 * peak:
                lines.append(Line(name, technologies.colour(name), parts, stack))
    if demand:
        parts = {grid: -values for grid, values in demand.items()}
        lines.append(Line("demand", technologies.colour(balances.DEMAND), parts))
    return lines


def _variation(series: Iterable[Floats]) -> float:
    """The largest coefficient of variation."""
    return float(max(values.std() / (abs(values.mean()) + 1e-12) for values in series))


def storage(periods: Sequence[PeriodResult], technologies: Technologies) -> Chart:
    """True storage levels through the year."""
    views = {}
    for period in periods:
        parts = period.component_rows()
        sums: dict[tuple[str, str], Sums] = {}
        for block in blocks_of(period, "level", full=True):
            for name, values in zip(block.ids, block.values, strict=True):
                if part := parts.get(name):
                    by_name = sums.setdefault((part["commodity"], part["unit"]), {})
                    _add(by_name, technologies.name(part["asset"]), block.time, values)
        for (commodity, unit), by_name in sorted(sums.items(), key=lambda item: -_peak(item[1])):
            lines = [
                Line(name, technologies.colour(name), by_grid)
                for name, by_grid in _merged(by_name).items()
            ]
            if lines:
                view = Timeline(lines, "Level", unit, _overview_days(period), levels=True)
                views[period.name, commodity] = view
    return Chart("Storage levels", "What the stores hold.", _figures(views, _LEVEL_POINTS))


def _figures(
    views: dict[tuple[str, str], Timeline], most_points: int
) -> dict[tuple[str, str], Figure]:
    step = shortest_step(list(views.values()), most_points)
    return {key: view.figure(step) for key, view in views.items()}


def prices(periods: Sequence[PeriodResult], _: Technologies) -> Chart:
    """Price duration curves of the nodes with the most demand."""
    chosen = {}
    for period in periods:
        carried, curves = period.components["commodity"], rows_of(period, "price")
        demands = rows_of(period, "demand")
        demand = {node: rate @ grid.yearly_hours for node, (grid, rate) in demands.items()}
        for commodity, unit in commodities(period).items():
            nodes = [node for node in curves if carried.get(node) == commodity]
            nodes.sort(key=lambda node: -demand.get(node, 0))
            if nodes:
                shown = {node: curves[node] for node in nodes[:_LINES]}
                chosen[period.name, commodity] = shown, unit
    count = sum(len(curves) for curves, _ in chosen.values())
    # The curves share the budget, and each point takes two numbers.
    points = min(max(_PRICE_POINTS // (2 * count or 1), 20), 1000)
    views = {key: _duration_curves(curves, unit, points) for key, (curves, unit) in chosen.items()}
    note = f"The cost of one more unit, in each period's own money, at up to {_LINES} nodes."
    return Chart("Price duration", note, views, wide=False)


def _duration_curves(curves: Curves, unit: str, points: int) -> Figure:
    traces: list[Attributes] = []
    usual = highest = lowest = 0.0
    for colour, (node, (grid, values)) in zip(PALETTE, curves.items(), strict=False):
        order = np.argsort(-values, kind="stable")
        price, hours = values[order], boundaries(grid.yearly_hours[order])
        # A usual price is one that is reached in at least 2 % of the hours.
        usual = max(usual, price[np.searchsorted(hours[1:], 0.02 * hours[-1])])
        highest, lowest = max(highest, price[0]), min(lowest, price[-1])
        # The dearest steps are kept one by one, since a few of them often pay for the capacity.
        kept = np.r_[np.arange(points // 5), np.linspace(0, len(price) - 1, points * 4 // 5)]
        kept = np.unique(kept[kept < len(price)].astype(int))
        traces.append(
            {
                "type": "scatter",
                "mode": "lines",
                "name": text(node),
                "x": packed(np.append(hours[kept], hours[-1])),
                "y": packed(np.append(price[kept], price[-1])),
                "line": {"color": colour, "width": 2, "shape": "hv"},
                "hovertemplate": "%{y:,.4~r} at %{x:,.0f} h",
            }
        )
    yaxis = axis(f"Price (currency units/{text(unit)})", rangemode="tozero")
    notes: list[Attributes] = []
    if highest > 4 * usual > 0:
        yaxis["range"] = [lowest, 2 * usual]
        corner: Attributes = {"xref": "paper", "yref": "paper", "x": 1, "y": 1, "showarrow": False}
        notes.append({**corner, "text": f"Peaks reach {number(highest)}, above this view"})
    xaxis = axis("Time at or above this price (hours a year)")
    return figure(traces, 320, xaxis=xaxis, yaxis=yaxis, annotations=notes, showlegend=True)
