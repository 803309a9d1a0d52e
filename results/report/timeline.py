"""Series on the real calendar: means over the year above, one week in detail below."""

import math
from collections.abc import Mapping

import attrs
import numpy as np
import pandas as pd

from horae.common.arrays import Floats
from horae.common.json_values import JsonLike
from horae.results.report.drawing import (
    INK,
    Attributes,
    Figure,
    axis,
    figure,
    in_larger_unit,
    packed,
    text,
    tint,
)
from horae.timedata.grid import INSTANT, TimeData
from horae.timedata.resampling import boundaries, mean_operator

_LONG_HOURS = 21 * 24
_DETAIL_HOURS = 7 * 24
_MOST_DAYS = 400
_TICK_FORMATS: list[Attributes] = [
    {"dtickrange": [None, 86_399_999], "value": "%H:%M<br>%-d %b"},
    {"dtickrange": [86_400_000, 2e9], "value": "%-d %b"},
    {"dtickrange": [2e9, None], "value": "%b"},
]
_EVEN_STEPS = (0.25, 0.5, 1, 2, 3, 4, 6, 8, 12, 24)


@attrs.frozen(eq=False)
class Line:
    """One trace. `stack` is "in" or "out" for an area, and empty for a line."""

    name: str
    colour: str
    parts: Mapping[TimeData, Floats]
    stack: str = ""


