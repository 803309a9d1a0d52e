"""Reads the sizes that a run is to operate, from an earlier result or a table."""

import hashlib
import math
import os
import re
from collections.abc import Hashable, Iterator, Mapping
from numbers import Real
from pathlib import Path
from typing import TypeAlias

import attrs
import pandas as pd

from horae.common import cells
from horae.common.errors import Fault, InputError
from horae.common.reading import parse_table, read_bytes, read_json
from horae.common.tables import spelling
from horae.results.archive import ARCHIVE, load_results
from horae.results.files.labels import LABEL_COLUMNS
from horae.results.result import Result
from horae.results.tables.accounts import CAPACITY_COLUMNS

# A mapping's keys are ids, years or quantities, nested or in tuples.
Capacities: TypeAlias = (
    "Result | str | os.PathLike[str] | pd.DataFrame | pd.Series[float]"
    " | Mapping[str, object] | Mapping[int, object] | Mapping[tuple[float, str], float]"
)
# The first of these that a table has is its column of ids.
_ID_COLUMNS = ("component_id", "id", "component", "asset", "asset_id", "resource_id", "name")
_PERIOD_COLUMNS = ("year", "period")
_TABLES_IN_FOLDER = ("capacity_summary.*", "capacity.*", "results/capacity.*")
_WITH_PERIOD = re.compile(r"(?:(.*)_)?(\d+(?:\.\d+)?)")


@attrs.frozen
class GivenSize:
    """One number of a table. `period` is a year or a number from 1, if the table has any."""

    period: float | None
    id: str
    quantity: str
    value: float
    place: str = ""


@attrs.frozen(eq=False)
class GivenPlan:
    """What was built and retired: an earlier `result`, or else the `sizes` of a table.

    `units` are those that the table names. They are not applied.
    """

    source: str
    result: Result | None = None
    sizes: tuple[GivenSize, ...] = ()
    units: tuple[str, ...] = ()

    @property
    def digest(self) -> str:
        """A hash of its numbers, since a file may change under the same name."""
        periods = self.result.periods if self.result else ()
        stored = [{name: table.to_dict() for name, table in p.values.items()} for p in periods]
        return hashlib.sha256(repr((self.sizes, stored)).encode()).hexdigest()

    def fault(self, cause: str, place: str = "") -> Fault:
        """A fault that names where the plan came from."""
        return Fault(cause, place, self.source)


# For a case that must have nothing to size.
NO_PLAN = GivenPlan("")


def read_plan(capacities: Capacities) -> GivenPlan:
    """The plan in whatever `solve` takes as `capacities`."""
    if isinstance(capacities, Result):
        return _of_result(capacities, "the earlier result")
    if isinstance(capacities, str | os.PathLike):
        return _of_path(Path(capacities))
    source = "the table of capacities"
    if isinstance(capacities, pd.DataFrame):
        has_labels = not isinstance(capacities.index, pd.RangeIndex)
        frame = capacities.reset_index(allow_duplicates=True) if has_labels else capacities
        places = [f"row {row + 1}" for row in range(len(frame))]
        return _of_table(frame, places, source)
    if isinstance(capacities, pd.Series | Mapping):
        return GivenPlan(source, sizes=tuple(_of_nested(capacities, (), source)))
    raise InputError(
        f"capacities is {capacities!r}; it takes a result, its folder, a table or its file."
    )


def _of_result(result: Result, source: str) -> GivenPlan:
    if not result.periods:
        raise InputError(Fault(f"it is {result.status}, and holds no plan.", file=source))
    return GivenPlan(source, result)


def _of_path(path: Path) -> GivenPlan:
    if not path.exists():
        raise InputError(Fault("there is no such file or folder.", file=str(path)))
    if path.is_dir():
        table = next((file for name in _TABLES_IN_FOLDER for file in path.glob(name)), None)
        if table and not (path / ARCHIVE).is_file():
            return _of_path(table)
    if path.is_dir() or path.suffix == ".zip":
        return _of_result(load_results(path), str(path))
    source = str(path)
    if path.suffix.lower() == ".json":
        return GivenPlan(source, sizes=tuple(_of_nested(read_json(path), (), source)))
    read = parse_table(read_bytes(path, source), source)
    places = [f"line {line}" for line in read.lines]
    return _of_table(read.frame(), places, source)


