"""time_data.json and period maps."""

import os
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from horae.cases.parsing.context import Context, Where, shown
from horae.cases.parsing.folder import Folder
from horae.cases.parsing.keys import (
    ABSENT,
    Keys,
    as_count,
    as_flag,
    as_number,
    as_object,
    as_positive,
    as_text,
    converted,
    list_of,
    one_of,
)
from horae.cases.parsing.sections import content_of, reference
from horae.cases.reading.series import as_hours, as_zone, localised
from horae.common import reading
from horae.common.errors import HoraeWarning, InputError, did_you_mean
from horae.common.tables import Table
from horae.components.commodities import BUILT_IN
from horae.timedata.grid import INSTANT, MAX_STEPS, TimeData
from horae.timedata.period_map import COLUMNS, PeriodMap, whole_numbers
from horae.timedata.stamps import as_stamps

_PER_COMMODITY = ("HoursPerSubperiod", "HoursPerTimeStep")
_YEAR, _LEAP_YEAR = 8760.0, 8784.0


def load_period_map(path: str | os.PathLike[str]) -> PeriodMap:
    """Reads a file with the columns Period_Index, Rep_Period and Rep_Period_Index."""
    table = reading.parse_table(reading.read_bytes(Path(path), str(path)), str(path))
    columns = _columns(table)
    try:
        return PeriodMap.from_table(columns)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def load_time_data(path: str | os.PathLike[str], *, corrected: bool = False) -> dict[str, TimeData]:
    """Reads a time_data.json alone, as its case would: a `TimeData` for each commodity it names."""
    file = Path(path).resolve()
    content = reading.read_json(path)
    roots = list(file.parents[:3])
    root = next((r for r in roots if reading.find_path(r, "system_data.json")), None)
    entry = root and reading.find_path(root, "system_data.json")
    ours = bool(entry and isinstance(top := reading.read_json(entry), dict) and "horae" in top)
    if root is None:
        maps = (
            content.get(key) for key in ("SubPeriodMap", "PeriodMap") if isinstance(content, dict)
        )
        text = next((text for text in map(reference, maps) if isinstance(text, str)), ".")
        root = next((r for r in roots if reading.find_path(r, text)), file.parent)
    context = Context(Folder(root), ours, quirks=not (ours or corrected))
    if not ours and isinstance(content, dict) and "PeriodMap" in content:
        context.edition = "June 2025"
    where, grids = Where(context, str(path)), {}
    with where.collecting():
        grids = read_time_data(content_of(file, where), where, None)
    if context.faults:
        raise InputError(context.faults)
    if context.notes:
        warnings.warn(str(context.notes), HoraeWarning, stacklevel=2)
    return grids


def read_time_data(content: Any, where: Where, known: list[str] | None) -> dict[str, TimeData]:
    """The grid of each commodity that is named; of all `known` ones if none is."""
    if not isinstance(content, dict):
        where.fail(f"time data is an object, not {shown(content)}.")
    shared = dict(content)
    where.context.series_hours = Keys(shared, where).get("SeriesHours", as_hours)
    exceptions = Keys(shared, where).get("ByCommodity", as_object, {})
    shared = {k: v for k, v in shared.items() if k not in ("SeriesHours", "ByCommodity")}
    tables = {key: shared[key] for key in _PER_COMMODITY if isinstance(shared.get(key), dict)}
    named = list(dict.fromkeys(name for table in (*tables.values(), exceptions) for name in table))
    for name in named:
        if known is not None and name not in known:
            where.fail(f'"{name}" is no commodity.{did_you_mean(name, known)}')
    if not tables:
        everything = known or [commodity.name for commodity in BUILT_IN]
        named = list(dict.fromkeys([*everything, *named]))
    grids: dict[str, TimeData] = {}
    made: dict[str, TimeData] = {}
    for name in named:
        own = Keys(exceptions, where, "ByCommodity.").get(name, as_object, {})
        for key, table in tables.items():
            if name not in table and key not in own:
                where.fail(f'"{key}" has no entry for {name}.')
        own = {key: table[name] for key, table in tables.items() if name in table} | own
        if repr(own) not in made:
            keys = Keys(shared | own, where)
            made[repr(own)] = read_grid(keys, name if own else "", where.context.period + 1)
        grids[name] = made[repr(own)]
    return grids


