"""How a case is to be solved."""

from collections.abc import Mapping
from typing import Any

import attrs

from horae.common.errors import InputError, did_you_mean


def one_of(*allowed: Any) -> Any:
    """A validator for an option with fixed choices."""

    def check(_: Any, field: Any, value: Any) -> None:
        if value not in allowed:
            listed = ", ".join(map(repr, allowed))
            hint = did_you_mean(value, map(str, allowed))
            raise InputError(f"{field.name} is {value!r}; it takes {listed}.{hint}")

    return check


def at_least(least: float, kind: Any = int | float) -> Any:
    """A validator for an optional number."""

    def check(_: Any, field: Any, value: Any) -> None:
        if value is not None and (
            isinstance(value, bool) or not isinstance(value, kind) or not value >= least
        ):
            what = "a whole number" if kind is int else "a number"
            raise InputError(f"{field.name} is {value!r}; it takes {what} of at least {least}.")

    return check


@attrs.frozen(kw_only=True)
class Options:
    """The keyword arguments of `solve`, which documents them."""

    solver: str | None = None
    solver_options: Mapping[str, Any] = attrs.field(factory=dict)
    method: str = attrs.field(default="auto", validator=one_of("auto", "whole", "benders"))
    gap: float | None = attrs.field(default=None, validator=at_least(0))
    time_limit: float | None = attrs.field(default=None, validator=at_least(0))
    max_iterations: int | None = attrs.field(default=None, validator=at_least(1, int))
    workers: int | None = attrs.field(default=None, validator=at_least(1, int))
    scheduler: Any = None
    foresight: str = attrs.field(default="perfect", validator=one_of("perfect", "myopic"))
    stop_after_period: int | None = attrs.field(default=None, validator=at_least(1, int))

    @classmethod
    def merged(cls, *layers: Mapping[str, Any]) -> "Options":
        """Options from several sources; later ones win, and None leaves a value as it was."""
        given = {
            key: value for layer in layers for key, value in layer.items() if value is not None
        }
        known = attrs.fields_dict(cls)
        for key in given.keys() - known.keys():
            raise InputError(f'"{key}" is no option.{did_you_mean(key, known)}')
        return cls(**given)
