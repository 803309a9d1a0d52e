"""Charts of what is built and what it costs."""

from collections.abc import Sequence

import pandas as pd

from horae.results.period import PeriodResult
from horae.results.report.drawing import (
    MUTED,
    Attributes,
    Chart,
    Figure,
    axis,
    figure,
    in_larger_unit,
    in_thousands,
    names_axis,
    text,
    tint,
)
from horae.results.report.technologies import REST, Technologies, largest
from horae.results.tables import accounts
from horae.results.tables.formatting import capacity_unit, number

_BARS = 14
_LIGHT = 0.45
_NODE_COSTS = {"Supply": "supply", "NonServedDemand": "unserved", "UnmetPolicyPenalty": "penalty"}


def capacity(periods: Sequence[PeriodResult], technologies: Technologies) -> Chart:
    """Standing capacity by technology, with a tab for each commodity, or for each unit if few."""
    table = _capacities(periods, technologies)
    forms = {"edge": "{commodity}", "storage": "{commodity} storage"}
    if len(periods) == 1 and table["technology"].nunique() <= _BARS:
        forms = {"edge": "Flow in {unit}", "storage": "Storage in {unit}"}
    tabs = pd.Series([forms[row["kind"]].format_map(row) for row in table.to_dict("records")])
    views = {}
    for tab in sorted(tabs.value_counts().index, key=lambda tab: "storage" in tab.lower()):
        rows = table[(tabs == tab).to_numpy()]
        largest_sum = rows.groupby(["period", "technology"])["capacity"].sum().max()
        size, unit = in_larger_unit(largest_sum, rows["unit"].iloc[0])
        rows = rows.assign(solid=rows["solid"] / size, light=rows["light"] / size)
        title = f"Capacity ({unit})"
        views["", tab] = _bars(rows, periods, technologies, title, ("new", "existing"))
    return Chart("Capacity", "Of each asset's main flow, and of its storage.", views, wide=False)


def _capacities(periods: Sequence[PeriodResult], technologies: Technologies) -> pd.DataFrame:
    tables = []
    for period in periods:
        table = accounts.capacity(period).join(period.components[["kind", "unit", "main", "port"]])
        # One edge and one storage speak for an asset, so that nothing is counted twice.
        table = table.assign(first=table["main"] | (table["port"] == "discharge"))
        table = table.sort_values("first", ascending=False, kind="stable")
        table = table.drop_duplicates(["asset", "kind"])
        table["unit"] = list(map(capacity_unit, table["kind"], table["unit"]))
        new = table["new_capacity"].fillna(0.0).clip(upper=table["capacity"])
        technology = table["asset"].map(technologies.name)
        parts = {"solid": new, "light": table["capacity"] - new}
        tables.append(table.assign(period=period.name, technology=technology, **parts))
    table = pd.concat(tables)
    return table[table["capacity"] > max(1e-6, 1e-7 * table["capacity"].max())]


def costs(periods: Sequence[PeriodResult], technologies: Technologies) -> Chart:
    """Costs by technology; a pathway's both discounted and not."""
    table = pd.concat([accounts.costs(p).assign(period=p.name) for p in periods])
    carried = {
        name: commodity
        for period in periods
        for name, commodity in period.components["commodity"].items()
    }

    def technology(payer: str, category: str) -> str:
        """An asset's technology; a node's costs go by its commodity and their category."""
        what = _NODE_COSTS.get(category, f"({category})")
        return technologies.names.get(payer) or f"{carried.get(payer, payer)} {what}"

    table["technology"] = list(map(technology, table["asset"], table["category"]))
    is_fixed = table["category"].isin(accounts.FIXED_COSTS)
    one_year = all(len(periods) == 1 and p.length == p.yearly_weight == 1 for p in periods)
    views = {}
    columns = ["discounted"] if one_year else ["discounted", "undiscounted"]
    for column in columns:
        if not table[column].any():
            continue
        size, word = in_thousands(table.groupby("technology")[column].sum().abs().max())
        amounts = table[column] / size
        rows = table.assign(solid=amounts.where(is_fixed, 0), light=amounts.where(~is_fixed, 0))
        if one_year:
            title = f"Cost ({word}currency units a year)"
        else:
            title = f"{column.capitalize()} cost ({word}currency units)"
        parts = ("capital and upkeep", "running")
        views["", column.capitalize()] = _bars(rows, periods, technologies, title, parts)
    note = "In the currency of the inputs."
    if len(periods) > 1:
        note += " Capital is booked in the period that builds."
    return Chart("Costs", note, views, wide=False)


