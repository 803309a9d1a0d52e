"""`Keys`: an object of the input that remembers which of its keys nobody asked for."""

import enum
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Final, TypeVar, overload

from horae.cases.parsing.comments import is_comment
from horae.cases.parsing.context import Where
from horae.cases.parsing.values import Conversion, as_object, is_empty
from horae.common.errors import InputError, did_you_mean
from horae.common.json_values import Json, JsonObject

T = TypeVar("T")
Default = TypeVar("Default")


class Absent(enum.Enum):
    """Stands for a key that is left out, which is not the same as a null."""

    ABSENT = enum.auto()


ABSENT: Final = Absent.ABSENT


def converted(where: Where, name: str, value: Json, convert: Conversion[T]) -> T | Absent:
    """The converted value, or `ABSENT` once its fault is recorded."""
    try:
        return convert(value)
    except InputError as error:
        where.context.unread.add(where.owner)
        where.record(error, f'"{name}" ')
        return ABSENT


@lru_cache(maxsize=1024)
def _nearest(key: str, known: frozenset[str]) -> str:
    return did_you_mean(key, sorted(known))


class Keys:
    """One object. `path` leads to it from its instance; a table's headers are `caseless`."""

    def __init__(
        self, data: JsonObject, where: Where, path: str = "", *, caseless: bool = False
    ) -> None:
        self.data = data
        self.where = where
        self.path = path
        self.caseless = caseless
        # Says where a misplaced key belongs, if the owner of these keys knows.
        self.elsewhere: Callable[[str], str] | None = None
        self._names = {(key.casefold() if caseless else key): key for key in data}
        self._asked: set[str] = set()
        self._taken: set[str] = set()
        self._children: dict[str, Keys] = {}

    def has(self, name: str) -> bool:
        """Whether the key is there. That does not count as asking for it."""
        return self.peek(name) is not ABSENT

    def peek(self, name: str) -> Json | Absent:
        """The value, without counting as asked for."""
        key = self._names.get(name.casefold() if self.caseless else name)
        return ABSENT if key is None else self.data[key]

    def take(self, name: str) -> Json | Absent:
        """The value as it is written."""
        self._asked.add(name)
        key = self._names.get(name.casefold() if self.caseless else name)
        if key is None:
            return ABSENT
        self._taken.add(key)
        return self.data[key]

    @overload
    def get(self, name: str, convert: Conversion[T]) -> T | None: ...
    @overload
    def get(self, name: str, convert: Conversion[T], default: Default) -> T | Default: ...
    def get(self, name: str, convert: Conversion[object], default: object = None) -> object:
        """The converted value; the default if it is left out or at fault."""
        given = self.take(name)
        if given is ABSENT:
            return default
        value = converted(self.where, self.path + name, given, convert)
        return default if value is ABSENT else value

    def require(self, name: str, convert: Conversion[T]) -> T:
        """The converted value. Raises `InputError` without one."""
        if not self.has(name):
            near = did_you_mean(name, self.data).replace("Did you mean", "Is it misspelt as")
            self.where.fail(f'"{self.path}{name}" is required.{near}')
        value = self.get(name, convert, ABSENT)
        if value is ABSENT:
            raise InputError(self.where.context.faults[-1])
        return value

    def child(self, name: str) -> "Keys":
        """The object under this key; an empty one if it is left out."""
        if name not in self._children:
            data = self.get(name, as_object) or {}
            path = f"{self.path}{name}."
            self._children[name] = Keys(data, self.where, path, caseless=self.caseless)
        return self._children[name]

    def unknown(self) -> Iterator[str]:
        """A sentence for each key, here or below, that holds something and was not asked for."""
        return (cause for cause, _ in self._unasked())

    def _unasked(self) -> Iterator[tuple[str, bool]]:
        """Those sentences, and whether each key is plainly a comment."""
        for key, value in self.data.items():
            if key not in self._taken and not is_empty(value):
                yield f'unknown key "{self.path}{key}".{self._advice(key)}', is_comment(key, value)
        for child in self._children.values():
            yield from child._unasked()

    def _advice(self, key: str) -> str:
        home = self.elsewhere(key) if self.elsewhere else ""
        return home or _nearest(key, frozenset(self._asked))

    def finish(self) -> None:
        """Reports the keys that nobody asked for."""
        strictness = self.where.context.strictness
        for cause, commented in self._unasked():
            (strictness.comment if commented else strictness.ignored)(cause, self.where)
