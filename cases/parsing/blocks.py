"""Finds the nodes and assets in files, folders and inline blocks."""

import json
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import attrs

from horae.cases.parsing.context import Where, shown
from horae.cases.parsing.keys import ABSENT, Cell, Keys, as_text, is_empty
from horae.cases.parsing.sections import BY_PERIOD, content_of, in_period, reference
from horae.common.errors import did_you_mean
from horae.common.reading import JSON_SUFFIXES, MAX_DEPTH, TABLE_SUFFIXES
from horae.common.tables import Table
from horae.common.writing import unescape_cell

_BLOCK_KEYS = ("type", "global_data", "instance_data")
_RESERVED = (BY_PERIOD, "timeseries")


@attrs.frozen
class Instance:
    """One node or asset as it is written, with its block's `global_data` merged in."""

    type: str
    data: dict[str, Any]
    where: Where
    caseless: bool = False

    def keys(self, word: str) -> tuple[str, Keys]:
        """Its id, and its keys at a place that names it as a "node" or an "asset"."""
        keys = Keys(self.data, self.where, caseless=self.caseless)
        name = keys.require("id", as_text)
        line = f" on {self.where.place}" if self.caseless else ""
        keys.where = Where(self.where.context, self.where.file, f'{word} "{name}"{line}', name)
        return name, keys

    def peek(self, key: str) -> Any:
        """The value of a top-level key, or None."""
        value = Keys(self.data, self.where, caseless=self.caseless).peek(key)
        return None if value is ABSENT or is_empty(value) else value


def merged(shared: Any, own: Any, where: Where, key: str = "") -> Any:
    """Objects merge key by key; otherwise the instance's own value wins."""
    if isinstance(shared, dict) and isinstance(own, dict):
        both = {k: merged(shared[k], own[k], where, k) for k in shared.keys() & own.keys()}
        return shared | own | both
    if where.context.quirks and shared and isinstance(shared, list) and isinstance(own, list):
        where.quirk(f'The list "{key}" of an instance extends that of its global data.')
        return shared + own
    return own


class Finder:
    """Walks what "nodes" and "assets" refer to, for one planning period."""

    def __init__(self) -> None:
        self.instances: list[Instance] = []
        self._seen: set[Path] = set()
        self._open: list[Path] = []

    def add(self, value: Any, where: Where, key: str) -> None:
        """Adds the instances in a value. Faults are recorded, and the walk goes on."""
        with where.collecting():
            if (text := reference(value)) is not None:
                self._follow(text, where, key)
            elif isinstance(value, list):
                for item in value:
                    self.add(item, where, key)
            elif not isinstance(value, dict):
                where.ignored(f'"{key}" holds {shown(value)}, where blocks of instances belong.')
            elif any(name in value for name in _BLOCK_KEYS[1:]) or isinstance(
                value.get("type"), str
            ):
                self.instances += _block(value, where)
            else:
                for name, item in value.items():
                    self.add(item, where, name)

    def _follow(self, text: Any, where: Where, key: str) -> None:
        path = where.find(text)
        if path is None:
            where.dropped(f'"{key}": {where.context.folder.missing(text)}')
        elif not path.is_dir():
            self._file(path, where, named=True)
        else:
            files = where.context.folder.listing(path)
            # A workbook beside the assets is usually what their CSV files were saved from.
            for suffixes in (JSON_SUFFIXES, (".csv", ".csv.gz")):
                for file in (file for file in files if file.name.lower().endswith(suffixes)):
                    with where.collecting():
                        self._file(file.resolve(), where, named=False)

    def _file(self, path: Path, where: Where, *, named: bool) -> None:
        folder = where.context.folder
        if path in self._open:
            circle = [*self._open[self._open.index(path) :], path]
            where.fail(f"files include each other: {' -> '.join(map(folder.name, circle))}.")
        if path in self._seen:
            where.fail(f'"{folder.name(path)}" is included a second time.')
        if len(self._open) >= MAX_DEPTH // 5:
            where.fail(f"includes are nested deeper than the limit of {MAX_DEPTH // 5} files.")
        self._seen.add(path)
        if path.name.lower().endswith(TABLE_SUFFIXES):
            table = folder.table(path)
            # Series files may sit among the assets; they have neither of the two columns.
            if named or table.has("Type") or table.has("id"):
                self.instances += _rows(table, where.in_file(path))
            else:
                where.context.unused_tables.setdefault(path, True)
            return
        self._open.append(path)
        try:
            self.add(content_of(path, where), where.in_file(path), path.name)
        finally:
            self._open.pop()


