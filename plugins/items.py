"""What names a term's rows: ids, components or batches."""

from collections.abc import Iterable
from typing import Protocol, cast

from horae.components.ids import Id, Ids


class _HasId(Protocol):
    @property
    def id(self) -> Id: ...


# What names rows: a batch, components, ids, or one of them alone. None is admitted because fields
# such as a storage's `spill` may hold it; it names nothing.
Items = Id | _HasId | Iterable[Id | _HasId | None]


def ids_of(items: Items) -> Ids:
    """The ids of a batch, of components or of one component; ids stand for themselves."""
    if isinstance(items, str) or not hasattr(items, "__iter__"):
        items = [items]
    ids = getattr(items, "ids", None)
    if isinstance(ids, tuple):
        return ids
    given = tuple(cast(Iterable[object], items))
    if {*map(type, given)} != {str}:
        given = tuple(getattr(item, "id", item) for item in given)
    return cast(Ids, given)
