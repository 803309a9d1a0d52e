"""Deals a sweep's runs to its workers, so that each gets runs that are neighbours."""

from collections import deque
from collections.abc import Iterable
from typing import Generic, TypeVar

T = TypeVar("T")


class Shares(Generic[T]):
    """A worker without work takes over the far half of the largest share."""

    def __init__(self, items: Iterable[T]) -> None:
        self._shares: dict[object, deque[T]] = {None: deque(items)}

    def __len__(self) -> int:
        return sum(map(len, self._shares.values()))

    def take(self, worker: object) -> T:
        """The worker's next item. There must be one left."""
        own = self._shares.setdefault(worker, deque())
        if not own:
            owner = max(self._shares, key=lambda one: len(self._shares[one]))
            largest = self._shares[owner]
            count = len(largest) if owner is None else (len(largest) + 1) // 2
            own.extendleft(largest.pop() for _ in range(count))
        return own.popleft()

    def put_back(self, item: T) -> None:
        """Lets any worker take the item again."""
        self._shares[None].append(item)
