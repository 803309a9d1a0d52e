"""Charts that set runs side by side, each as it is and as its difference from the first."""

from collections.abc import Mapping, Sequence

import pandas as pd

from horae.results import comparison_tables
from horae.results.comparison_tables import Run
from horae.results.period import PeriodResult
from horae.results.report.drawing import (
    GRID,
    INK,
    MUTED,
    Attributes,
    Chart,
    Figure,
    axis,
    figure,
    in_larger_unit,
    in_thousands,
    text,
)
from horae.results.report.technologies import PALETTE, REST, Technologies, largest, shade
from horae.results.tables import accounts
from horae.results.tables.formatting import capacity_unit, number, percent

_COLOURS_SHOWN = 9
_ROW_HEIGHT = 42
_LONGEST_LABEL = 54
_NOISE = 1e-6
_NODE_COSTS = {"Supply": "supply", "NonServedDemand": "unserved", "UnmetPolicyPenalty": "penalty"}


def charts(runs: Sequence[Run]) -> dict[str, Chart]:
    """The charts of the runs that have a plan, by name. The first run is the reference."""
    if not runs:
        return {}
    technologies = Technologies.of([period for run in runs for period in run.result.periods])
    labels = {run.name: _label(run) for run in runs}
    by_period = any(run.result.is_pathway for run in runs)
    subjects = {
        "costs": ("Costs", "Discounted, in the currency of the inputs.", _costs),
        "capacity": ("Capacity", "Of each asset's main flow, and of its storage.", _capacities),
        "emissions": ("Emissions", "Net flows into the CO2 nodes, in a year.", _emissions),
    }
    found = {}
    for name, (title, note, rows_of) in subjects.items():
        rows = pd.concat([rows_of(run, technologies).assign(run=run.name) for run in runs])
        rows = rows if by_period else rows.assign(period="")
        totals, differences = {}, {}
        for (period, tab), some in rows.groupby(["period", "tab"], sort=False):
            table = some.pivot_table("value", "run", "technology", aggfunc="sum", fill_value=0.0)
            # A run that lacks the period has nothing to show; one that lacks the tab has zeros.
            names = [run.name for run in runs if not period or period in _period_names(run)]
            table, unit = table.reindex(names, fill_value=0.0), str(some["unit"].iloc[0])
            view, noise = (str(period), str(tab)), _NOISE * table.abs().sum(axis=1).max()
            if noise > _NOISE**2:
                totals[view] = _bars(table, labels, technologies, unit)
            change = (table - table.iloc[0]).where(lambda one, least=noise: one.abs() > least, 0.0)
            if names[0] == runs[0].name and change.to_numpy().any():
                differences[view] = _bars(change, labels, technologies, unit, signed=True)
        found[name] = Chart(title, note, totals, wide=not differences)
        since = f"From {_short(runs[0].name)}. A diamond marks the sum."
        found[f"{name}_difference"] = Chart(
            f"Difference in {title.lower()}", since, differences, False
        )
    found["prices"] = _prices(runs, labels, by_period=by_period)
    return {name: chart for name, chart in found.items() if chart.views}


def _period_names(run: Run) -> list[str]:
    return [period.name for period in run.result.periods]


def _short(name: str) -> str:
    half = _LONGEST_LABEL // 2
    return name if len(name) <= _LONGEST_LABEL else f"{name[: half - 1]}…{name[-half:]}"


def _label(run: Run) -> str:
    """No bar stands without its status, unless that is a proved optimum."""
    remarks = [] if run.status == "optimal" else [run.status]
    if remarks and run.result.gap is not None:
        remarks.append(f"gap {percent(run.result.gap)}")
    if run.result.info.get("aggregation"):
        remarks.append("estimate")
    return text(_short(run.name)) + (f" <i>({', '.join(remarks)})</i>" if remarks else "")


def _costs(run: Run, technologies: Technologies) -> pd.DataFrame:
    def of_period(period: PeriodResult) -> pd.DataFrame:
        table, carried = accounts.costs(period), period.components["commodity"].to_dict()
        names = [
            technologies.names.get(payer)
            or f"{carried.get(payer, payer)} {_NODE_COSTS.get(category, f'({category})')}"
            for payer, category in zip(table["asset"], table["category"], strict=True)
        ]
        return table.assign(technology=names, value=table["discounted"])

    return pd.concat(map(of_period, run.result.periods)).assign(period="", tab="", unit="")


def _capacities(run: Run, technologies: Technologies) -> pd.DataFrame:
    def of_period(period: PeriodResult) -> pd.DataFrame:
        table = accounts.capacity(period).join(period.components[["kind", "unit", "main", "port"]])
        # One edge and one storage speak for an asset, so that nothing is counted twice.
        table = table.assign(first=table["main"] | (table["port"] == "discharge"))
        table = table.sort_values(["kind", "first"], ascending=[True, False], kind="stable")
        table = table.drop_duplicates(["asset", "kind"])
        stores = [" storage" * (kind == "storage") for kind in table["kind"]]
        return table.assign(
            period=period.name,
            tab=[name + word for name, word in zip(table["commodity"], stores, strict=True)],
            unit=list(map(capacity_unit, table["kind"], table["unit"])),
            technology=table["asset"].map(technologies.name),
            value=table["capacity"],
        )

    return pd.concat(map(of_period, run.result.periods))


