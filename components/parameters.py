"""A parameter is declared once; checking, resampling and the reference follow from that."""

import enum
import math
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any, Literal, TypedDict, TypeVar, Unpack, dataclass_transform

import attrs
import numpy as np
import pandas as pd

from horae.common.arrays import BY_VALUE, same_value
from horae.common.errors import InputError
from horae.timedata.grid import TimeData
from horae.timedata.profile import Profile, SeriesValues, on_grid

Kind = Literal["number", "series", "numbers", "flag", "text", "texts", "series by name"]
# A parameter's value once it is checked. Which of these it is follows from its `Kind`.
Value = (
    SeriesValues | bool | str | tuple[float, ...] | tuple[str, ...] | dict[str, SeriesValues] | None
)
T = TypeVar("T")


class _Missing(enum.Enum):
    REQUIRED = "required"


REQUIRED = _Missing.REQUIRED


@attrs.frozen(eq=False)
class Deferred:
    """A value that depends on its owner's grid, as a column of a case folder does."""

    on: Callable[[TimeData], object]


_SERIES = (Deferred, Profile, pd.Series, pd.Index, np.ndarray, list, tuple)
_FLAGS = (bool, np.bool_)
_KIND_OF_DEFAULT: dict[type, Kind] = {bool: "flag", str: "text"}


@attrs.frozen
class Parameter:
    """The declaration of one input; see `parameter`."""

    default: object
    kind: Kind
    unit: str
    doc: str
    at_least: float | None
    above: float | None
    at_most: float | None
    infinite: bool

    def clean(self, value: object, time: TimeData | None) -> Value:
        """The value in its stored form. Raises `InputError` with the cause alone."""
        if value is REQUIRED:
            raise InputError("is required.")
        if value is None and self.default is None:
            return None
        match self.kind:
            case "flag":
                if not isinstance(value, _FLAGS):
                    raise _wrong_type(value, "true or false")
                return bool(value)
            case "text":
                return _text(value)
            case "texts":
                return tuple(_text(item) for item in _listed(value))
            case "numbers":
                return tuple(self._number(item) for item in _listed(value))
            case "series":
                return self.clean_series(value, time)
            case "series by name":
                if not isinstance(value, Mapping):
                    raise _wrong_type(value, "a mapping from names to numbers or series")
                return {str(name): self.clean_series(item, time) for name, item in value.items()}
        if isinstance(value, Deferred) and time is not None:
            value = value.on(time)
        return self._number(value)

    def clean_series(self, value: object, time: TimeData | None) -> SeriesValues:
        """`clean` for a value that is known to be meant as a series."""
        if isinstance(value, float) or not isinstance(value, _SERIES):
            return self._number(value)
        if time is None:
            raise InputError("must be one number here, since its owner has no time grid.")
        if isinstance(value, Deferred):
            return self.clean_series(value.on(time), time)
        values = on_grid(value, time)
        for extreme in (values.min(), values.max()):
            if rule := self._broken_rule(extreme):
                step = int(np.argmax(values == extreme))
                where = time.describe_step(step)
                raise InputError(f"is {values[step]:g} in {where}; it must be {rule}.")
        return values

    def _number(self, value: object) -> float:
        checked = value if type(value) is float else _as_float(value)
        if rule := self._broken_rule(checked):
            raise InputError(f"is {checked:g}; it must be {rule}.")
        return checked

    def _broken_rule(self, value: float) -> str:
        """What the value must be and is not; nothing if it is valid."""
        if not math.isfinite(value) and not (self.infinite and value > 0):
            return "a finite number"
        if self.at_least is not None and value < self.at_least:
            return f"at least {self.at_least:g}"
        if self.above is not None and value <= self.above:
            return f"above {self.above:g}"
        if self.at_most is not None and value > self.at_most:
            return f"at most {self.at_most:g}"
        return ""


def _as_float(value: object) -> float:
    if isinstance(value, bool):
        raise InputError(f"is {value}; it takes a number.")
    if not isinstance(value, (int, float, np.integer, np.floating)):
        raise _wrong_type(value, "a number")
    try:
        return float(value)
    except OverflowError:
        raise InputError("is too large a number.") from None


def _text(value: object) -> str:
    if not isinstance(value, str):
        raise _wrong_type(value, "text")
    return value


def _wrong_type(value: object, wanted: str) -> InputError:
    shown = repr(value) if len(repr(value)) < 60 else f"a {type(value).__name__}"
    return InputError(f"is {shown}; it takes {wanted}.")


def _listed(value: object) -> list[object]:
    return list(value) if isinstance(value, list | tuple | np.ndarray) else [value]


def as_tuple(items: object) -> tuple[object, ...]:
    """One item or several, as a tuple."""
    return tuple(items) if isinstance(items, list | tuple) else (items,)


class Limits(TypedDict, total=False):
    """The valid range of a number; see `parameter`."""

    at_least: float
    above: float
    at_most: float
    infinite: bool


# Like `attrs.field`, a declaration stands where its value will be, so it cannot have one type.
def parameter(
    default: object = REQUIRED,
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
        kind = _KIND_OF_DEFAULT.get(type(default), "series")
    if type(default) is int:
        default = float(default)
    infinite = infinite or (isinstance(default, float) and math.isinf(default))
    return Parameter(default, kind, unit, doc, at_least, above, at_most, infinite)


def number(
    default: object = REQUIRED, unit: str = "", doc: str = "", **limits: Unpack[Limits]
) -> Any:
    """Declares a parameter that is constant in time."""
    return parameter(default, unit=unit, doc=doc, kind="number", **limits)


def amount(default: float | None, unit: str, doc: str) -> Any:
    """Declares a constant that cannot be negative."""
    return number(default, unit, doc, at_least=0)


def inferred(doc: str) -> Any:
    """Declares a flag that follows from the other inputs if it is left out."""
    return parameter(None, kind="flag", doc=doc)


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


def changed(item: T, **changes: object) -> T:
    """`attrs.evolve` for a `declared` class, or with values that the class has yet to check."""
    evolve: Callable[..., T] = attrs.evolve
    return evolve(item, **changes)


def copied(item: T, changes: Mapping[str, object]) -> T:
    """A far quicker `changed`, for a class that checks nothing and values that it would keep."""
    copy = object.__new__(type(item))
    object.__setattr__(copy, "__dict__", {**vars(item), **changes})
    return copy


def parameters_of(cls: type) -> dict[str, Parameter]:
    """The declared parameters of a class, by name."""
    return _parameters_of(cls)


@cache
def _parameters_of(cls: type) -> dict[str, Parameter]:
    fields = attrs.fields(cls)
    return {
        field.name: field.metadata["parameter"] for field in fields if "parameter" in field.metadata
    }


def _short_repr(self: object) -> str:
    """Only what differs from the default, with series cut to their length."""
    shown = []
    kind: type = type(self)
    for field in attrs.fields(kind):
        value = getattr(self, field.name)
        if field.name != "time" and not same_value(value, field.default):
            text = f"<{len(value)} values>" if isinstance(value, np.ndarray) else repr(value)
            shown.append(f"{field.name}={text}")
    return f"{kind.__name__}({', '.join(shown)})"
