"""Charts of a plan under several scenarios."""

from collections.abc import Callable, Sequence

import attrs

from horae.results.period import PeriodResult
from horae.results.report.drawing import (
    MUTED,
    Attributes,
    Chart,
    axis,
    figure,
    in_thousands,
    names_axis,
    text,
)
from horae.results.report.technologies import PALETTE, Technologies
from horae.results.result import Result
from horae.results.tables.accounts import FIXED_COSTS

# Each scenario's series add to the size of the page.
_OPERATIONS_SHOWN = 4
_BARS = 40


def costs(result: Result) -> Chart:
    """Each scenario's cost, in capital and running costs, beside the expected cost."""
    note = "What the one plan costs in each, with its probability. The line is the expected cost."
    if not result.scenarios:
        return Chart("Scenarios", note, {})
    table = result.records["scenarios"].nlargest(_BARS, "cost")
    if len(table) < len(result.scenarios):
        note += f" These are the dearest {_BARS} of {len(result.scenarios)}."
    size, word = in_thousands(table["cost"].abs().max())
    rows = [result.scenarios[name].costs for name in table["scenario"]]
    is_fixed = [one["category"].isin(FIXED_COSTS) for one in rows]
    parts = {
        "capital and upkeep": [
            one["discounted"][at] for one, at in zip(rows, is_fixed, strict=True)
        ],
        "running": [one["discounted"][~at] for one, at in zip(rows, is_fixed, strict=True)],
    }
    traces: list[Attributes] = [
        {
            "type": "bar",
            "orientation": "h",
            "name": name,
            "x": [float(one.sum()) / size for one in amounts],
            "y": list(range(len(table))),
            "customdata": list(map(text, table["scenario"])),
            "hovertemplate": "%{customdata}: %{x:,.4~r}",
            "marker": {"color": colour},
        }
        for (name, amounts), colour in zip(parts.items(), PALETTE, strict=False)
    ]
    mean = float(result.costs["discounted"].sum()) / size
    line: Attributes = {"type": "line", "x0": mean, "x1": mean, "yref": "paper", "y0": 0, "y1": 1}
    labels = [f"{row.scenario} ({row.probability:.3g})" for row in table.itertuples()]
    drawn = figure(
        traces,
        130 + 26 * len(table),
        barmode="relative",
        xaxis=axis(f"Cost ({word}currency units)"),
        yaxis=names_axis(labels, range=[len(table) - 0.5, -0.5]),
        shapes=[{**line, "line": {"color": MUTED, "dash": "dash"}}],
        legend={"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "traceorder": "normal"},
    )
    return Chart("Scenarios", note, {("", ""): drawn})


def expected(
    draw: Callable[[Sequence[PeriodResult], Technologies], Chart],
    result: Result,
    technologies: Technologies,
) -> Chart:
    """A chart of the whole's yearly figures, which says that they are expected values."""
    chart = draw(result.periods, technologies)
    note = f"The scenarios' mean, by their probabilities. {chart.note}"
    return attrs.evolve(chart, title=f"Expected {chart.title.lower()}", note=note)


def by_scenario(
    draw: Callable[[Sequence[PeriodResult], Technologies], Chart],
    result: Result,
    technologies: Technologies,
) -> Chart:
    """A chart of operation, with its tabs once for each of a few scenarios."""
    charts = {name: draw(result.scenarios[name].periods, technologies) for name in _shown(result)}
    views = {
        (period, f"{name}: {tab}" if tab else name): view
        for name, chart in charts.items()
        for (period, tab), view in chart.views.items()
    }
    first = next(iter(charts.values()))
    more = " `horae report` draws any other scenario from its folder."
    note = first.note + (more if len(charts) < len(result.scenarios) else "")
    return attrs.evolve(first, note=note, views=views)


def _shown(result: Result) -> list[str]:
    """The dearest scenario, the cheapest, and then the most likely ones, in their own order."""
    table = result.records["scenarios"].set_index("scenario")
    likely = table["probability"].sort_values(ascending=False, kind="stable").index
    ranked = dict.fromkeys([table["cost"].idxmax(), table["cost"].idxmin(), *likely])
    chosen = list(ranked)[:_OPERATIONS_SHOWN]
    return [name for name in result.scenarios if name in chosen]
