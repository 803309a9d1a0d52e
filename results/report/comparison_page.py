"""The report of a comparison: one HTML file that needs no network."""

import json
from collections import Counter
from collections.abc import Sequence
from importlib import resources
from pathlib import Path

import pandas as pd

from horae.results import comparison_tables
from horae.results.comparison_tables import Run
from horae.results.report.comparison_charts import charts
from horae.results.report.drawing import in_thousands
from horae.results.tables.formatting import number, percent

PAGE = "comparison.html"
_PARTS_SHOWN = 12
_NOISE, _ROUNDING = 1e-6, 1e-9
_LONGEST_MESSAGE = 400


def write_page(runs: Sequence[Run], path: Path) -> None:
    """Draws the page. Runs without a plan are in its table, and in no chart."""
    import jinja2

    planned = [run for run in runs if run.result.periods]
    drawn = charts(planned)
    views = {
        name: [{"period": key[0], "tab": key[1], **view} for key, view in chart.views.items()]
        for name, chart in drawn.items()
    }
    here, cases = resources.files(__package__), {run.result.info.get("case") for run in planned}
    template = jinja2.Template((here / "comparison.html").read_text("utf-8"), autoescape=True)
    page = template.render(
        title=(cases.pop() if len(cases) == 1 else "") or "Energy system plans",
        tiles=_tiles(runs),
        notices=comparison_tables.notices(runs),
        runs=_rows(runs),
        parts=_moving_parts(planned),
        charts=drawn,
        # With no "<" in it, nothing in the data can end its script element.
        views=json.dumps(views, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c"),
        style="".join((here / name).read_text("utf-8") for name in ("page.css", "comparison.css")),
        script="".join((here / name).read_text("utf-8") for name in ("page.js", "comparison.js")),
        plotly=(resources.files("plotly") / "package_data/plotly.min.js").read_text("utf-8"),
    )
    path.write_text(page, encoding="utf-8")


def _money(value: float) -> str:
    size, word = in_thousands(abs(value))
    return f"{number(value / size)} {word}".strip()


def _tiles(runs: Sequence[Run]) -> list[tuple[str, str, str]]:
    statuses = Counter(run.status for run in runs).most_common()
    tiles = [("Runs", str(len(runs)), ", ".join(f"{count} {word}" for word, count in statuses))]
    costs = {run: run.result.objective for run in runs if run.result.objective is not None}
    if costs:
        for label, choose in (("Least objective", min), ("Highest objective", max)):
            run = choose(costs, key=costs.__getitem__)
            tiles.append((label, _money(costs[run]), f"{run.name}; {run.status}"))
    gaps = [run.result.gap for run in costs]
    if gaps and None not in gaps:
        widest = percent(max(filter(None, gaps), default=0.0))
        tiles.append(("Widest gap", widest, "a smaller difference in cost proves nothing"))
    return tiles


def _rows(runs: Sequence[Run]) -> list[dict[str, str]]:
    """The table of runs, as text."""
    costs = (run.result.objective for run in runs)
    first = next((cost for cost in costs if cost is not None), 0.0)
    rows = []
    for run in runs:
        result = run.result
        changes = (f"{name}={value}" for name, value in run.changes.items())
        message = result.message[:_LONGEST_MESSAGE] + "…" * (len(result.message) > _LONGEST_MESSAGE)
        row = {
            "name": run.name,
            "status": run.status,
            "changes": ", ".join(change for change in changes if change not in run.name),
            "message": message,
        }
        if result.objective is not None:
            difference = result.objective - first
            sign = "+" * (difference > 0)
            row["objective"] = _money(result.objective)
            row["estimate"] = "estimate" * bool(result.info.get("aggregation"))
            row["gap"] = "gap not proved" if result.gap is None else f"gap {percent(result.gap)}"
            if abs(difference) > _ROUNDING * abs(first):
                row["difference"] = sign + _money(difference)
                row["share"] = f"{sign}{number(100 * difference / abs(first))} %" if first else ""
        rows.append(row)
    return rows


def _moving_parts(planned: Sequence[Run]) -> list[dict[str, str]]:
    """The capacities that differ most, which sums by technology may hide."""
    table = comparison_tables.capacities(planned)
    if len(planned) < 2 or table.empty:
        return []
    by_period = any(run.result.is_pathway for run in planned)
    table = table if by_period else table.assign(period=0)
    sizes = table.pivot_table("capacity", ["component_id", "period", "unit"], "run", aggfunc="sum")
    sizes = sizes.reindex(columns=[run.name for run in planned])
    for run in planned:
        # What a run lacks has no capacity in it, as far as the run has that period.
        years = [period.label if by_period else 0 for period in run.result.periods]
        held = sizes.index.get_level_values("period").isin(years)
        sizes.loc[held, run.name] = sizes.loc[held, run.name].fillna(0.0)
    noise = _NOISE * float(sizes.max().max())
    sizes = sizes.mask(sizes.abs() < noise, 0.0)
    spread = sizes.max(axis=1) - sizes.min(axis=1)
    rows = []
    for key in spread[spread > noise].nlargest(_PARTS_SHOWN).index:
        (name, year, unit), row = key, pd.Series(sizes.loc[key], dtype=float)
        rows.append(
            {
                "name": name,
                "unit": f"{unit}, in {year:g}" if by_period else unit,
                "first": "" if pd.isna(row.iloc[0]) else number(row.iloc[0]),
                "least": number(row.min()),
                "least_in": str(row.idxmin()),
                "most": number(row.max()),
                "most_in": str(row.idxmax()),
            }
        )
    return rows
