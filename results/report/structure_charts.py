"""Charts of how the model is made: its graph and its calendar."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from horae.common.json_values import JsonLike
from horae.results.period import PeriodResult
from horae.results.report.drawing import (
    INK,
    MUTED,
    Attributes,
    Chart,
    Figure,
    axis,
    figure,
    names_axis,
    text,
)
from horae.results.report.technologies import PALETTE, REST, Technologies, shade
from horae.results.tables import balances
from horae.results.tables.formatting import number
from horae.timedata.grid import TimeData

_MOST_NODES = 14
_MOST_ROWS = 70
# The most that fit into half the page's width.
_NARROW_NODES, _NARROW_ROWS = 6, 15
_MOST_LABELLED_CELLS = 60
_MOST_CELLS = 4000


def system(periods: Sequence[PeriodResult], technologies: Technologies) -> Chart:
    """The graph as a reference energy system: a line for each node, a row for each technology."""
    views, any_large = {}, False
    for period in periods:
        balance = balances.energy_balance(period).reset_index()
        if not balance.empty:
            views[period.name, ""], is_large = _graph(balance, technologies)
            any_large |= is_large
    note = "Each row joins the nodes or commodities that it uses. Faint marks carry no flow."
    return Chart("System", note, views, wide=any_large)


def _graph(table: pd.DataFrame, technologies: Technologies) -> tuple[Figure, bool]:
    """The figure of an energy balance, and whether it needs the page's whole width."""
    bus = "node" if table["node"].nunique() <= _MOST_NODES else "commodity"
    table["row"] = table["asset"].map(technologies.name)
    common = table["row"].value_counts().index[:_MOST_ROWS]
    table["row"] = table["row"].where(table["row"].isin(common), REST)
    buses = list(table.groupby(bus)["row"].nunique().sort_values(ascending=False).index)
    table["x"] = table[bus].map({name: place for place, name in enumerate(buses)})
    links = table.groupby(["row", "x", "unit"], as_index=False)[["inflow", "outflow"]].sum()
    spans = links.groupby("row")["x"].agg(["min", "max"])
    # Rows that are no technology, such as demand, come last and join nothing.
    spans = spans.assign(apart=~spans.index.isin(set(technologies.names.values())))
    rows = list(spans.sort_values(["apart", "min", "max"], kind="stable").index)
    links["y"] = links["row"].map({name: place for place, name in enumerate(rows)})
    traces: list[Attributes] = [
        {
            "type": "scatter",
            "mode": "lines",
            "x": [int(spans.loc[row, "min"]), int(spans.loc[row, "max"])],
            "y": [place, place],
            "line": {"color": technologies.colour(row), "width": 2},
            "showlegend": False,
            "hoverinfo": "skip",
        }
        for place, row in enumerate(rows)
        if not spans.loc[row, "apart"]
    ]
    # A flow counts if it is more than rounding noise beside the largest at its node.
    floor = 1e-7 * links.groupby("x")[["inflow", "outflow"]].transform("max").max(axis=1) + 1e-9
    feeds, draws = links["inflow"] > floor, links["outflow"] > floor
    kinds = (
        ("feeds", "circle", feeds & ~draws),
        ("draws", "circle", draws & ~feeds),
        ("both", "diamond", feeds & draws),
        ("idle", "circle", ~feeds & ~draws),
    )
    for name, symbol, chosen in kinds:
        if chosen.any():
            traces += _marks(links[chosen], name, symbol, technologies)
    lines: Attributes = {"showgrid": True, "gridcolor": "#b9c0c9", "gridwidth": 2, "side": "top"}
    graph = figure(
        traces,
        130 + 22 * len(rows),
        xaxis=names_axis(buses, range=[-0.5, len(buses) - 0.5], **lines),
        yaxis=names_axis(rows, range=[len(rows) - 0.4, -0.8], showgrid=True, gridcolor="#f3f4f6"),
        legend={"orientation": "h", "x": 0, "y": 0, "yanchor": "top", "traceorder": "normal"},
    )
    return graph, len(buses) > _NARROW_NODES or len(rows) > _NARROW_ROWS