def read_grid(keys: Keys, commodity: str = "", period_index: int = 1) -> TimeData:
    """One grid, from keys that hold no table by commodity."""
    where, context = keys.where, keys.where.context
    faults_before = len(context.faults)
    period_map = _period_map(keys)
    count = keys.get("NumberOfSubperiods", as_count)
    if not context.ours and count is None:
        count = keys.require("NumberOfSubperiods", as_count)
    hours = keys.get("HoursPerSubperiod", list_of(as_positive))
    steps = keys.get("HoursPerTimeStep", _as_steps, 1.0)
    total = keys.get("TotalHoursModeled", lambda v: None if v is None else as_positive(v), ABSENT)
    options = {
        "period_map": period_map,
        "weights": keys.get("Weights", list_of(as_positive)),
        "cyclic": keys.get("Cyclic", as_flag, True),
        "start": _start(keys),
        "stamped": keys.get("Stamped", one_of("start", "end"), "start"),
        "period_index": keys.get("PeriodIndex", as_count, period_index),
        "calendar_durations": keys.get("CalendarSteps", _as_calendar),
    }
    faults = context.faults[faults_before:]
    keys.finish()
    if faults:
        raise InputError(faults)
    try:
        blocks = _blocks(hours, steps, count or (len(period_map.labels) if period_map else None))
        if total is ABSENT:
            total = _usual_total(TimeData.from_subperiods(blocks, **options), context)
        if context.edition == "June 2025" and (not period_map or period_map.is_identity):
            total = None
        return TimeData.from_subperiods(blocks, total_hours=total, **options)
    except InputError as error:
        where.fail(f"{commodity}: {error}" if commodity else str(error))


def _usual_total(unscaled: TimeData, context: Context) -> float | None:
    leap = context.ours and abs(unscaled.yearly_hours.sum() - _LEAP_YEAR) < INSTANT
    return None if leap or unscaled.weights is not None else _YEAR


def _as_steps(value: Any) -> Any:
    if not isinstance(value, list):
        return as_positive(value)
    nested = any(isinstance(item, list) for item in value)
    return list_of(list_of(as_positive))(value) if nested else [list_of(as_positive)(value)]


def _as_calendar(value: Any) -> Any:
    if not isinstance(value, dict):
        return list_of(as_positive)(value)
    if value.keys() != {"hours", "count"} or as_count(value["count"]) > MAX_STEPS:
        raise InputError(f'takes a list of hours, or "hours" and a "count" up to {MAX_STEPS:,}.')
    return np.full(as_count(value["count"]), as_positive(value["hours"]))


