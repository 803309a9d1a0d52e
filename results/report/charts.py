"""The charts that a result has, by name."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from horae.common.errors import InputError, did_you_mean
from horae.results.report import (
    operation_charts,
    plan_charts,
    run_charts,
    scenario_charts,
    structure_charts,
)
from horae.results.report.drawing import Chart, unpacked
from horae.results.report.technologies import Technologies
from horae.results.result import Result

if TYPE_CHECKING:
    import plotly.graph_objects as go

_OF_PERIODS = {
    "capacity": plan_charts.capacity,
    "costs": plan_charts.costs,
    "dispatch": operation_charts.dispatch,
    "storage": operation_charts.storage,
    "prices": operation_charts.prices,
    "system": structure_charts.system,
    "calendar": structure_charts.calendar,
}
_OF_RECORDS = {
    "aggregation_error": run_charts.aggregation_error,
    "aggregation_path": run_charts.aggregation_path,
    "convergence": run_charts.convergence,
}


def chart_makers(result: Result) -> dict[str, Callable[[], Chart]]:
    """A function for each chart, in the report's order. A chart without views does not apply."""
    technologies = Technologies.of(result.periods)
    years: run_charts.Years = {period.number: period.name for period in result.periods}
    makers: dict[str, Callable[[], Chart]] = {"scenarios": partial(scenario_charts.costs, result)}
    for name, of_periods in _OF_PERIODS.items():
        makers[name] = partial(of_periods, result.periods, technologies)
        if result.scenarios and name != "capacity":
            draw = scenario_charts.expected if name == "costs" else scenario_charts.by_scenario
            makers[name] = partial(draw, of_periods, result, technologies)
    for name, of_record in _OF_RECORDS.items():
        makers[name] = partial(of_record, result.records.get(name), years)
    return makers


def plotly_figure(result: Result, name: str, period: str, tab: str) -> "go.Figure":
    """One view of a chart, as a `plotly.graph_objects.Figure`."""
    import plotly.graph_objects as go

    makers = chart_makers(result)
    if name not in makers:
        hint = did_you_mean(name, makers) or f" There are {', '.join(makers)}."
        raise InputError(f'there is no figure "{name}".{hint}')
    chart = makers[name]()
    views = {label: view for (year, label), view in chart.views.items() if year in ("", period)}
    if not views:
        raise InputError(f'this result has nothing to show in the figure "{name}".')
    if tab and tab not in views:
        others = f"; it has {', '.join(views)}" if any(views) else ""
        raise InputError(f'the figure "{name}" has no view "{tab}"{others}.')
    view = views[tab or next(iter(views))]
    traces = [{key: unpacked(value) for key, value in trace.items()} for trace in view["data"]]
    return go.Figure(traces, {**view["layout"], "template": "none"})
