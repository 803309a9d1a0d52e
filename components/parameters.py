"""A parameter is declared once; checking, resampling and the reference follow from that."""

import enum
import math
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any, Literal, TypeVar, dataclass_transform

import attrs
import numpy as np
import pandas as pd

from horae.common.arrays import same_value
from horae.common.errors import InputError
from horae.timedata.grid import TimeData
from horae.timedata.profile import Profile, on_grid

Kind = Literal["number", "series", "numbers", "flag", "text", "texts", "series by name"]
# What a user may give for a series. A `System` holds a float, or an array on the owner's grid.
Series = Any
T = TypeVar("T")


class _Missing(enum.Enum):
    REQUIRED = "required"


REQUIRED = _Missing.REQUIRED


@attrs.frozen(eq=False)
class Deferred:
    """A value that depends on its owner's grid, as a column of a case folder does."""

    on: Callable[[TimeData], Any]


_SERIES = (Deferred, Profile, pd.Series, pd.Index, np.ndarray, list, tuple)


@attrs.frozen
class Parameter:
    """The declaration of one input; see `parameter`."""

    default: Any
    kind: Kind
    unit: str
    doc: str
    at_least: float | None
    above: float | None
    at_most: float | None
    infinite: bool

    def clean(self, value: Any, time: TimeData | None) -> Any:
        """The value in its stored form. Raises `InputError` with the cause alone."""
        if value is REQUIRED:
            raise InputError("is required.")
        if value is None and self.default is None:
            return None
        match self.kind:
            case "flag":
                return bool(_typed(value, (bool, np.bool_), "true or false"))
            case "text":
                return _typed(value, (str,), "text")
            case "texts":
                return tuple(_typed(item, (str,), "text") for item in _listed(value))
            case "numbers":
                return tuple(self._number(item) for item in _listed(value))
            case "series":
                return self._series(value, time)
            case "series by name":
                named = _typed(value, (Mapping,), "a mapping from names to numbers or series")
                return {str(name): self._series(item, time) for name, item in named.items()}
        if isinstance(value, Deferred) and time is not None:
            value = value.on(time)
        return self._number(value)

    def _series(self, value: Any, time: TimeData | None) -> Any:
        if not isinstance(value, _SERIES):
            return self._number(value)
        if time is None:
            raise InputError("must be one number here, since its owner has no time grid.")
        if isinstance(value, Deferred):
            return self._series(value.on(time), time)
        values = on_grid(value, time)
        for step in (int(values.argmin()), int(values.argmax())):
            self._check_range(values[step], f" in {time.describe_step(step)}")
        return values

    def _number(self, value: Any) -> float:
        if type(value) is not float:
            if isinstance(value, bool):
                raise InputError(f"is {value}; it takes a number.")
            try:
                value = float(_typed(value, (int, float, np.integer, np.floating), "a number"))
            except OverflowError:
                raise InputError("is too large a number.") from None
        self._check_range(value, "")
        return float(value)

    def _check_range(self, value: float, where: str) -> None:
        if math.isnan(value) or (math.isinf(value) and not (self.infinite and value > 0)):
            rule = "a finite number"
        elif self.at_least is not None and value < self.at_least:
            rule = f"at least {self.at_least:g}"
        elif self.above is not None and value <= self.above:
            rule = f"above {self.above:g}"
        elif self.at_most is not None and value > self.at_most:
            rule = f"at most {self.at_most:g}"
        else:
            return
        raise InputError(f"is {value:g}{where}; it must be {rule}.")


def _typed(value: Any, types: tuple[type, ...], wanted: str) -> Any:
    if not isinstance(value, types):
        shown = repr(value) if len(repr(value)) < 60 else f"a {type(value).__name__}"
        raise InputError(f"is {shown}; it takes {wanted}.")
    return value


def _listed(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple | np.ndarray) else [value]


def parameter(
    default: Any = REQUIRED,
    *,
    unit: str = "",
    doc: str = "",
    kind: Kind | None = None,
    at_least: float | None = None,
    above: float | None = None,
    at_most: float | None = None,
    infinite: bool = False,
) -> Any:
    """Declares an input of an asset type or a constraint type.

    Args:
        default: Its value when left out. Without one it is required; with None it is optional.
        unit: Shown in the reference.
        doc: One sentence for the reference.
        kind: What it takes. Left out, that is a "flag" or "text" if the default is one, else a
            "series": a number that may vary in time.
        at_least: The lowest valid value.
        above: A value that it must exceed.
        at_most: The highest valid value.
        infinite: Whether infinity is valid. It always is if it is the default.
    """
    if kind is None:
        kind = {bool: "flag", str: "text"}.get(type(default), "series")  # type: ignore[assignment]
    assert kind is not None
    if type(default) is int:
        default = float(default)
    infinite = infinite or (isinstance(default, float) and math.isinf(default))
    return Parameter(default, kind, unit, doc, at_least, above, at_most, infinite)


def number(default: Any = REQUIRED, unit: str = "", doc: str = "", **limits: Any) -> Any:
    """Declares a parameter that is constant in time."""
    return parameter(default, unit=unit, doc=doc, kind="number", **limits)


BY_VALUE = attrs.cmp_using(eq=same_value, require_same_type=False)


@dataclass_transform(kw_only_default=True, frozen_default=True, field_specifiers=(attrs.field,))
def declared(cls: type[T]) -> type[T]:
    """Makes a frozen attrs class whose `parameter(...)` attributes are keyword-only fields."""
    for name, value in list(vars(cls).items()):
        if isinstance(value, Parameter):
            metadata = {"parameter": value}
            field = attrs.field(default=value.default, eq=BY_VALUE, kw_only=True, metadata=metadata)
            setattr(cls, name, field)
    # Arrays inside make a hash meaningless, so components are looked up by id.
    cls.__repr__ = _short_repr  # type: ignore[method-assign]
    return attrs.frozen(cls, auto_attribs=False, repr=False, unsafe_hash=False, slots=False)


def changed(item: T, **changes: Any) -> T:
    """`attrs.evolve` for a `declared` class, which type checkers do not know to be an attrs one."""
    evolve: Callable[..., T] = attrs.evolve
    return evolve(item, **changes)


def parameters_of(cls: type) -> dict[str, Parameter]:
    """The declared parameters of a class, by name."""
    return _parameters_of(cls)


@cache
def _parameters_of(cls: type) -> dict[str, Parameter]:
    fields = attrs.fields(cls)
    return {f.name: f.metadata["parameter"] for f in fields if "parameter" in f.metadata}


def _short_repr(self: Any) -> str:
    """Only what differs from the default, with series cut to their length."""
    shown = []
    for field in attrs.fields(type(self)):
        value = getattr(self, field.name)
        if field.name != "time" and not same_value(value, field.default):
            text = f"<{len(value)} values>" if isinstance(value, np.ndarray) else repr(value)
            shown.append(f"{field.name}={text}")
    return f"{type(self).__name__}({', '.join(shown)})"
