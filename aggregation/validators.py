"""Checks for the fields of settings and options."""

from collections.abc import Callable
from numbers import Integral, Real
from typing import Any, Protocol, TypeGuard

from horae.common.errors import InputError, did_you_mean


class Field(Protocol):
    """What a validator needs of an attrs field."""

    @property
    def name(self) -> str: ...


# Takes the instance, the field and its value, and raises `InputError` if the value is not valid.
Validator = Callable[[object, Field, Any], None]


def one_of(*allowed: str | bool | None) -> Validator:
    """A validator for an option with fixed choices."""

    def check(_: object, field: Field, value: object) -> None:
        if value not in allowed:
            listed = ", ".join(repr(choice) for choice in allowed if choice is not None)
            hint = did_you_mean(value, map(str, allowed))
            raise InputError(f"{field.name} is {value!r}; it takes {listed}.{hint}")

    return check


def at_least(least: float, kind: type = float) -> Validator:
    """A validator for an optional number, which is a whole one if `kind` is int."""

    def check(_: object, field: Field, value: object) -> None:
        if value is not None and not (is_number(value, kind) and value >= least):
            what = "a whole number" if kind is int else "a number"
            raise InputError(f"{field.name} is {value!r}; it takes {what} of at least {least}.")

    return check


def is_number(value: object, kind: type = float) -> TypeGuard[float]:
    """Whether this is a number, numpy's included, and no flag."""
    return isinstance(value, Integral if kind is int else Real) and not isinstance(value, bool)
