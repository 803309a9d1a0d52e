"""Writes the tables of a result under Macro's file names."""

import json
import re
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path

import pandas as pd

from horae.common.json_values import JsonLike
from horae.common.progress import advance
from horae.common.writing import write_csv
from horae.results.files.capacity_files import capacity_files, capacity_summary
from horae.results.files.cost_files import cost_files
from horae.results.files.labels import labels_of
from horae.results.files.long_tables import LongTable
from horae.results.files.series_files import FULL_FOLDER, SERIES_FILES, series_files, written_tables
from horae.results.files.style import Style
from horae.results.parquet import write_parquet
from horae.results.period import PeriodResult
from horae.results.result import Result

Files = Iterator[tuple[str, pd.DataFrame]]
RECORDS_FOLDER = "records"
WARNINGS = "warnings.txt"
_OWN_NAMES = re.compile(
    r"capacity|(undiscounted_)?costs(_by_type|_by_zone)?|time_weights|calendar|seasonal_level"
    r"|co2_cap_duals|objective_value"
)


def period_folder(result: Result, number: int) -> str:
    """The name of the folder of the planning period with this number."""
    return f"results_period_{number}" if result.is_pathway else "results"


def write_period(result: Result, period: PeriodResult, root: Path, style: Style) -> None:
    """Writes one planning period's folder."""
    folder = root / period_folder(result, period.number)
    labels = labels_of(period, macro=style.macro)
    plugins = [name for name in written_tables(period) if name not in SERIES_FILES]
    names = _file_names([*plugins, *period.reported])
    myopic = result.info.get("options", {}).get("foresight") == "myopic"
    objective = period.objective if myopic else result.objective
    tables = chain(
        capacity_files(period, labels, style, names),
        [("objective_value", pd.DataFrame({"objective_value": [objective]}))],
        cost_files(period, labels, style),
        # Series are each scenario's own; the whole has only the plan and its expected costs.
        () if result.scenarios else series_files(period, labels, style, names),
        _co2_prices(period, style),
        ((names[name], _by_id(period, name)) for name in period.reported),
    )
    for name, table in tables:
        on_calendar = name.startswith(FULL_FOLDER) or name.endswith("seasonal_level")
        # Long tables on the calendar are by far the largest, so they are compressed.
        write_table(
            table, folder / name, style, compressed=on_calendar and isinstance(table, LongTable)
        )
    if myopic:
        for name, table in _convergence(result, period.number):
            write_table(table, folder / name, style)


def write_run_tables(result: Result, root: Path, style: Style) -> None:
    """Writes what belongs to no one period: the summary, settings and records of the run."""
    if len(result.periods) > 1:
        write_table(capacity_summary(result.periods, style), root / "capacity_summary", style)
    options = result.info.get("options", {})
    if options.get("foresight") != "myopic":
        for name, table in _convergence(result, None):
            write_table(table, root / name, style)
    for name, file in _file_names(result.records).items():
        write_table(result.records[name], root / RECORDS_FOLDER / file, style)
    settings = result.info.get("output", {}).get("settings") or {
        "case_settings": {"PeriodLengths": [p.length for p in result.periods], **options},
        "system_settings": [{"OutputLayout": style.layout} for _ in result.periods],
    }
    write_json(settings, root / "settings.json")
    if found := result.info.get("warnings"):
        (root / WARNINGS).write_text("".join(f"{line}\n" for line in found), encoding="utf-8")


def write_json(content: JsonLike, path: Path) -> None:
    """Writes indented JSON."""
    path.write_text(json.dumps(content, indent=2, allow_nan=False) + "\n", encoding="utf-8")


def write_table(
    table: pd.DataFrame | LongTable, stem: Path, style: Style, *, compressed: bool = False
) -> None:
    """Writes one table in the style's format."""
    advance(stem.name)
    stem.parent.mkdir(parents=True, exist_ok=True)
    path = Path(f"{stem}.csv.gz" if compressed else f"{stem}.csv")
    if style.format == "parquet":
        frame = table.frame() if isinstance(table, LongTable) else table
        write_parquet(frame, f"{stem}.parquet", index=False)
    elif isinstance(table, LongTable):
        table.write_csv(path)
    else:
        write_csv(table, path)


def _file_names(tables: Iterable[str]) -> dict[str, str]:
    """A harmless file name for each table, unlike any other even where case does not count."""
    taken, names = {file.name for file in SERIES_FILES.values()}, {}
    for table in tables:
        name = re.sub(r"[^\w-]", "_", table)[:100] or "table"
        while name.lower() in taken or _OWN_NAMES.fullmatch(name.lower()):
            name = f"table_{name}"
        taken.add(name.lower())
        names[table] = name
    return names


def _co2_prices(period: PeriodResult, style: Style) -> Files:
    if not style.duals or "cap_price" not in period.values:
        return
    prices = period.values["cap_price"]
    prices = prices[period.components["commodity"].reindex(prices.index) == "CO2"]
    if len(prices):
        excess = period.values.get("cap_excess", pd.Series(dtype=float)).reindex(prices.index)
        if style.macro:
            # Macro weights the yearly excess once more, with the weight that makes it cheapest.
            excess = excess * period.times["CO2"].repeats.min()
        columns = {"CO2_Shadow_Price": prices, "CO2_Slack": excess}
        yield "co2_cap_duals", pd.DataFrame(columns).rename_axis("Node").reset_index()


def _by_id(period: PeriodResult, name: str) -> pd.DataFrame:
    return period.values[name].rename("value").rename_axis("component_id").reset_index()


def _convergence(result: Result, number: int | None) -> Files:
    """Macro's log of the Benders iterations, for one period of a myopic run or for all."""
    table = result.records.get("convergence")
    if table is None or "benders" not in str(result.info.get("method")):
        return
    if number is not None and "period" in table:
        table = table[table["period"] == number]
    if table.empty:
        return
    lower, upper = table["lower_bound"].to_numpy(), table["upper_bound"].to_numpy()
    most = result.info.get("options", {}).get("max_iterations") or float("inf")
    stopped = "MAXITER" if len(table) >= most else "TIMELIMIT"
    status = "OPTIMAL" if result.status == "optimal" else stopped
    columns = {
        "Iter": table["iteration"].to_numpy(),
        "CPU_Time": table["seconds"].to_numpy(),
        "LB": lower,
        "UB": upper,
        "Gap": (pd.Series(upper) - lower) / abs(lower),
        "Status": [status, *[None] * (len(table) - 1)],
    }
    yield "benders_convergence", pd.DataFrame(columns)