def _blocks(hours: list[float] | None, steps: Any, count: int | None) -> list[Any]:
    """The step lengths of each subperiod. One entry for either holds for all subperiods."""
    if isinstance(steps, list):
        blocks: list[Any] = steps
        size = sum(map(len, blocks))
    elif not hours:
        raise InputError('"HoursPerSubperiod" is required, unless the step lengths are listed.')
    else:
        blocks, size = hours, sum(hours) / steps
    count = count or len(blocks)
    if len(blocks) not in (1, count) or (hours and len(hours) not in (1, count)):
        raise InputError(f"the lists of hours must have one entry for each of {count} subperiods.")
    repeat = count // len(blocks)
    if max(size, 1) * repeat > MAX_STEPS:
        raise InputError(f"it has more steps than the limit of {MAX_STEPS:,}.")
    if not isinstance(steps, list):
        return [TimeData.uniform(length, step=steps).durations for length in blocks] * repeat
    blocks = blocks * repeat
    for length, block in zip((hours or []) * (count // len(hours or [0])), blocks, strict=False):
        if abs(sum(block) - length) > INSTANT:
            raise InputError(
                f"the steps add up to {sum(block):g} h in a subperiod of {length:g} h."
            )
    return blocks


def _start(keys: Keys) -> Any:
    zone = keys.get("TimeZone", as_zone)

    def stamp(value: Any) -> Any:
        if isinstance(value, str):
            return localised(as_stamps([as_text(value)]), zone)[0]
        if not np.isfinite(number := as_number(value)):
            raise InputError("must be finite.")
        return number

    start = keys.get("Start", stamp)
    if zone and keys.peek("Start") is ABSENT:
        keys.where.fault('"TimeZone" needs a "Start".')
    return start


def _columns(table: Table) -> dict[str, Any]:
    return {name: table.numbers(name).tolist() for name in COLUMNS}


def _period_map(keys: Keys) -> PeriodMap | None:
    where, context = keys.where, keys.where.context
    given, older = keys.take("SubPeriodMap"), keys.take("PeriodMap")
    if older is not ABSENT and given is not ABSENT:
        where.ignored('"PeriodMap" is passed over for "SubPeriodMap".')
    elif older is not ABSENT and context.quirks and context.edition != "June 2025":
        where.quirk('"PeriodMap" is ignored, so the weights are equal. Call it "SubPeriodMap".')
    elif older is not ABSENT:
        given = older
    if given is ABSENT:
        return None
    if (text := reference(given)) is not None:
        path = where.existing(text)
        given, where = _columns(context.folder.table(path)), where.in_file(path)
    period_map: PeriodMap | None = None
    with where.collecting():
        period_map = _as_map(given, where)
    return period_map


def _as_map(given: Any, where: Where) -> PeriodMap:
    if isinstance(given, list) and not any(isinstance(row, dict) for row in given):
        return PeriodMap.from_clusters(given)
    if isinstance(given, list):
        rows = converted(where, "SubPeriodMap", given, list_of(as_object))
        given = (
            {name: [row.get(name) for row in rows] for name in COLUMNS} if rows != ABSENT else {}
        )
    if not isinstance(given, dict) or not all(isinstance(v, list) for v in given.values()):
        raise InputError('"SubPeriodMap" takes a path, a list of clusters, or columns as lists.')
    if given.keys() == {"positions", "labels"}:
        return PeriodMap(given["positions"], given["labels"])
    if not where.context.quirks:
        return PeriodMap.from_table(given)
    return _as_macro_reads(given, where)


def _as_macro_reads(table: dict[str, Any], where: Where) -> PeriodMap:
    """Macro gives the blocks to the sorted representatives, whatever their stated index."""
    if not all(name in table and len(table[name]) == len(table[COLUMNS[0]]) for name in COLUMNS):
        return PeriodMap.from_table(table)
    rows = sorted(zip(*(whole_numbers(table[n], f"column {n}") for n in COLUMNS), strict=True))
    labels = sorted({label for _, label, _ in rows})
    counted = [row[0] for row in rows] == list(range(1, len(rows) + 1))
    if not (counted and labels and labels[0] >= 1 and labels[-1] <= len(rows)):
        return PeriodMap.from_table(table)
    position = {label: k for k, label in enumerate(labels)}
    if any(index != position[label] + 1 for _, label, index in rows):
        where.quirk("Rep_Period_Index is ignored: the blocks follow the sorted Rep_Period values.")
    if strays := [label for label in labels if rows[label - 1][1] != label]:
        where.quirk(
            f"Period {strays[0]} is a representative (Rep_Period {strays[0]}) but is itself sent "
            f"to {rows[strays[0] - 1][1]}, which ties long-duration stores to the wrong period."
        )
    return PeriodMap([position[label] for _, label, _ in rows], labels)
