"""Reads declared parameters, each by its kind, into what Python would give for them."""

from collections.abc import Mapping
from typing import Any

from horae.cases.parsing.context import Where
from horae.cases.parsing.keys import ABSENT, Keys, converted
from horae.cases.parsing.values import Conversion, as_flag, as_number, as_object, as_text, list_of
from horae.cases.reading.scope import Scope
from horae.cases.reading.series import StatedSeries, read_numbers
from horae.common.json_values import Json
from horae.components.parameters import Parameter

ParameterValue = StatedSeries | str | list[str] | list[float] | dict[str, StatedSeries] | None


def conversion_for(parameter: Parameter, where: Where, scope: Scope) -> Conversion[ParameterValue]:
    """The conversion of what a file gives for this parameter."""

    def convert(value: Json) -> ParameterValue:
        if value is None and parameter.default is None:
            return None
        match parameter.kind:
            case "flag":
                return as_flag(value)
            case "text":
                return as_text(value)
            case "texts":
                return list_of(as_text)(value)
            case "number":
                return as_number(value)
            case "numbers":
                return read_numbers(value, where)
            case "series":
                return scope.series.read(value, where)
            case "series by name":
                named = as_object(value)
                return {name: scope.series.read(item, where) for name, item in named.items()}

    return convert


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