def _of_nested(item: object, keys: tuple[Hashable, ...], source: str) -> Iterator[GivenSize]:
    """The numbers of a mapping or series. Of the keys above each, a number is its period."""
    if isinstance(item, pd.Series) and item.name in CAPACITY_COLUMNS and item.name not in keys:
        keys = (*keys, item.name)
    if isinstance(item, pd.Series | Mapping):
        for key, inner in item.items():
            yield from _of_nested(inner, keys + (key if isinstance(key, tuple) else (key,)), source)
        return
    place = ", ".join(f'"{key}"' for key in keys)
    names = [str(key) for key in keys]
    quantities = [name for name in names if name in CAPACITY_COLUMNS]
    names = [name for name in names if name not in quantities]
    periods = [name for name in names if len(names) > 1 and cells.to_number(name) is not None][:1]
    names = [name for name in names if name not in periods]
    # A plugin's own size is named after its id.
    quantities += names[1:]
    if not names or len(quantities) > 1:
        raise InputError(Fault("a size needs an id, and may have a year.", place, source))
    period = float(periods[0]) if periods else None
    if (value := _number(item, place, source)) is not None:
        yield GivenSize(period, names[0], quantities[0] if quantities else "capacity", value, place)


def _of_table(frame: pd.DataFrame, places: list[str], source: str) -> GivenPlan:
    names_units = [str(name).strip().lower() in ("unit", "units") for name in frame.columns]
    units = {cell: None for cell in frame.loc[:, names_units].to_numpy().flat if _is_text([cell])}
    return GivenPlan(source, sizes=tuple(_of_frame(frame, places, source)), units=tuple(units))


def _of_frame(frame: pd.DataFrame, places: list[str], source: str) -> Iterator[GivenSize]:
    """The numbers of a long or wide table. A blank cell gives none."""
    columns = {_spelt(name): frame.iloc[:, k].tolist() for k, name in enumerate(frame.columns)}
    if len(columns) < frame.shape[1]:
        raise InputError(Fault("two columns have the same name.", file=source))
    texts = [name for name, column in columns.items() if _is_text(column)]
    id_column = next((name for name in (*_ID_COLUMNS, *texts) if name in columns), None)
    if id_column is None:
        raise InputError(Fault('it needs a column "id", and a column "capacity".', file=source))
    ids = [spelling(cell) if pd.notna(cell) else "" for cell in columns.pop(id_column)]
    dates = [columns.pop(name) for name in _PERIOD_COLUMNS if name in columns]
    variables = columns.pop("variable", None)
    headings = {name: _heading(name) for name in columns}
    numbered = {
        name: heading
        for name, heading in headings.items()
        if heading[0] in CAPACITY_COLUMNS or name not in (*texts, *LABEL_COLUMNS, *_ID_COLUMNS)
    }
    if not numbered:
        raise InputError(Fault('it needs a column "capacity" or "new_capacity".', file=source))
    for name, (quantity, period) in numbered.items():
        for row, (item, place) in enumerate(zip(ids, places, strict=True)):
            value = _number(columns[name][row], f'{place}, column "{name}"', source)
            when = _number(dates[0][row], place, source) if dates and period is None else period
            what = _spelt(variables[row]) if variables and name == "value" else quantity
            if value is not None and not item:
                raise InputError(Fault("it has a size, but no id.", place, source))
            if value is not None:
                yield GivenSize(when, item, what, value, place)


def _spelt(name: object) -> str:
    """A heading. Only those that horae knows are taken in any letter case."""
    text = str(name).strip()
    known = (*CAPACITY_COLUMNS, *_ID_COLUMNS, *_PERIOD_COLUMNS, "variable", "value")
    return text.lower() if text.lower() in known else text


def _heading(name: str) -> tuple[str, float | None]:
    """The quantity and period of a column such as "capacity", "new_capacity_2030" or "2030"."""
    dated = _WITH_PERIOD.fullmatch(name)
    if dated and (dated[1] or "capacity") in CAPACITY_COLUMNS:
        return dated[1] or "capacity", float(dated[2])
    return "capacity" if name == "value" else name, None


def _is_text(column: list[object]) -> bool:
    return any(isinstance(cell, str) for cell in column)


def _number(cell: object, place: str, source: str) -> float | None:
    """A finite number, or None for a blank."""
    if cell is None or cell is pd.NA or (isinstance(cell, Real) and math.isnan(cell)):
        return None
    value = cells.to_number(cell) if isinstance(cell, str) else cell
    if isinstance(cell, str) and "," in cell and None not in (value, cells.to_number(cell, ",")):
        cause = f'"{cell}" is ambiguous: its comma may mark decimals or thousands. Give a number.'
        raise InputError(Fault(cause, place, source))
    if isinstance(value, bool) or not isinstance(value, Real) or math.isinf(value):
        raise InputError(Fault(f'"{cell}" is no finite number.', place, source))
    return float(value)
