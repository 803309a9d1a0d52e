"""Assets that an earlier period states in the same row of a table, and so need no reading."""

from collections.abc import Callable, Mapping

import attrs

from horae.cases.parsing.blocks import Instance
from horae.cases.reading.drafts import AssetDraft
from horae.cases.reading.known_edges import Meanings, meanings_of
from horae.components.commodities import Commodity


@attrs.frozen
class _KnownAsset:
    """What reading an instance gave, with the topic and the detail of each note on it."""

    draft: AssetDraft
    notes: list[tuple[str, str]]


class KnownAssets:
    """Serves the periods of one load, in which no edit comes between a row and its draft."""

    def __init__(self) -> None:
        # By type and the `id()` of the data, which lives as long as the load.
        self._assets: dict[tuple[str, int], _KnownAsset] = {}
        self._meanings: Meanings = []

    def begin_period(self, commodities: Mapping[str, Commodity]) -> None:
        """Forgets what was read while names meant other commodities."""
        if (meanings := meanings_of(commodities)) != self._meanings:
            self._assets, self._meanings = {}, meanings

    def draft(self, instance: Instance, read: Callable[[], AssetDraft]) -> AssetDraft:
        """What `read` gives and notes. It is called unless the instance is known."""
        context, key = instance.where.context, (instance.type, id(instance.data))
        if known := self._assets.get(key):
            where = instance.place_of("asset", known.draft.id)
            for topic, detail in known.notes:
                where.note(detail, topic)
            return known.draft.copy(where)
        if not context.folder.rows.is_repeated(instance.data):
            return read()
        faults = len(context.faults)
        with context.notes.recording() as notes:
            draft = read()
        # An asset's own grid is read with the period's time data.
        if len(context.faults) == faults and draft.time is None:
            self._assets[key] = _KnownAsset(draft.copy(draft.where), notes)
        return draft
