"""`constraints` objects: Macro's named switches, and the constraint types that plugins bring."""

from typing import Any

import attrs

from horae.cases.parsing.context import Where
from horae.cases.parsing.keys import ABSENT, Keys, as_flag, as_object, converted, list_of
from horae.cases.reading.series import reader_of
from horae.common.errors import did_you_mean
from horae.components.constraint import Constraint
from horae.components.parameters import Parameter, parameters_of


def _named(names: str) -> frozenset[str]:
    return frozenset(names.split())


_SIZING = _named("MaxCapacity MinCapacity MaxNewCapacity AgeBasedRetirement")
# Macro's constraint names by what they apply to, each without its ending "Constraint".
SWITCHES = {
    "node": _named(
        "Balance CO2Cap CO2Storage AggregatedDemand MaxNonServedDemand MaxNonServedDemandPerSegment"
    ),
    "transformation": _named("Balance"),
    "edge": _SIZING
    | _named(
        "Capacity MinFlow MustRun RampingLimit MinUpTime MinDownTime StorageDischargeLimit "
        "StorageChargeLimit"
    ),
    "storage": _SIZING
    | _named(
        "Balance StorageCapacity MaxStorageLevel MinStorageLevel MaxInitStorageLevel "
        "MinInitStorageLevel StorageMaxDuration StorageMinDuration StorageChargeDischargeRatio "
        "StorageSymmetricCapacity MinStorageOutflow LongDurationStorageImplicitMinMax "
        "LongDurationStorageChange"
    ),
}
_FULL_NAMES = {f"{name}Constraint": name for names in SWITCHES.values() for name in names}
_BY_FOLDED_NAME = {full.casefold(): name for full, name in _FULL_NAMES.items()}


@attrs.define
class Constraints:
    """What one `constraints` value says."""

    switches: dict[str, bool] = attrs.field(factory=dict)
    rules: list[Constraint] = attrs.field(factory=list)

    def refuse_others(self, kind: str, where: Where) -> None:
        """Records a fault for each switch that is on but applies to no component of this kind."""
        for name, on in self.switches.items():
            if on and name not in SWITCHES.get(kind, ()):
                homes = " or ".join(home for home, names in SWITCHES.items() if name in names)
                where.fault(f"{name}Constraint applies to the {homes}, not to this {kind}.")


def read_constraints(value: Any, where: Where, *, caseless: bool = False) -> Constraints:
    """From one object by name, or from a list of them where a type occurs twice."""
    found, types = Constraints(), where.context.constraint_types
    objects = [] if value is ABSENT else converted(where, "constraints", value, list_of(as_object))
    for entries in [] if objects is ABSENT else objects:
        for name, given in entries.items():
            if caseless and name not in types:
                name = next((known for known in types if known.casefold() == name.casefold()), name)
            if name in types:
                if given is not False:
                    found.rules += _rule(types[name], given, where, caseless)
            elif switch := _BY_FOLDED_NAME.get(name.casefold()):
                if (on := converted(where, name, given, as_flag)) is not ABSENT:
                    found.switches[switch] = on
            else:
                hint = did_you_mean(name, [*_FULL_NAMES, *types]) or " Is its plugin installed?"
                where.fault(f'unknown constraint "{name}".{hint}')
    return found


def _rule(kind: type[Constraint], given: Any, where: Where, caseless: bool) -> list[Constraint]:
    data = {} if given is True else converted(where, kind.__name__, given, as_object)
    if data is ABSENT:
        return []
    keys = Keys(data, where, f"{kind.__name__}.", caseless=caseless)
    values = read_parameters(keys, parameters_of(kind))
    for cause in keys.unknown():
        where.fault(cause)
    return [kind(**values)]


def read_parameters(keys: Keys, declared: dict[str, Parameter]) -> dict[str, Any]:
    """The declared parameters that an object states."""
    values = {}
    for name, parameter in declared.items():
        given = keys.take(name)
        if given is not ABSENT and given != [] and given != {}:
            value = converted(keys.where, keys.path + name, given, reader_of(parameter, keys.where))
            if value is not ABSENT:
                values[name] = value
    return values