def _emissions(run: Run, technologies: Technologies) -> pd.DataFrame:
    tables = zip(_period_names(run), run.emissions, strict=True)
    table = pd.concat([table.assign(period=period) for period, table in tables])
    technology = table["asset"].map(technologies.name)
    return table.assign(tab="", unit="t", technology=technology, value=table["emissions"])


def _bars(
    table: pd.DataFrame,
    labels: Mapping[str, str],
    technologies: Technologies,
    unit: str,
    *,
    signed: bool = False,
) -> Figure:
    """A stacked bar for each row. Without a `unit` the values are money."""
    shown = largest(table.abs().max(), _COLOURS_SHOWN)
    longest = table.abs().sum(axis=1).max()
    size, title = in_larger_unit(longest, unit) if unit else in_thousands(longest)
    table = table / size
    sums, places = table.sum(axis=1), list(range(len(table)))
    table = table[list(shown)].T.groupby(list(shown.values()), sort=False).sum().T
    order = sorted(table, key=lambda name: name == REST)
    unnamed = [name for name in order if name not in technologies.colours]
    traces: list[Attributes] = []
    for name in map(str, order):
        colour = shade(technologies.colour(name), unnamed.index(name) if name in unnamed else 0)
        traces.append(
            {
                "type": "bar",
                "orientation": "h",
                "name": text(name),
                "meta": {"name": name},
                "x": table[name].tolist(),
                "y": places,
                "width": 0.42,
                "marker": {"color": colour, "line": {"color": "white", "width": 0.5}},
                "hovertemplate": "%{x:,.4~r}",
            }
        )
    if signed:
        marker: Attributes = {"symbol": "diamond", "color": INK, "size": 8}
        quiet: Attributes = {"hovertemplate": "%{x:,.4~r}", "name": "Sum", "cliponaxis": False}
        points: Attributes = {"x": sums.tolist(), "y": places, "marker": marker}
        traces.append({"type": "scatter", "mode": "markers", **points, **quiet})
    totals = [f"{'+' * bool(signed and total > 0)}{number(total + 0.0)}" for total in sums]
    names = [labels[name] for name in table.index]
    title = title if unit else f"{title}currency units"
    return _by_row(traces, names, totals, title, barmode="relative")


def _prices(runs: Sequence[Run], labels: Mapping[str, str], *, by_period: bool) -> Chart:
    table, views = comparison_tables.prices(runs), {}
    table["tab"] = [
        name if kind == "balance" else f"{name} {kind}"
        for name, kind in zip(table["commodity"], table["kind"], strict=True)
    ]
    for (period, tab), rows in table.groupby(["period", "tab"], sort=False):
        means = rows.pivot(index="run", columns="node", values="mean").reindex(rows["run"].unique())
        # Of many nodes, those whose price moves most.
        nodes = sorted((means.max() - means.min()).nlargest(len(PALETTE)).index)
        traces: list[Attributes] = [
            {
                "type": "scatter",
                "mode": "markers",
                "name": text(node),
                "meta": {"name": str(node)},
                "x": [None if pd.isna(price) else price for price in means[node]],
                "y": list(range(len(means))),
                "marker": {"color": colour, "size": 10, "opacity": 0.8},
                "hovertemplate": "%{x:,.4~r}",
                "cliponaxis": False,
            }
            for node, colour in zip(nodes, PALETTE, strict=False)
        ]
        ends = (dict.fromkeys(map(number, (row.min(), row.max()))) for _, row in means.iterrows())
        names, unit = [labels[name] for name in means.index], text(rows["unit"].iloc[0])
        year = f"{round(float(str(period)), 4):.10g}" if by_period else ""
        views[year, str(tab)] = _by_row(
            traces, names, [" to ".join(pair) for pair in ends], f"currency units/{unit}"
        )
    return Chart(
        "Prices", "Each node's mean over the year, and the prices of yearly limits.", views
    )


def _by_row(
    traces: list[Attributes], names: list[str], figures: list[str], title: str, **layout: str
) -> Figure:
    """Each row's name and figure stand above it, which leaves a narrow screen to the bars."""
    above: Attributes = {"xref": "paper", "yanchor": "bottom", "showarrow": False, "borderpad": 0}
    notes = [
        {
            **above,
            "x": 0,
            "y": row - 0.22,
            "xanchor": "left",
            "bgcolor": "white",
            "text": f'<b>{shown}</b>  <span style="color:{MUTED}">{name}</span>',
            "font": {"size": 11},
        }
        for row, (name, shown) in enumerate(zip(names, figures, strict=True))
    ]
    lines: Attributes = {"dtick": 1, "showticklabels": False, "zeroline": False}
    return figure(
        traces,
        80 + _ROW_HEIGHT * len(names),
        xaxis=axis(title, rangemode="tozero", nticks=6, tickangle=0),
        yaxis={**lines, "gridcolor": GRID, "range": [len(names) - 0.6, -0.7], "fixedrange": True},
        annotations=notes,
        showlegend=False,
        **layout,
    )
