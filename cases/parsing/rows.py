"""Instances that stand in the rows of a table, under headers such as `edges--fuel--price`."""

import json
from collections import Counter
from collections.abc import Iterator
from typing import cast

from horae.cases.parsing.blocks import Instance
from horae.cases.parsing.context import Where
from horae.cases.parsing.sections import BY_PERIOD, object_in_period
from horae.cases.parsing.values import SpeltNumber
from horae.common.cells import Cell
from horae.common.json_values import Json, JsonObject
from horae.common.reading import MAX_DEPTH
from horae.common.tables import Table
from horae.common.writing import unescape_cell

_RESERVED = (BY_PERIOD, "timeseries")
_ALWAYS_TEXT = ("id", "header", "path")


def instances_in_table(table: Table, where: Where) -> Iterator[Instance]:
    """One instance for each row."""
    missing = [name for name in ("Type", "id") if not table.has(name)]
    if missing:
        where.dropped(f'{table.name} has no column "{missing[0]}".')
        return
    paths = [_nested_key(header) for header in table.header]
    counts = Counter(tuple(part.casefold() for part in path) for path in paths)
    repeated = [path for path, count in counts.items() if count > 1 and any(path)]
    if repeated:
        where.fail(f'two columns are called "{"--".join(repeated[0])}".')
    rows = zip(*table.columns, strict=True)
    for line, kind, row in zip(table.lines, table.column("Type"), rows, strict=True):
        here = where.inside(f"line {line}")
        with here.collecting():
            data: JsonObject = {}
            for path, cell in zip(paths, row, strict=True):
                if cell != "" and path[0].casefold() != "type":
                    _put(data, path, _value(table, path, cell, line), here)
            yield Instance(str(kind), object_in_period(data, here), here, caseless=True)


def _nested_key(header: str) -> list[str]:
    parts = [part.strip() for part in header.split("--")]
    return [part.lower() if part.lower() in _RESERVED else part for part in parts]


def _value(table: Table, path: list[str], cell: Cell, line: int) -> Json:
    if isinstance(cell, str):
        if path[-1].casefold() in _ALWAYS_TEXT:
            return unescape_cell(cell)
        if cell.startswith("["):
            return _list_or_text(cell)
    value = table.value(cell, line)
    if not isinstance(value, int | float) or isinstance(value, bool):
        # A workbook's date is no JSON. It is left for the key's conversion to refuse.
        return cast(Json, value)
    number = SpeltNumber(value)
    number.text = cell if isinstance(cell, str) else f"{value:.15g}"
    return number


def _list_or_text(cell: str) -> Json:
    try:
        items: Json = json.loads(cell)
    except (ValueError, RecursionError):
        return cell
    return items


def _put(data: JsonObject, path: list[str], value: Json, where: Where) -> None:
    """Sets the value at the end of a path of keys, and makes the objects on the way."""
    if len(path) > MAX_DEPTH:
        where.fail(f"a header is nested deeper than the limit of {MAX_DEPTH} levels.")
    for depth, part in enumerate(path, start=1):
        key = next((key for key in data if key.casefold() == part.casefold()), part)
        is_last = depth == len(path)
        if is_last and key not in data:
            data[key] = value
            return
        inner = data.setdefault(key, {})
        if is_last or not isinstance(inner, dict):
            where.fail(f'"{"--".join(path[:depth])}" is given both whole and in parts.')
        data = inner
