"""Digests of a model and of each thing in it, from one walk through its numbers and names."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from functools import cache, lru_cache
from itertools import chain
from operator import attrgetter

import attrs
import numpy as np

from horae.components.asset import Asset
from horae.components.commodities import Commodity
from horae.components.nodes import Node
from horae.timedata.grid import TimeData

Write = Callable[[bytes], object]
_PART_DIGITS = 16


class Speller:
    """Turns values into the bytes that are hashed. Stored results depend on those staying as is.

    Attributes:
        components: A short digest of each node and asset that was met, by its `id()`.
    """

    def __init__(self) -> None:
        self.components: dict[int, str] = {}
        # A grid that was spelt before counts by its number.
        self._grids: dict[TimeData, bytes] = {}
        self._commodities: dict[int, tuple[Commodity, bytes]] = {}

    def short_digest(self, value: object) -> str:
        """A digest that is enough to tell which part of a model has changed."""
        if id(value) in self.components:
            return self.components[id(value)]
        self.spell(value, (digest := hashlib.sha256()).update)
        return digest.hexdigest()[:_PART_DIGITS]

    def spell(self, value: object, write: Write) -> None:
        """Hands the value's bytes to `write`."""
        kind: type = type(value)
        _way_of(kind)(self, value, write)

    def _array(self, value: np.ndarray, write: Write) -> None:
        write(value.tobytes())

    def _mapping(self, value: Mapping[object, object], write: Write) -> None:
        self._sequence(list(chain.from_iterable(value.items())), write)

    def _sequence(self, items: Sequence[object], write: Write) -> None:
        """Scalars go in at once, with "..." in the place of each item that follows on its own."""
        if not items:
            write(b"[]")
            return
        simple, others = list(items), []
        for place in _places_of_others(tuple(map(type, items))):
            others.append(simple[place])
            simple[place] = ...
        write(repr(simple).encode())
        for item in others:
            kind: type = type(item)
            _way_of(kind)(self, item, write)

    def _instance(self, value: object, write: Write) -> None:
        kind: type = type(value)
        self._sequence(_name_and_fields(kind)(value), write)

    def _grid(self, grid: TimeData, write: Write) -> None:
        if known := self._grids.get(grid):
            write(known)
        else:
            self._grids[grid] = b"grid %d" % len(self._grids)
            self._instance(grid, write)

    def _commodity(self, commodity: Commodity, write: Write) -> None:
        if id(commodity) not in self._commodities:
            self._commodities[id(commodity)] = commodity, self._joined(commodity)
        write(self._commodities[id(commodity)][1])

    def _component(self, component: Node | Asset, write: Write) -> None:
        write(spelt := self._joined(component))
        self.components[id(component)] = hashlib.sha256(spelt).hexdigest()[:_PART_DIGITS]

    def _other(self, value: object, write: Write) -> None:
        write(repr(value).encode())

    def _joined(self, instance: object) -> bytes:
        pieces: list[bytes] = []
        self._instance(instance, pieces.append)
        return b"".join(pieces)


@cache
def _way_of(kind: type) -> Callable[..., None]:
    ways: list[tuple[type | tuple[type, ...], Callable[..., None]]] = [
        (np.ndarray, Speller._array),
        (TimeData, Speller._grid),
        (Mapping, Speller._mapping),
        ((list, tuple), Speller._sequence),
        (Commodity, Speller._commodity),
        ((Node, Asset), Speller._component),
    ]
    otherwise = Speller._instance if attrs.has(kind) else Speller._other
    return next((way for base, way in ways if issubclass(kind, base)), otherwise)


@lru_cache(maxsize=1024)
def _places_of_others(kinds: tuple[type, ...]) -> tuple[int, ...]:
    """Where the items are that are no scalars. Components of one class mostly agree in that."""
    scalars = (str, int, float, type(None))
    return tuple(place for place, kind in enumerate(kinds) if not issubclass(kind, scalars))


@cache
def _name_and_fields(kind: type) -> Callable[[object], Sequence[object]]:
    names = [field.name for field in attrs.fields(kind)]
    return attrgetter("__class__.__name__", *names) if names else lambda _: [kind.__name__]
