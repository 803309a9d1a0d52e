"""What all charts share. A figure is plotly's plain JSON, which is far quicker to build."""

import base64
import html
from typing import TypedDict

import attrs
import numpy as np
import numpy.typing as npt

from horae.common.arrays import Floats
from horae.common.json_values import JsonLike

# Plotly's attributes by name: those of a trace, an axis, a layout or a part of one.
Attributes = dict[str, JsonLike]
INK, MUTED, GRID = "#1d2733", "#66717e", "#e8ebef"
FONT = "system-ui, -apple-system, 'Segoe UI', Roboto, 'Helvetica Neue', Arial, sans-serif"


class Figure(TypedDict):
    """What plotly draws: the traces and their layout."""

    data: list[Attributes]
    layout: Attributes


@attrs.frozen
class Chart:
    """One section of the report, with a figure for each (period, tab); "" where it has none."""

    title: str
    note: str
    views: dict[tuple[str, str], Figure]
    wide: bool = True


def text(label: object) -> str:
    """A user's text, safe from plotly's own markup."""
    return html.escape(str(label), quote=False)


def packed(values: Floats) -> dict[str, str]:
    """A long series as plotly's typed array, in single precision."""
    data = np.ascontiguousarray(values, dtype="<f4").tobytes()
    return {"dtype": "f4", "bdata": base64.b64encode(data).decode()}


def unpacked(value: JsonLike) -> JsonLike | npt.NDArray[np.float32]:
    """The array that `packed` made this of; any other value as it is."""
    if isinstance(value, dict) and "bdata" in value:
        return np.frombuffer(base64.b64decode(value["bdata"]), "<f4")
    return value


def tint(colour: str, opacity: float) -> str:
    """The colour, partly transparent."""
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"


def axis(title: str = "", **more: JsonLike) -> Attributes:
    """An axis in the report's style."""
    return {
        "title": {"text": title, "font": {"size": 12, "color": MUTED}, "standoff": 8},
        "tickfont": {"size": 11, "color": MUTED},
        "gridcolor": GRID,
        "zerolinecolor": "#b9c0c9",
        "exponentformat": "none",
        "separatethousands": True,
        "automargin": True,
        **more,
    }


def names_axis(labels: list[str], **more: JsonLike) -> Attributes:
    """An axis with a name at each of 0, 1, 2, ..., whatever the names look like."""
    short = [label if len(label) <= 38 else f"{label[:24]}…{label[-12:]}" for label in labels]
    ticks: Attributes = {
        "tickvals": list(range(len(labels))),
        "ticktext": [f"{text(s)} " for s in short],
    }
    plain = {"showgrid": False, "zeroline": False, "fixedrange": True}
    return {**axis(), **ticks, **plain, "tickfont": {"size": 12, "color": INK}, **more}


def figure(traces: list[Attributes], height: int = 340, **layout: JsonLike) -> Figure:
    """A figure in the report's style."""
    base: Attributes = {
        "height": height,
        "font": {"family": FONT, "size": 12, "color": INK},
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "margin": {"l": 12, "r": 12, "t": 24, "b": 12},
        "hoverlabel": {"namelength": -1},
    }
    return {"data": traces, "layout": {**base, **layout}}


def in_larger_unit(largest: float, unit: str) -> tuple[float, str]:
    """A divisor that keeps numbers short, and the unit that goes with it, as in GW for MW."""
    ladder = ("kW", "MW", "GW", "TW") if unit[1:2] == "W" else ("t", "kt", "Mt")
    base = next((step for step in ladder if unit in (step, f"{step}h", f"{step}/h")), None)
    if base is None or largest < 2e4:
        return 1.0, text(unit)
    larger = ladder[ladder.index(base) :]
    steps = min(len(larger) - 1, 1 if largest < 2e7 else 2)
    return 1e3**steps, larger[steps] + unit[len(base) :]


def in_thousands(largest: float) -> tuple[float, str]:
    """A divisor that keeps numbers short, and the word that goes before their unit."""
    for size, word in ((1e9, "billion "), (1e6, "million ")):
        if largest >= 2 * size:
            return size, word
    return 1.0, ""
