"""Finds the instances in files, folders and inline blocks."""

from pathlib import Path

from horae.cases.parsing.blocks import Instance, instances_in_block, is_block
from horae.cases.parsing.context import Where
from horae.cases.parsing.rows import instances_in_table
from horae.cases.parsing.sections import content_of, path_in
from horae.cases.parsing.values import shown
from horae.common.json_values import Json
from horae.common.reading import JSON_SUFFIXES, MAX_DEPTH, TABLE_SUFFIXES

_MAX_INCLUDES = MAX_DEPTH // 5


class Finder:
    """Walks what "nodes" and "assets" refer to, for one planning period."""

    def __init__(self) -> None:
        self.instances: list[Instance] = []
        self._seen: set[Path] = set()
        self._open: list[Path] = []

    def add(self, value: Json, where: Where, key: str) -> None:
        """Adds the instances in a value. Faults are recorded, and the walk goes on."""
        with where.collecting():
            text = path_in(value, where)
            if text is not None:
                self._follow(text, where, key)
            elif isinstance(value, list):
                for item in value:
                    self.add(item, where, key)
            elif not isinstance(value, dict):
                where.ignored(f'"{key}" holds {shown(value)}, where blocks of instances belong.')
            elif is_block(value):
                self.instances += instances_in_block(value, where)
            else:
                for name, item in value.items():
                    self.add(item, where, name)

    def _follow(self, text: str, where: Where, key: str) -> None:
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
        if len(self._open) >= _MAX_INCLUDES:
            where.fail(f"includes are nested deeper than the limit of {_MAX_INCLUDES} files.")
        self._seen.add(path)
        if path.name.lower().endswith(TABLE_SUFFIXES):
            table = folder.table(path)
            # Series files may sit among the assets; they have neither of the two columns.
            if named or table.has("Type") or table.has("id"):
                self.instances += instances_in_table(table, where.in_file(path))
            else:
                where.context.unused_tables.setdefault(path, True)
            return
        self._open.append(path)
        try:
            self.add(content_of(path, where), where.in_file(path), path.name)
        finally:
            self._open.pop()
