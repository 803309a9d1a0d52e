"""The time series files of a planning period, on the modelled steps and on the calendar."""

from collections.abc import Iterator, Mapping, Sequence

import attrs
import numpy as np
import pandas as pd

from horae.results.files.labels import LABEL_COLUMNS, labels_for
from horae.results.files.long_tables import LongTable
from horae.results.files.style import Style
from horae.results.period import Block, PeriodResult
from horae.results.tables.series import aligned_groups, blocks_of, on_calendar, on_grid, only
from horae.timedata.grid import TimeData
from horae.timedata.reconstruction import calendar
from horae.timedata.resampling import common_refinement

FULL_FOLDER = "full_time_series"
Tables = Mapping[str, Sequence[Block]]


@attrs.frozen
class SeriesFile:
    """How one table is written: its name, its key in `OutputLayout`, and its columns."""

    name: str
    variable: str
    layout_key: str = "Flow"
    labels: tuple[str, ...] = LABEL_COLUMNS
    # The label that heads its wide columns; the id if there is none.
    wide_by: str = ""


_NODE_LABELS = ("commodity", "zone", "component_id", "component_type")
_FLOW_LABELS = ("commodity", "node_in", "node_out", *LABEL_COLUMNS[2:])
SERIES_FILES = {
    "flow": SeriesFile("flows", "flow", labels=_FLOW_LABELS, wide_by="component_id"),
    "level": SeriesFile("storage_level", "storage_level", "StorageLevel"),
    "curtailment": SeriesFile("curtailment", "curtailment", "Curtailment", wide_by="resource_id"),
    "non_served_demand": SeriesFile(
        "non_served_demand", "non_served_demand", "NonServedDemand", _NODE_LABELS
    ),
    "supply": SeriesFile("supply", "supply", labels=_NODE_LABELS),
    "committed": SeriesFile("commitment", "commitment"),
    "price": SeriesFile("balance_duals", "price"),
}
_SEASONAL = SeriesFile("seasonal_level", "storage_level", "StorageLevel")
# These restate the input, or only serve to work out another table.
_NOT_WRITTEN = ("supply_price", "available", "demand", "taken", "calendar_level")


def written_tables(period: PeriodResult) -> list[str]:
    """The names of the tables over time that get a file."""
    helpers = {*_NOT_WRITTEN, *(f"{name}_before" for name in period.series)}
    return [name for name in period.series if name not in helpers]


def series_files(
    period: PeriodResult, labels: pd.DataFrame, style: Style, names: Mapping[str, str]
) -> Iterator[tuple[str, pd.DataFrame | LongTable]]:
    """Each file's path, without ending, and table. `names` has the files of plugins' tables."""
    wanted = [name for name in written_tables(period) if style.duals or name != "price"]
    files = {name: SERIES_FILES.get(name) or SeriesFile(names[name], name) for name in wanted}
    modelled = {name: _blocks(period, name, style, full=False) for name in wanted}
    grids = _grids(modelled) or list(period.times.values())
    # Typical periods beside a full year meet on the calendar; unrelated grids never meet.
    meet_on_calendar = len(aligned_groups(grids)) > len(aligned_groups(map(calendar, grids)))
    full: Tables = {}
    if meet_on_calendar or (style.full_time_series and _is_reduced(grids, style)):
        full = {name: _blocks(period, name, style, full=True) for name in wanted}

    hours = max(grid.yearly_hours.sum() for grid in grids) if meet_on_calendar else None
    for folder, grid, tables in _by_grid(full if meet_on_calendar else modelled, grids):
        yield f"{folder}time_weights", _weights(grid, style, hours)
        for name, block in tables.items():
            yield folder + files[name].name, _table(block, files[name], labels, style)
    if style.full_time_series:
        for folder, grid, tables in _by_grid(full):
            if not style.repeats_levels:
                yield f"{FULL_FOLDER}/{folder}calendar", _steps(grid)
            for name, block in tables.items():
                table = _table(block, files[name], labels, style)
                yield f"{FULL_FOLDER}/{folder}{files[name].name}", table
    yield from _seasonal_levels(period, labels, style)


