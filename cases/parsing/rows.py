"""Instances that stand in the rows of a table, under headers such as `edges--fuel--price`."""

import json
from collections import Counter
from collections.abc import Iterator
from itertools import compress
from typing import cast

from horae.cases.parsing.blocks import Instance
from horae.cases.parsing.context import Where
from horae.cases.parsing.repeated_rows import RepeatedRows
from horae.cases.parsing.sections import BY_PERIOD, object_in_period
from horae.cases.parsing.values import SpeltNumber
from horae.common.cells import Cell
from horae.common.json_values import Json, JsonObject
from horae.common.reading import MAX_DEPTH
from horae.common.tables import Table
from horae.common.writing import unescape_cell

_RESERVED = (BY_PERIOD, "timeseries")
_TIMESERIES = "timeseries"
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
    layout = _Layout(table, paths, where.context.folder.rows)
    rows = zip(*table.columns, strict=True)
    for line, kind, row in zip(table.lines, table.column("Type"), rows, strict=True):
        here = where.inside(f"line {line}")
        with here.collecting():
            yield Instance(str(kind), layout.nested(row, line, here), here, caseless=True)


class _Layout:
    """Where in an instance each column of a table goes."""

    def __init__(self, table: Table, paths: list[list[str]], rows: RepeatedRows) -> None:
        self._table = table
        self._is_kept = [path[0].casefold() != "type" for path in paths]
        self._paths = list(compress(paths, self._is_kept))
        self._parents = [tuple(path[:-1]) for path in self._paths]
        # Most cells repeat, so each column reads a text once.
        self._values: list[dict[Cell, Json]] = [{} for _ in self._paths]
        self._is_regular = _is_regular(self._paths)
        self._may_vary = any(BY_PERIOD in path for path in paths)
        self._names_file = [_TIMESERIES in map(str.casefold, path) for path in paths]
        self._rows, self._objects = rows, rows.in_style((tuple(table.header), table.notation))

    def nested(self, row: tuple[Cell, ...], line: int, where: Where) -> JsonObject:
        """The object that a row states for the period being read. Equal rows may share it."""
        # Only texts are compared, since a workbook's 1 equals its TRUE.
        if {*map(type, row)} != {str} or any(compress(row, self._names_file)):
            return self._new_object(row, line, where)
        if (data := self._objects.get(row)) is not None:
            self._rows.repeat(data)
            return data
        data = self._new_object(row, line, where)
        if not self._may_vary:
            self._objects[row] = data
        return data

    def _new_object(self, row: tuple[Cell, ...], line: int, where: Where) -> JsonObject:
        data: JsonObject = {}
        objects: dict[tuple[str, ...], JsonObject] = {(): data}
        kept = compress(row, self._is_kept)
        columns = zip(kept, self._paths, self._parents, self._values, strict=True)
        for cell, path, parent, known in columns:
            if cell == "":
                continue
            if (value := known.get(cell)) is None:
                value = _value(self._table, path, cell, line)
                self._may_vary |= isinstance(value, list)
                if isinstance(cell, str):
                    known[cell] = value
            if not self._is_regular:
                _put(data, path, value, where)
                continue
            if parent not in objects:
                _add_object(parent, objects)
            objects[parent][path[-1]] = value
        return object_in_period(data, where) if self._may_vary else data


def _is_regular(paths: list[list[str]]) -> bool:
    """Whether each key has one spelling, none is too deep, and none holds a value and keys too."""
    if any(len(path) > MAX_DEPTH for path in paths):
        return False
    inner = {tuple(path[:depth]) for path in paths for depth in range(1, len(path))}
    spellings = [*inner, *paths]
    return len({tuple(map(str.casefold, one)) for one in spellings}) == len(spellings)


def _add_object(path: tuple[str, ...], objects: dict[tuple[str, ...], JsonObject]) -> None:
    if path[:-1] not in objects:
        _add_object(path[:-1], objects)
    objects[path[:-1]][path[-1]] = objects[path] = {}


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
