"""`Keys`: an object of the input that remembers which of its keys nobody asked for."""

import enum
from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache
from itertools import filterfalse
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
def _nearest(key: str, asked: tuple[tuple[str, tuple[str, ...]], ...]) -> str:
    known = {prefix + name for prefix, names in asked for name in names}
    return did_you_mean(key, sorted(known))


# The rows of a table, and the instances of a block, mostly have the same keys.
@lru_cache(maxsize=4096)
def _by_name(keys: tuple[str, ...], prefix: str, caseless: bool) -> Mapping[str, str]:
    """The keys that begin with the prefix, each by the rest of its name."""
    names, prefix = (map(str.casefold, keys), prefix.casefold()) if caseless else (keys, prefix)
    pairs = zip(names, keys, strict=True)
    return {name.removeprefix(prefix): key for name, key in pairs if name.startswith(prefix)}


def peeked(data: JsonObject, name: str, *, caseless: bool) -> Json | Absent:
    """`Keys.peek`, for an object of which nothing else is asked."""
    if not caseless:
        return data.get(name, ABSENT)
    key = _by_name(tuple(data), "", True).get(name.casefold())
    return ABSENT if key is None else data[key]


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
        self._keys = tuple(data)
        self._names = _by_name(self._keys, "", caseless)
        self._asked: list[str] = []
        # The names that others have looked for here, with their prefix.
        self._sought: list[tuple[str, tuple[list[str], ...]]] = []
        self._taken: set[str] = set()
        self._children: dict[str, Keys] = {}

    def has(self, name: str) -> bool:
        """Whether the key is there. That does not count as asking for it."""
        return (name.casefold() if self.caseless else name) in self._names

    def peek(self, name: str) -> Json | Absent:
        """The value, without counting as asked for."""
        key = self._names.get(name.casefold() if self.caseless else name)
        return ABSENT if key is None else self.data[key]

    def take(self, name: str) -> Json | Absent:
        """The value as it is written."""
        self._asked.append(name)
        key = self._names.get(name.casefold() if self.caseless else name)
        if key is None:
            return ABSENT
        self._taken.add(key)
        return self.data[key]

    def offer(self, prefix: str, *sought: list[str]) -> Mapping[str, str]:
        """The keys with this prefix, by the rest of their names; casefolded if `caseless`.

        This is for one who looks for many names and finds few. What it adds to `sought`, now or
        later, counts as asked for.
        """
        self._sought.append((prefix, sought))
        return _by_name(self._keys, prefix, self.caseless) if prefix else self._names

    @property
    def last_sought(self) -> tuple[list[str], ...]:
        """What the latest `offer` was given."""
        return self._sought[-1][1]

    @property
    def is_used_up(self) -> bool:
        """Whether each of its own keys was taken."""
        return len(self._taken) == len(self.data)

    def take_offered(self, key: str) -> Json:
        """The value of a key from `offer`."""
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
        for key in filterfalse(self._taken.__contains__, self.data):
            if not is_empty(value := self.data[key]):
                yield f'unknown key "{self.path}{key}".{self._advice(key)}', is_comment(key, value)
        for child in self._children.values():
            yield from child._unasked()

    def _advice(self, key: str) -> str:
        home = self.elsewhere(key) if self.elsewhere else ""
        sought = [(prefix, tuple(names)) for prefix, lists in self._sought for names in lists]
        return home or _nearest(key, (("", tuple(self._asked)), *sought))

    def finish(self) -> None:
        """Reports the keys that nobody asked for."""
        strictness = self.where.context.strictness
        for cause, commented in self._unasked():
            (strictness.comment if commented else strictness.ignored)(cause, self.where)
