"""Charts of the run itself: what aggregation lost, and how the bounds closed."""

from collections.abc import Callable, Hashable, Mapping

import numpy as np
import pandas as pd

from horae.results.report.drawing import (
    Attributes,
    Chart,
    Figure,
    axis,
    figure,
    in_thousands,
    names_axis,
    text,
)
from horae.results.report.technologies import PALETTE

# The year of each planning period as text, by the period's number.
Years = Mapping[Hashable, str]
_WORST_SERIES = 12
_TOP_LEGEND: Attributes = {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom"}


def _views(
    table: pd.DataFrame | None, years: Years, draw: Callable[[pd.DataFrame], Figure]
) -> dict[tuple[str, str], Figure]:
    if table is None or table.empty:
        return {}
    if "period" not in table:
        return {("", ""): draw(table)}
    return {(years.get(key, str(key)), ""): draw(rows) for key, rows in table.groupby("period")}


def _numbers(values: "pd.Series[float]") -> list[float | None]:
    return [float(value) if np.isfinite(value) else None for value in np.asarray(values, float)]


def aggregation_error(table: pd.DataFrame | None, years: Years) -> Chart:
    """The series that the reduced model follows worst."""

    def draw(rows: pd.DataFrame) -> Figure:
        rows = rows.nlargest(_WORST_SERIES, "rmse")
        names = {"rmse": "in time", "rmse_duration": "of the duration curve"}
        bars: Attributes = {"type": "bar", "orientation": "h", "y": list(range(len(rows)))}
        traces = [
            {**bars, "name": name, "x": _numbers(100 * rows[key]), "marker": {"color": colour}}
            for (key, name), colour in zip(names.items(), ("#44546a", "#a9b4c2"), strict=True)
        ]
        xaxis = axis("Root mean square error (% of the series' range)", hoverformat=".3~r")
        yaxis = names_axis(list(map(str, rows["series"])), range=[len(rows) - 0.5, -0.5])
        return figure(traces, 120 + 26 * len(rows), xaxis=xaxis, yaxis=yaxis, legend=_TOP_LEGEND)

    note = f"How far the reduced series lie from the full ones; the worst {_WORST_SERIES} at most."
    return Chart("Aggregation error", note, _views(table, years, draw), wide=False)


def aggregation_path(table: pd.DataFrame | None, years: Years) -> Chart:
    """How the error fell as typical periods and segments were added."""

    def draw(rows: pd.DataFrame) -> Figure:
        shapes = zip(rows["typical_periods"], rows["segments"], strict=True)
        trace: Attributes = {
            **_line("error", rows["steps"], 100 * rows["rmse"], PALETTE[0]),
            "hovertext": [
                text(f"{count} periods of {length} segments") for count, length in shapes
            ],
            "hoverinfo": "text+y",
        }
        yaxis = axis("Root mean square error (% of range)", rangemode="tozero")
        return figure([trace], 300, xaxis=axis("Modelled steps (count)", type="log"), yaxis=yaxis)

    note = "Each point adds typical periods or segments, whichever lowers the error more."
    return Chart("Choice of resolution", note, _views(table, years, draw), wide=False)


def convergence(table: pd.DataFrame | None, years: Years) -> Chart:
    """The bounds after each iteration."""

    def draw(rows: pd.DataFrame) -> Figure:
        bounds = rows[["upper_bound", "lower_bound"]].astype(float)
        last = bounds.iloc[-1][np.isfinite(bounds.iloc[-1])]
        size, word = in_thousands(last.abs().max() if len(last) else 0)
        traces = [
            _line(name.replace("_", " "), rows["iteration"], bounds[name] / size, colour)
            for name, colour in zip(bounds.columns, PALETTE[1::-1], strict=True)
        ]
        yaxis = axis(f"Cost ({word}currency units)", domain=[0.45, 1], hoverformat=",.6~r")
        reach = 0.5 * last.abs().max() / size
        if len(last) == 2 and reach:
            # The first plans can cost many times the optimum, which would flatten the rest.
            seen = bounds.to_numpy()[np.isfinite(bounds.to_numpy())] / size
            low = max(seen.min(), last.min() / size - reach)
            high = min(seen.max(), last.max() / size + reach)
            yaxis["range"] = [low - 0.05 * (high - low), high + 0.05 * (high - low)]
        gaps = 100 * rows["gap"].astype(float)
        gap = _line("gap", rows["iteration"], gaps.where(gaps > 0), "#44546a")
        return figure(
            [*traces, {**gap, "yaxis": "y2"}],
            380,
            xaxis=axis("Iteration (count)", anchor="y2"),
            yaxis=yaxis,
            yaxis2=axis("Gap (%)", type="log", domain=[0, 0.37], dtick=1, hoverformat=".3~r"),
            legend=_TOP_LEGEND,
        )

    note = "The best plan's cost, and the proof that none costs less."
    return Chart("Convergence", note, _views(table, years, draw), wide=False)


def _line(name: str, x: "pd.Series[float]", y: "pd.Series[float]", colour: str) -> Attributes:
    look: Attributes = {
        "mode": "lines+markers",
        "line": {"color": colour, "width": 2},
        "marker": {"size": 5},
    }
    return {"type": "scatter", "name": name, "x": _numbers(x), "y": _numbers(y), **look}
