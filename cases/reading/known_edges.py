"""Edges that are stated word for word as earlier ones were, and so need no reading.

Most edges of a large case have no size: they name a node and a commodity, as hundreds of
others do, in every period.
"""

from collections.abc import Mapping

import attrs

from horae.cases.parsing.keys import Absent
from horae.cases.reading.drafts import EdgeDraft
from horae.common.json_values import Json
from horae.components.asset import Asset
from horae.components.commodities import Commodity

Meanings = list[tuple[str, Commodity, str]]
Wording = tuple[tuple[str, Json], ...]
# An asset type, its port, whether letter case is ignored, and the edge's keys.
Statement = tuple[type[Asset], str, bool, Wording]
# Numbers are left out, since 1 equals true, and a cell's number has a spelling too.
_WORDS = frozenset((str, bool))


@attrs.frozen
class KnownEdge:
    """What reading an edge gave, without a fault or a note.

    Attributes:
        sought: The names that were looked for at the asset's top level, after the edge's prefix.
        shortcuts: The top-level keys that might have named its nodes.
    """

    draft: EdgeDraft
    sought: tuple[list[str], ...]
    shortcuts: tuple[str, ...]


def wording(stated: Json | Absent) -> Wording | None:
    """What stands for an object of texts and flags alone; None for anything else."""
    if isinstance(stated, dict) and _WORDS.issuperset(map(type, stated.values())):
        return tuple(stated.items())
    return None


def meanings_of(commodities: Mapping[str, Commodity]) -> Meanings:
    """What each name stands for. Commodities that differ only in their unit compare as equal."""
    return [(name, one, one.unit) for name, one in commodities.items()]


class KnownEdges:
    """The known edges by their type, port and wording."""

    def __init__(self) -> None:
        self._edges: dict[Statement, KnownEdge] = {}
        self._meanings: Meanings = []

    def among(self, commodities: Mapping[str, Commodity]) -> dict[Statement, KnownEdge]:
        """Those that were read while names meant these commodities."""
        if (meanings := meanings_of(commodities)) != self._meanings:
            self._edges, self._meanings = {}, meanings
        return self._edges