def _block(block: dict[str, Any], where: Where) -> Iterator[Instance]:
    kind = block.get("type")
    where = where.inside(f"block of {shown(kind)}") if kind else where
    extra = [key for key in block if key not in _BLOCK_KEYS]
    if extra:
        hint = did_you_mean(extra[0], _BLOCK_KEYS)
        where.dropped(f'A block of {shown(kind)} has the unknown key "{extra[0]}".{hint}')
        return
    if not isinstance(kind, str) or "instance_data" not in block:
        where.fail('a block needs a "type", as text, and "instance_data".')
    shared, own = block.get("global_data", {}), block["instance_data"]
    for number, item in enumerate(own if isinstance(own, list) else [own], start=1):
        if not isinstance(item, dict) or not isinstance(shared, dict):
            where.fail('"global_data" takes an object, and "instance_data" one or a list of them.')
        yield Instance(kind, merged(shared, item, where), where.inside(f"instance {number}"))


def _rows(table: Table, where: Where) -> Iterator[Instance]:
    if missing := [name for name in ("Type", "id") if not table.has(name)]:
        where.dropped(f'{table.name} has no column "{missing[0]}".')
        return
    paths = [_nested_key(header) for header in table.header]
    counts = Counter(tuple(part.casefold() for part in path) for path in paths)
    if repeated := [path for path, count in counts.items() if count > 1 and any(path)]:
        where.fail(f'two columns are called "{"--".join(repeated[0])}".')
    for line, kind, *row in zip(table.lines, table.column("Type"), *table.columns, strict=True):
        here = where.inside(f"line {line}")
        with here.collecting():
            data: dict[str, Any] = {}
            for path, cell in zip(paths, row, strict=True):
                if cell != "" and path[0].casefold() != "type":
                    _put(data, path, _value(table, path, cell, line), here)
            yield Instance(str(kind), in_period(data, here), here, caseless=True)


def _nested_key(header: str) -> list[str]:
    parts = [part.strip() for part in header.split("--")]
    return [part.lower() if part.lower() in _RESERVED else part for part in parts]


def _value(table: Table, path: list[str], cell: Any, line: int) -> Any:
    if isinstance(cell, str):
        if path[-1].casefold() in ("id", "header", "path"):
            return unescape_cell(cell)
        if cell.startswith("["):
            try:
                return json.loads(cell)
            except (ValueError, RecursionError):
                return cell
    value = table.value(cell, line)
    if not isinstance(value, int | float) or isinstance(value, bool):
        return value
    number = Cell(value)
    number.text = cell if isinstance(cell, str) else f"{value:.15g}"
    return number


def _put(data: dict[str, Any], path: list[str], value: Any, where: Where) -> None:
    if len(path) > MAX_DEPTH:
        where.fail(f"a header is nested deeper than the limit of {MAX_DEPTH} levels.")
    for depth, part in enumerate(path, start=1):
        part = next((key for key in data if key.casefold() == part.casefold()), part)
        if depth == len(path) and part not in data:
            data[part] = value
        elif depth == len(path) or not isinstance(data := data.setdefault(part, {}), dict):
            where.fail(f'"{"--".join(path[:depth])}" is given both whole and in parts.')