@attrs.frozen(eq=False)
class Timeline:
    """The lines of one view. Each is a sum of series on calendars."""

    lines: list[Line]
    quantity: str
    unit: str
    overview_days: int
    levels: bool = False

    @property
    def calendar(self) -> TimeData:
        """The finest of the calendars."""
        return max((grid for line in self.lines for grid in line.parts), key=len)

    @property
    def hours(self) -> float:
        """The length of the calendar."""
        return float(self.calendar.durations.sum())

    @property
    def finest_step(self) -> float:
        """The shortest step of any series."""
        return min(float(grid.durations.min()) for line in self.lines for grid in line.parts)

    def points(self, step: float) -> float:
        """How many numbers the figure holds with no step shorter than this."""
        hours, lines = self.hours, len(self.lines)
        return lines * (hours / max(step, self.finest_step) + min(hours / 24, _MOST_DAYS))

    def figure(self, shortest_step: float) -> Figure:
        """The figure, averaged to even steps no shorter than `shortest_step` hours."""
        step = max(shortest_step, self.finest_step)
        what = f"{self.quantity} ({self._scale[1]})"
        averaged = f", {step:g} h means" if step > self.finest_step + INSTANT else ""
        legend: Attributes = {"traceorder": "normal", "tracegroupgap": 0}
        shared: Attributes = {"hovermode": "x unified", "legend": legend, "showlegend": True}
        amounts = {"rangemode": "tozero", "hoverformat": ",.4~r"}
        if self.hours <= _LONG_HOURS or step >= 24:
            xaxis, yaxis = self._time_axis(titled=True), axis(what + averaged, **amounts)
            return figure(self._traces(step, ""), 360, xaxis=xaxis, yaxis=yaxis, **shared)
        days = max(self.overview_days, math.ceil(self.hours / 24 / _MOST_DAYS))
        week = [self._position(hour) for hour in self._busiest_week()]
        window: Attributes = {"type": "rect", "xref": "x", "yref": "y domain", "y0": 0, "y1": 1}
        window |= {"fillcolor": tint(INK, 0.1), "line": {"color": INK, "width": 1}}
        mean = {1: "Daily mean", 7: "Weekly mean"}.get(days, f"{days}-day mean")
        return figure(
            self._traces(24 * days, "") + self._traces(step, "2"),
            500,
            xaxis=self._time_axis(titled=False, anchor="y"),
            yaxis=axis(f"{mean} ({self._scale[1]})", domain=[0.56, 1], **amounts),
            xaxis2=self._time_axis(titled=True, anchor="y2", range=week),
            yaxis2=axis(what + averaged, domain=[0, 0.46], anchor="x2", **amounts),
            shapes=[{**window, "x0": week[0], "x1": week[1]}],
            **shared,
        )

    def _values(self, line: Line, step: float) -> Floats:
        """The line's sum on even steps: means, or levels at the ends of the finest steps."""
        # A short remainder, such as a year's last day after 52 weeks, joins the step before.
        edges = np.append(step * np.arange(max(round(self.hours / step), 1)), self.hours)
        total = np.zeros(len(edges) - 1)
        for grid, values in line.parts.items():
            own = boundaries(grid.durations)
            if self.levels and step <= self.finest_step + INSTANT:
                total += np.interp(edges[1:], own[1:], values)
            else:
                total += mean_operator(own, edges) @ values
        return total

    def _traces(self, step: float, panel: str) -> list[Attributes]:
        traces, listed = [], set()
        for line in self.lines:
            values = self._values(line, step) / self._scale[0]
            stroke: Attributes = {"color": line.colour, "width": 0 if line.stack else 1.5}
            if not self.levels:
                stroke["shape"] = "hv"
            trace: Attributes = {
                "type": "scatter",
                "mode": "lines",
                "name": text(line.name),
                "legendgroup": text(line.name),
                "showlegend": not panel and line.name not in listed,
                # A rate holds until the next step begins.
                "y": packed(values if self.levels else np.append(values, values[-1])),
                "x0": self._position(self._offset(step)),
                "dx": step * self._per_hour,
                "xaxis": f"x{panel}",
                "yaxis": f"y{panel}",
                "line": stroke,
            }
            if line.stack:
                trace |= {"stackgroup": line.stack + panel, "fillcolor": line.colour}
            traces.append(trace)
            listed.add(line.name)
        return traces

    def _offset(self, step: float) -> float:
        """A rate is drawn from its step's start, a level at the end, a mean level in the middle."""
        if not self.levels:
            return 0.0
        return step if step <= self.finest_step + INSTANT else step / 2

    def _busiest_week(self) -> tuple[float, float]:
        """The first and last hour of the week around the day with the highest total."""
        rising = [line for line in self.lines if line.stack != "out"]
        total = np.sum([self._values(line, 24) for line in rising or self.lines], axis=0)
        first = min(max(24.0 * (int(np.argmax(total)) - 3), 0), self.hours - _DETAIL_HOURS)
        return first, first + _DETAIL_HOURS

    @property
    def _scale(self) -> tuple[float, str]:
        peak = max(np.abs(values).max() for line in self.lines for values in line.parts.values())
        return in_larger_unit(peak, self.unit)

    @property
    def _start(self) -> pd.Timestamp | None:
        start = self.calendar.start
        return start if isinstance(start, pd.Timestamp) else None

    @property
    def _per_hour(self) -> float:
        """An hour in the time axis's unit: milliseconds for dates, else hours or days."""
        if self._start is not None:
            return 3.6e6
        return 1 if self.hours <= _LONG_HOURS else 1 / 24

    def _position(self, hour: float) -> str | float:
        """Where this hour of the calendar lies on the time axis."""
        start = self._start
        if start is not None:
            return str(start.tz_localize(None) + pd.Timedelta(hours=hour))
        given = self.calendar.start
        return (hour + (given if isinstance(given, float) else 0)) * self._per_hour

    def _time_axis(self, *, titled: bool, **more: JsonLike) -> Attributes:
        more = {"showgrid": False, "zeroline": False, "ticks": "outside", **more}
        start = self._start
        if start is None:
            unit = "hours" if self._per_hour == 1 else "days"
            return axis(f"Time from the start ({unit})" if titled else "", **more)
        # Plotly knows no time zones, so the clock of the first step runs through the year.
        zone = f" (UTC{start:%z})" if start.tz else ""
        if self.hours <= 366 * 24:
            # A pathway may use one year's weather in every period, so the year would mislead.
            more |= {"tickformatstops": _TICK_FORMATS, "hoverformat": "%d %b, %H:%M"}
        return axis(f"Time{zone}" if titled else "", type="date", **more)


def shortest_step(timelines: list[Timeline], most_points: float) -> float:
    """The finest step, in hours, at which all these views fit into so many numbers."""
    steps = (0, *_EVEN_STEPS, *(24 * 2**k for k in range(1, 16)))
    for step in steps:
        if sum(view.points(step) for view in timelines) <= most_points:
            return step
    return steps[-1]