def _bars(
    rows: pd.DataFrame,
    periods: Sequence[PeriodResult],
    technologies: Technologies,
    title: str,
    parts: tuple[str, str],
) -> Figure:
    """A bar for each technology, of a `solid` and a `light` part; in a pathway, for each period."""
    sizes = (rows["solid"].abs() + rows["light"].abs()).groupby(rows["technology"].to_numpy()).sum()
    shown = largest(sizes, _BARS)
    rows = rows.assign(technology=rows["technology"].map(shown)).dropna(subset="technology")
    order = sorted(dict.fromkeys(shown.values()), key=lambda name: name == REST)
    if len(periods) > 1:
        return _by_period(rows, order, [p.name for p in periods], technologies, title)
    sums = rows.groupby("technology")[["solid", "light"]].sum().loc[order]
    places, colours = list(range(len(order))), [technologies.colour(name) for name in order]
    traces: list[Attributes] = []
    for column, name, opacity in zip(("solid", "light"), parts, (1, _LIGHT), strict=True):
        if not sums[column].any():
            continue
        bar = {"type": "bar", "orientation": "h", "name": name, "legendgroup": name}
        traces.append(
            {
                **bar,
                "x": sums[column].tolist(),
                "y": places,
                "customdata": list(map(text, order)),
                "hovertemplate": "%{customdata}: %{x:,.4~r}",
                "marker": {"color": [tint(colour, opacity) for colour in colours]},
                "showlegend": False,
            }
        )
        # An empty grey bar stands for this part in the legend.
        traces.append({**bar, "x": [None], "y": [0], "marker": {"color": tint(MUTED, opacity)}})
    ends = sums.clip(lower=0).sum(axis=1)
    totals = {"x": ends.tolist(), "y": places, "text": [f" {number(v)}" for v in sums.sum(axis=1)]}
    style: Attributes = {"textposition": "middle right", "textfont": {"size": 11, "color": MUTED}}
    quiet: Attributes = {"showlegend": False, "hoverinfo": "skip", "cliponaxis": False}
    traces.append({"type": "scatter", "mode": "text", **totals, **style, **quiet})
    return figure(
        traces,
        110 + max(24 * len(order), min(44 * len(order), 170)),
        barmode="relative",
        bargap=0.28,
        xaxis=axis(title, rangemode="tozero"),
        yaxis=names_axis(order, range=[len(order) - 0.5, -0.5]),
        legend={"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "traceorder": "normal"},
        margin={"l": 12, "r": 56, "t": 28, "b": 12},
        showlegend=True,
    )


def _by_period(
    rows: pd.DataFrame, order: list[str], labels: list[str], technologies: Technologies, title: str
) -> Figure:
    sums = rows.groupby(["technology", "period"])[["solid", "light"]].sum().sum(axis=1)
    traces: list[Attributes] = [
        {
            "type": "bar",
            "name": text(name),
            "x": labels,
            "y": sums.loc[name].reindex(labels, fill_value=0.0).tolist(),
            "marker": {"color": technologies.colour(name), "line": {"color": "white", "width": 1}},
            "hovertemplate": "%{y:,.4~r}",
        }
        for name in order
    ]
    xaxis = axis("Planning period", type="category", showgrid=False)
    return figure(
        traces,
        350,
        xaxis=xaxis,
        yaxis=axis(title),
        barmode="relative",
        bargap=0.35,
        showlegend=True,
        legend={"traceorder": "reversed"},
    )