def _marks(
    links: pd.DataFrame, name: str, symbol: str, technologies: Technologies
) -> list[Attributes]:
    def marker(colour: str | list[str]) -> Attributes:
        fill = "white" if name == "draws" else colour
        size = {"size": 7, "opacity": 0.35} if name == "idle" else {"size": 11}
        return {"symbol": symbol, "color": fill, "line": {"color": colour, "width": 2}, **size}

    hover = [
        f"{text(link['row'])}: {number(link['inflow'])} fed in and {number(link['outflow'])} "
        f"drawn, in {text(link['unit'])} a year"
        for link in links.to_dict("records")
    ]
    kind = {"type": "scatter", "mode": "markers", "name": name, "legendgroup": name}
    places = {"x": links["x"].tolist(), "y": links["y"].tolist(), "hovertext": hover}
    colours = [technologies.colour(row) for row in links["row"]]
    return [
        {**kind, **places, "marker": marker(colours), "hoverinfo": "text", "showlegend": False},
        {**kind, "x": [None], "y": [None], "marker": marker(MUTED)},
    ]


def calendar(periods: Sequence[PeriodResult], _: Technologies) -> Chart:
    """Which representative stands for each calendar period."""
    views = {}
    for period in periods:
        flows = period.series.get("flow", ())
        for grid in (*period.times.values(), *(block.time for block in flows)):
            if not grid.map.is_identity and len(grid.map.positions) <= _MOST_CELLS:
                views[period.name, ""] = _calendar(grid)
                break
    note = "Periods of one colour share a representative; a dot marks the one that was modelled."
    return Chart("Representative periods", note, views)


def _calendar(grid: TimeData) -> Figure:
    """A cell for each calendar period, in the colour of the subperiod that represents it."""
    positions, labels = np.array(grid.map.positions), np.array(grid.map.labels)
    hours = float(np.median(grid.subperiod_hours))
    word = {24: "day", 168: "week"}.get(round(hours), "period")
    height = 7 if len(positions) > _MOST_LABELLED_CELLS else 1
    x, y = np.divmod(np.arange(len(positions)), height)
    # A column stands at the number of its first calendar period.
    x = x * height + 1
    starts = np.r_[0, np.cumsum(grid.subperiod_hours[positions])[:-1]]
    hover = []
    for place, (position, hour) in enumerate(zip(positions, starts, strict=True), start=1):
        date = ""
        if isinstance(grid.start, pd.Timestamp):
            date = f" ({grid.start + pd.Timedelta(hours=hour):%d %b})"
        hover.append(
            f"{word.capitalize()} {place}{date} is represented by {word} {labels[position]}, "
            f"which has the weight {number(grid.repeats[position])}"
        )
    count = len(labels)
    shades = [shade(PALETTE[k % len(PALETTE)], k // len(PALETTE)) for k in range(count)]
    # Each colour holds from the start to the end of its band, so that none blends into the next.
    scale: JsonLike = [[(k + end) / count, shades[k]] for k in range(count) for end in (0, 1)]
    cells = {"x": x.tolist(), "y": y.tolist(), "z": positions.tolist(), "text": hover}
    colours: Attributes = {
        "colorscale": scale,
        "zmin": -0.5,
        "zmax": count - 0.5,
        "showscale": False,
    }
    look: Attributes = {
        "xgap": 2,
        "ygap": 2,
        "hoverinfo": "text",
        "hoverongaps": False,
        "opacity": 0.85,
    }
    modelled = labels[(labels >= 1) & (labels <= len(positions))] - 1
    dots = {"x": x[modelled].tolist(), "y": y[modelled].tolist(), "hoverinfo": "skip"}
    marker: Attributes = {"color": "white", "size": 7, "line": {"color": INK, "width": 1.5}}
    plain = {"showgrid": False, "zeroline": False}
    return figure(
        [
            {"type": "heatmap", **cells, **colours, **look},
            {"type": "scatter", "mode": "markers", "marker": marker, **dots},
        ],
        210 if height > 1 else 130,
        xaxis=axis(f"Calendar ({word}s{', seven to a column' if height > 1 else ''})", **plain),
        yaxis={"visible": False, "range": [height - 0.5, -0.5], "fixedrange": True},
        showlegend=False,
    )
