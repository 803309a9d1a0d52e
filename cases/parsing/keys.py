"""`Keys`: an object of the input that remembers which of its keys nobody asked for."""

import math
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Any

from horae.cases.parsing.context import Where, shown
from horae.common import cells
from horae.common.errors import InputError, did_you_mean

ABSENT: Any = object()


class Cell(float):
    """A number from a CSV cell, which keeps its spelling in case it is an id."""

    text: str


def as_text(value: Any) -> str:
    """Text; a whole number stands for its digits."""
    if isinstance(value, Cell):
        return value.text
    if not isinstance(value, str | int) or isinstance(value, bool):
        raise InputError(f"is {shown(value)}; it takes text.")
    return str(value)


def as_flag(value: Any) -> bool:
    """True or false, which 1, 0 and the words in quotes also spell."""
    flag = cells.to_flag(value) if isinstance(value, str) else value
    if not isinstance(flag, int | float) or flag not in (0, 1):
        raise InputError(f"is {shown(value)}; it takes true or false.")
    return bool(flag)


def as_number(value: Any) -> float:
    """A number; "Inf" is infinity."""
    if isinstance(value, str) and value.lower() in ("inf", "infinity"):
        return math.inf
    if not isinstance(value, int | float) or isinstance(value, bool) or value != value:
        raise InputError(f"is {shown(value)}; it takes a number.")
    try:
        return float(value)
    except OverflowError:
        raise InputError("is too large a number.") from None


def as_positive(value: Any) -> float:
    """A finite number above 0."""
    if not 0 < (number := as_number(value)) < math.inf:
        raise InputError(f"is {number:g}; it must be above 0 and finite.")
    return number


def as_count(value: Any) -> int:
    """A whole number above 0."""
    if not (number := as_positive(value)).is_integer():
        raise InputError(f"is {number:g}; it takes a whole number.")
    return int(number)


def as_object(value: Any) -> dict[str, Any]:
    """A JSON object."""
    if not isinstance(value, dict):
        raise InputError(f"is {shown(value)}; it takes an object, in braces.")
    return value


def list_of(convert: Callable[[Any], Any]) -> Callable[[Any], list[Any]]:
    """A converter for a list, or for one item that stands for a list."""

    def each(value: Any) -> list[Any]:
        if not isinstance(value, list):
            return [convert(value)]
        items: list[Any] = []
        try:
            for item in value:
                items.append(convert(item))
        except InputError as error:
            raise InputError(f"value {len(items) + 1} {error}") from None
        return items

    return each


def one_of(*allowed: str) -> Callable[[Any], str]:
    """A converter for one of a few words, in any letter case."""

    def chosen(value: Any) -> str:
        for word in allowed:
            if isinstance(value, str) and value.casefold() == word.casefold():
                return word
        listed = ", ".join(f'"{word}"' for word in allowed)
        raise InputError(f"is {shown(value)}; it takes {listed}.{did_you_mean(value, allowed)}")

    return chosen


def converted(where: Where, name: str, value: Any, convert: Callable[[Any], Any]) -> Any:
    """The converted value, or `ABSENT` once its fault is recorded."""
    try:
        return convert(value)
    except InputError as error:
        where.context.unread.add(where.owner)
        for fault in error.faults:
            if fault.file:
                where.context.faults.append(fault)
            else:
                where.fault(f'"{name}" {fault}')
        return ABSENT


def is_empty(value: Any) -> bool:
    """Whether a value is an object or a list with nothing in it, which counts as left out."""
    return value == [] or (isinstance(value, dict) and all(map(is_empty, value.values())))


@lru_cache(maxsize=1024)
def _nearest(key: str, known: frozenset[str]) -> str:
    return did_you_mean(key, sorted(known))


class Keys:
    """One object. `path` leads to it from its node or asset; CSV headers are `caseless`."""

    def __init__(
        self, data: dict[str, Any], where: Where, path: str = "", *, caseless: bool = False
    ) -> None:
        self.data = data
        self.where = where
        self.path = path
        self.caseless = caseless
        self._names = {(key.casefold() if caseless else key): key for key in data}
        self._asked: set[str] = set()
        self._taken: set[str] = set()
        self._children: dict[str, Keys] = {}

    def peek(self, name: str) -> Any:
        """The value, or `ABSENT`, without counting as asked for."""
        key = self._names.get(name.casefold() if self.caseless else name)
        return ABSENT if key is None else self.data[key]

    def take(self, name: str) -> Any:
        """The value, or `ABSENT`."""
        self._asked.add(name)
        key = self._names.get(name.casefold() if self.caseless else name)
        if key is None:
            return ABSENT
        self._taken.add(key)
        return self.data[key]

    def get(self, name: str, convert: Callable[[Any], Any], default: Any = None) -> Any:
        """The converted value; the default if it is left out or at fault."""
        value = self.take(name)
        if value is not ABSENT:
            value = converted(self.where, self.path + name, value, convert)
        return default if value is ABSENT else value

    def require(self, name: str, convert: Callable[[Any], Any]) -> Any:
        """The converted value. Raises `InputError` without one."""
        if self.peek(name) is ABSENT:
            near = did_you_mean(name, self.data).replace("Did you mean", "Is it misspelt as")
            self.where.fail(f'"{self.path}{name}" is required.{near}')
        if (value := self.get(name, convert, ABSENT)) is ABSENT:
            raise InputError(self.where.context.faults[-1])
        return value

    def child(self, name: str) -> "Keys":
        """The object under this key; an empty one if it is left out."""
        if name not in self._children:
            data = self.get(name, as_object, {})
            path = f"{self.path}{name}."
            self._children[name] = Keys(data, self.where, path, caseless=self.caseless)
        return self._children[name]

    def unknown(self) -> Iterator[str]:
        """A sentence for each key, here or below, that holds something and was not asked for."""
        for key, value in self.data.items():
            if key not in self._taken and not is_empty(value):
                yield f'unknown key "{self.path}{key}".{self._advice(key)}'
        for child in self._children.values():
            yield from child.unknown()

    def _advice(self, key: str) -> str:
        if self.elsewhere and (home := self.elsewhere(key)):
            return home
        return _nearest(key, frozenset(self._asked))

    # Says where a misplaced key belongs, if the owner of these keys knows.
    elsewhere: Callable[[str], str] | None = None

    def finish(self) -> None:
        """Reports the keys that nobody asked for."""
        for cause in self.unknown():
            self.where.ignored(cause)
