"""Conversions of single values. Each raises `InputError` with the cause alone."""

import math
from collections.abc import Callable
from typing import TypeVar

from horae.common import cells
from horae.common.errors import InputError, did_you_mean
from horae.common.json_values import Json, JsonObject

T = TypeVar("T")
Word = TypeVar("Word", bound=str)
Conversion = Callable[[Json], T]


class SpeltNumber(float):
    """A number from a table's cell, which keeps its spelling in case it is an id."""

    text: str


def shown(value: object) -> str:
    """A value as messages quote it."""
    if isinstance(value, dict):
        return "an object"
    if isinstance(value, list):
        return "a list"
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    return f'"{value[:60]}"' if isinstance(value, str) else str(value)[:60]


def is_empty(value: Json) -> bool:
    """Whether a value is an object or a list with nothing in it, which counts as left out."""
    return value == [] or (isinstance(value, dict) and all(map(is_empty, value.values())))


def as_given(value: Json) -> Json:
    """The value, unchanged."""
    return value


def as_text(value: Json) -> str:
    """Text; a whole number stands for its digits."""
    if isinstance(value, SpeltNumber):
        return value.text
    if not isinstance(value, str | int) or isinstance(value, bool):
        raise InputError(f"is {shown(value)}; it takes text.")
    return str(value)


def as_flag(value: Json) -> bool:
    """True or false, which 1, 0 and the words in quotes also spell."""
    flag = cells.to_flag(value) if isinstance(value, str) else value
    if not isinstance(flag, int | float) or flag not in (0, 1):
        raise InputError(f"is {shown(value)}; it takes true or false.")
    return bool(flag)


def as_number(value: Json) -> float:
    """A number; "Inf" is infinity."""
    if isinstance(value, str) and value.lower() in ("inf", "infinity"):
        return math.inf
    if not isinstance(value, int | float) or isinstance(value, bool) or value != value:
        raise InputError(f"is {shown(value)}; it takes a number.")
    try:
        return float(value)
    except OverflowError:
        raise InputError("is too large a number.") from None


def as_positive(value: Json) -> float:
    """A finite number above 0."""
    number = as_number(value)
    if not 0 < number < math.inf:
        raise InputError(f"is {number:g}; it must be above 0 and finite.")
    return number


def as_count(value: Json) -> int:
    """A whole number above 0."""
    number = as_positive(value)
    if not number.is_integer():
        raise InputError(f"is {number:g}; it takes a whole number.")
    return int(number)


def as_object(value: object) -> JsonObject:
    """A JSON object."""
    if not isinstance(value, dict):
        raise InputError(f"is {shown(value)}; it takes an object, in braces.")
    return value


def list_of(convert: Conversion[T]) -> Conversion[list[T]]:
    """A conversion for a list, or for one item that stands for a list."""

    def each(value: Json) -> list[T]:
        if not isinstance(value, list):
            return [convert(value)]
        items: list[T] = []
        try:
            for item in value:
                items.append(convert(item))
        except InputError as error:
            raise InputError(f"value {len(items) + 1} {error}") from None
        return items

    return each


def one_of(*allowed: Word) -> Conversion[Word]:
    """A conversion for one of a few words, in any letter case."""

    def chosen(value: Json) -> Word:
        for word in allowed:
            if isinstance(value, str) and value.casefold() == word.casefold():
                return word
        listed = ", ".join(f'"{word}"' for word in allowed)
        raise InputError(f"is {shown(value)}; it takes {listed}.{did_you_mean(value, allowed)}")

    return chosen
