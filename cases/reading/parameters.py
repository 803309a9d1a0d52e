"""Reads declared parameters, each by its kind, into what Python would give for them."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from horae.cases.parsing.context import Where
from horae.cases.parsing.keys import ABSENT, Keys, converted
from horae.cases.parsing.values import Conversion, as_flag, as_number, as_object, as_text, list_of
from horae.cases.reading.scope import Scope
from horae.cases.reading.series import StatedSeries, read_numbers
from horae.common.json_values import Json
from horae.components.parameters import Kind, Parameter

ParameterValue = StatedSeries | str | list[str] | list[float] | dict[str, StatedSeries] | None
_OF_PLAIN_KINDS: dict[Kind, Conversion[ParameterValue]] = {
    "flag": as_flag,
    "text": as_text,
    "texts": list_of(as_text),
    "number": as_number,
}


def conversion_for(parameter: Parameter, where: Where, scope: Scope) -> Conversion[ParameterValue]:
    """The conversion of what a file gives for this parameter."""
    convert = _OF_PLAIN_KINDS.get(parameter.kind) or partial(_read, parameter.kind, where, scope)
    if parameter.default is None:
        return lambda value: None if value is None else convert(value)
    return convert


def _read(kind: Kind, where: Where, scope: Scope, value: Json) -> ParameterValue:
    """A value of one of the kinds that may come from a file."""
    if kind == "series":
        return scope.series.read(value, where)
    if kind == "numbers":
        return read_numbers(value, where)
    return {name: scope.series.read(item, where) for name, item in as_object(value).items()}


def read_parameters(keys: Keys, declared: Mapping[str, Parameter], scope: Scope) -> dict[str, Any]:
    """The declared parameters that an object states, as keywords for the declaring class."""
    values = {}
    for name, parameter in declared.items():
        given = keys.take(name)
        if given is ABSENT or given in ([], {}):
            continue
        convert = conversion_for(parameter, keys.where, scope)
        value = converted(keys.where, keys.path + name, given, convert)
        if value is not ABSENT:
            values[name] = value
    return values
