"""The report: one HTML file that needs no network."""

import json
from importlib import resources
from pathlib import Path

from horae.results.report.charts import chart_makers
from horae.results.report.drawing import in_thousands
from horae.results.result import Result, facts, is_priced
from horae.results.tables.expectation import expected
from horae.results.tables.formatting import number
from horae.results.tables.series import yearly_totals

REPORT = "report.html"
_MARK = b'<meta name="generator" content="horae">'
_WORST_NODES = 10


def is_report(path: Path) -> bool:
    """Whether horae drew this file, so that it can be drawn again."""
    with path.open("rb") as file:
        return _MARK in file.read(1000)


def write_report(result: Result, path: Path) -> None:
    """Draws the report of a result that has a solution."""
    import jinja2

    charts = {name: make() for name, make in chart_makers(result).items()}
    charts = {name: chart for name, chart in charts.items() if chart.views}
    views = {
        name: [
            {"period": period, "tab": tab, **view} for (period, tab), view in chart.views.items()
        ]
        for name, chart in charts.items()
    }
    here = resources.files(__package__)
    template = jinja2.Template((here / "page.html").read_text("utf-8"), autoescape=True)
    page = template.render(
        title=result.info.get("case") or "Energy system plan",
        result=result,
        tiles=_tiles(result),
        notices=_notices(result),
        details=_details(result),
        charts=charts,
        # With no "<" in it, nothing in the data can end its script element.
        views=json.dumps(views, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c"),
        style=(here / "page.css").read_text("utf-8"),
        script=(here / "page.js").read_text("utf-8"),
        plotly=(resources.files("plotly") / "package_data/plotly.min.js").read_text("utf-8"),
    )
    path.write_text(page, encoding="utf-8")


def _short(value: float) -> str:
    size, word = in_thousands(abs(value))
    return f"{number(value / size)} {word}".strip()


def _tiles(result: Result) -> list[tuple[str, str, str]]:
    """The headline figures: label, value, and a line beneath."""
    known, last = facts(result), result.periods[-1]
    tiles: list[tuple[str, str, str]] = [("Status", result.status, f"gap {known['Gap']}")]
    if result.objective is not None:
        beneath = "discounted, all periods" if result.is_pathway else "in the inputs' currency"
        if result.info.get("options", {}).get("foresight") == "myopic":
            beneath = "sum of the myopic periods"
        if result.scenarios:
            blend = " and CVaR" if "cvar" in result.info["risk"] else ""
            beneath = f"expected cost{blend} of {len(result.scenarios)} scenarios"
        label = "Objective"
        if result.info.get("aggregation"):
            label, beneath = "Estimated objective", "of the reduced model"
            if result.upper_bound is not None:
                beneath += f"; true cost {_short(result.upper_bound)}"
        tiles.append((label, _short(result.objective), beneath))
    when = f"a year in {last.name}" if result.is_pathway else "a year"
    when += ", expected" if result.scenarios else ""
    emitted = result.emissions(period=last.year)
    if len(emitted):
        # Emissions and removals that cancel leave rounding noise, which is shown as zero.
        total = emitted.sum() if abs(emitted.sum()) > 1e-6 * emitted.abs().sum() else 0.0
        tiles.append(("CO2 emitted", f"{_short(total)} t", when))
    results = result.scenarios.values() or [result]
    unserved = expected(
        [yearly_totals(one.periods[-1].series.get("non_served_demand", ())) for one in results],
        [one.info.get("probability", 1.0) for one in results],
    )
    units = set(last.components["unit"].reindex(unserved.index))
    if len(units) == 1:
        amount = f"{_short(round(unserved.sum(), 3))} {units.pop()}"
        tiles.append(("Non-served demand", amount, when))
    parts = last.components
    grid = max(last.times.values(), key=len)
    assets = parts["asset"][parts["asset"] != ""].nunique()
    size = f"{(parts['kind'] == 'node').sum():,} nodes, {len(grid):,} steps"
    tiles.append(("Model", f"{assets:,} assets", f"{size} for {number(grid.yearly_hours.sum())} h"))
    return tiles


def _notices(result: Result) -> list[str]:
    notices = [result.message] if result.message else []
    if not is_priced(result):
        notices.append("Prices are missing: the solve ended without dual values.")
    if len(result.periods) < result.info.get("planning_periods", 0):
        notices.append(f"Not all planning periods are here: {facts(result)['Periods']}.")
    unserved = result.records.get("unserved")
    if unserved is not None and len(unserved):
        worst = unserved.groupby("node")["shortfall"].agg(["size", "max"])
        listed = "; ".join(
            f"{node} in {row['size']:.0f} steps, by up to {number(row['max'])}"
            for node, row in worst.nlargest(_WORST_NODES, "max").iterrows()
        )
        notices.append(f"On the full series this plan falls short of demand: {listed}.")
    return notices


def _details(result: Result) -> dict[str, str]:
    info = result.info
    more = {
        "Notes": " ".join(info.get("notes", ())),
        "Changes": ", ".join(info.get("changes", ())),
        "Options": ", ".join(f"{k} = {v}" for k, v in info.get("options", {}).items()),
        "Versions": ", ".join(f"{k} {v}" for k, v in info.get("versions", {}).items()),
        "Input hash": info.get("input_hash") or info.get("model_hash"),
        "Started": info.get("started"),
    }
    return {**facts(result), **{label: value for label, value in more.items() if value}}
