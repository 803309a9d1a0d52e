"""Rows that the tables of several periods state cell for cell share one object."""

from collections.abc import Hashable

from horae.common.cells import Cell
from horae.common.json_values import JsonObject

RowObjects = dict[tuple[Cell, ...], JsonObject]


class RepeatedRows:
    """The objects of those rows that mean the same in any period."""

    def __init__(self) -> None:
        self._by_style: dict[Hashable, RowObjects] = {}
        self._repeated: dict[int, JsonObject] = {}

    def in_style(self, style: Hashable) -> RowObjects:
        """The objects by their cells, for all tables that have this header and way of writing."""
        return self._by_style.setdefault(style, {})

    def repeat(self, data: JsonObject) -> None:
        """Learns that one more row has this object."""
        self._repeated[id(data)] = data

    def is_repeated(self, data: JsonObject) -> bool:
        """Whether more than one row has this very object."""
        return id(data) in self._repeated