def _seasonal_levels(
    period: PeriodResult, labels: pd.DataFrame, style: Style
) -> Iterator[tuple[str, pd.DataFrame | LongTable]]:
    """The true levels, on the calendar, of the stores that are linked between subperiods."""
    linked = [item for block in period.series.get("calendar_level", ()) for item in block.ids]
    seasonal = only(blocks_of(period, "level", full=True), linked) if linked else []
    for folder, _, tables in _by_grid({"level": seasonal}):
        yield folder + _SEASONAL.name, _table(tables["level"], _SEASONAL, labels, style)


def _is_reduced(grids: Sequence[TimeData], style: Style) -> bool:
    """Whether the calendar says more than the modelled steps. Macro asks only for a period map."""
    if any(not grid.map.is_identity for grid in grids):
        return True
    return not style.repeats_levels and any(len(grid) != len(calendar(grid)) for grid in grids)


def _blocks(period: PeriodResult, name: str, style: Style, *, full: bool) -> list[Block]:
    if full and style.repeats_levels:
        blocks = [on_calendar(block) for block in blocks_of(period, name)]
    else:
        blocks = blocks_of(period, name, full=full)
    if name == "curtailment" and style.macro:
        is_vre = period.components["asset_type"].str.partition("{")[0] == "VRE"
        return only(blocks, period.components.index[is_vre])
    return blocks


def _grids(tables: Tables) -> list[TimeData]:
    return list(dict.fromkeys(block.time for blocks in tables.values() for block in blocks))


def _by_grid(
    tables: Tables, otherwise: Sequence[TimeData] = ()
) -> Iterator[tuple[str, TimeData, dict[str, Block]]]:
    """All files of a folder share one grid, so that one file of weights serves them all."""
    for number, group in enumerate(aligned_groups(_grids(tables) or otherwise), start=1):
        grid = common_refinement(group)
        inside = {name: [b for b in blocks if b.time in group] for name, blocks in tables.items()}
        joined = {name: on_grid(blocks, grid) for name, blocks in inside.items() if blocks}
        folder = f"grid_{number}/" if number > 1 else ""
        yield folder, grid, joined


def _steps(grid: TimeData) -> pd.DataFrame:
    table = pd.DataFrame({"time": np.arange(1, len(grid) + 1), "duration": grid.durations})
    return table if isinstance(grid.index, pd.RangeIndex) else table.assign(timestamp=grid.index)


def _weights(grid: TimeData, style: Style, total_hours: float | None) -> pd.DataFrame:
    table = _steps(grid)
    table.insert(1, "subperiod_index", np.array(grid.map.labels)[grid.step_subperiods])
    scale = total_hours / grid.yearly_hours.sum() if total_hours else 1.0
    table.insert(2, "weight", grid.step_weights * scale)
    return table.drop(columns="duration") if style.macro and (grid.durations == 1).all() else table


def _table(
    block: Block, file: SeriesFile, labels: pd.DataFrame, style: Style
) -> pd.DataFrame | LongTable:
    """The block as its file holds it, with the ids in the order of the components."""
    order = np.argsort(labels.index.get_indexer(pd.Index(block.ids)), kind="stable")
    ids, values = [block.ids[row] for row in order], block.values[order].astype(float, copy=False)
    named = labels_for(labels, ids)
    if file.variable == "flow":
        values *= named["sign"].fillna(1).to_numpy()[:, None]
    # Adding zero turns -0.0 into 0.0.
    values += 0.0
    steps = np.arange(1, len(block.time) + 1)
    if file.variable == "price":
        return pd.DataFrame(values.T, columns=ids)
    if style.is_wide(file.layout_key):
        heads = named[file.wide_by].fillna(named["component_id"]) if file.wide_by else ids
        wide = pd.DataFrame(values.T, columns=list(heads))
        wide.insert(0, "time", steps, allow_duplicates=True)
        return wide

    named = named[list(file.labels)].assign(variable=file.variable)
    if file.labels == _NODE_LABELS:
        prefix = "_seg" if file.variable == "non_served_demand" else "_"
        pairs = zip(ids, named["component_id"], strict=True)
        named["segment"] = [name.removeprefix(node + prefix) for name, node in pairs]
    if style.macro_benders and file.variable in ("flow", "storage_level", "non_served_demand"):
        named.insert(list(named).index("variable") + 1, "year", None)
        named.insert(0, "case_name", None)
    return LongTable(named, values)
