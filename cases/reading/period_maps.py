"""The period map of a grid: from a file, a list of clusters, rows or columns."""

from typing import cast

from horae.cases.parsing.context import Where
from horae.cases.parsing.keys import ABSENT, Absent, Keys, converted
from horae.cases.parsing.sections import path_in
from horae.cases.parsing.values import as_object, list_of
from horae.common.errors import InputError
from horae.common.json_values import Json
from horae.common.tables import Table
from horae.timedata.period_map import COLUMNS, PeriodMap, whole_numbers

# The key of a period map in time data, and its older spelling.
MAP_KEYS = ("SubPeriodMap", "PeriodMap")
Columns = dict[str, list[Json]]


def columns_of(table: Table) -> Columns:
    """The three columns of a period map's file."""
    return {name: table.numbers(name).tolist() for name in COLUMNS}


def checked_map(columns: Columns) -> PeriodMap:
    """The map that the columns state. `PeriodMap` refuses whatever is no whole number."""
    return PeriodMap.from_table(cast(dict[str, list[int]], columns))


class PeriodMapReader:
    """Reads a period map in any of its forms."""

    def read(self, keys: Keys) -> PeriodMap | None:
        """The map among a grid's keys, unless it is left out or at fault."""
        where = keys.where
        given = self._stated(keys)
        if given is ABSENT:
            return None
        text = path_in(given, where)
        if text is None:
            with where.collecting():
                return self._inline(given, where)
            return None
        path = where.existing(text)
        columns, where = columns_of(where.context.folder.table(path)), where.in_file(path)
        with where.collecting():
            return self.from_columns(columns, where)
        return None

    def accepts_older_key(self, where: Where) -> bool:
        """Whether a map counts that stands under "PeriodMap"."""
        return True

    def from_columns(self, columns: Columns, where: Where) -> PeriodMap:
        """From the columns Period_Index, Rep_Period and Rep_Period_Index."""
        return checked_map(columns)

    def _stated(self, keys: Keys) -> Json | Absent:
        given, older = map(keys.take, MAP_KEYS)
        if older is ABSENT:
            return given
        if given is ABSENT:
            return older if self.accepts_older_key(keys.where) else ABSENT
        keys.where.ignored('"PeriodMap" is passed over for "SubPeriodMap".')
        return given

    def _inline(self, given: Json, where: Where) -> PeriodMap:
        if not isinstance(given, list):
            columns = _as_columns(given)
        elif any(isinstance(row, dict) for row in given):
            columns = _columns_of_rows(given, where)
        else:
            return PeriodMap.from_clusters(whole_numbers(given))
        if columns.keys() == {"positions", "labels"}:
            return PeriodMap(columns["positions"], columns["labels"])
        return self.from_columns(columns, where)


def _as_columns(given: Json) -> Columns:
    if isinstance(given, dict):
        columns = {name: column for name, column in given.items() if isinstance(column, list)}
        if len(columns) == len(given):
            return columns
    raise InputError('"SubPeriodMap" takes a path, a list of clusters, or columns as lists.')


def _columns_of_rows(given: list[Json], where: Where) -> Columns:
    rows = converted(where, "SubPeriodMap", given, list_of(as_object))
    if rows is ABSENT:
        return {}
    return {name: [row.get(name) for row in rows] for name in COLUMNS}
