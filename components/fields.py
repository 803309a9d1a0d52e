"""Annotations for fields that take a value in many forms, and hold it in one once checked."""

from collections.abc import Sequence
from typing import Protocol, TypeVar

from horae.components.by_period import ByPeriod
from horae.components.parameters import Deferred
from horae.timedata.inputs import Numbers
from horae.timedata.profile import SeriesInput, SeriesValues

T = TypeVar("T")
Given = TypeVar("Given", contravariant=True)
Held = TypeVar("Held", covariant=True)


class Checked(Protocol[Given, Held]):
    """A field that is `Given` to a constructor, and `Held` by the component in a `System`.

    Only type checkers read this: a descriptor is how they are told that the two types differ.
    It suits only a class without subclasses, since mypy loses it in an inherited field.
    """

    def __get__(self, component: object, kind: type | None = None) -> Held: ...
    def __set__(self, component: object, value: Given) -> None: ...


Series = Checked[SeriesInput | Deferred | ByPeriod, SeriesValues]
NumberList = Checked[float | Numbers | ByPeriod, tuple[float, ...]]
TextList = Checked[str | Sequence[str] | ByPeriod, tuple[str, ...]]
OneOrMore = Checked[T | Sequence[T], tuple[T, ...]]
