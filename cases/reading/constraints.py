"""`constraints` objects: the named switches, and the constraint types that plugins bring."""

import attrs

from horae.cases.parsing.context import Where
from horae.cases.parsing.keys import ABSENT, Absent, Keys, converted
from horae.cases.parsing.values import as_flag, as_object, list_of
from horae.cases.reading.parameters import read_parameters
from horae.cases.reading.scope import Scope
from horae.common.errors import did_you_mean
from horae.common.json_values import Json
from horae.components.constraint import Constraint
from horae.components.parameters import parameters_of


def _named(names: str) -> frozenset[str]:
    return frozenset(names.split())


_SIZING = _named("MaxCapacity MinCapacity MaxNewCapacity AgeBasedRetirement")
# The switches by what they apply to, each without its ending "Constraint".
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


def read_constraints(
    value: Json | Absent, where: Where, scope: Scope, *, caseless: bool = False
) -> Constraints:
    """From one object by name, or from a list of them where a type occurs twice."""
    found, types = Constraints(), scope.constraint_types
    if value is ABSENT:
        return found
    objects = converted(where, "constraints", value, list_of(as_object))
    if objects is ABSENT:
        return found
    for name, given in (entry for entries in objects for entry in entries.items()):
        if caseless and name not in types:
            name = next((known for known in types if known.casefold() == name.casefold()), name)
        if name in types:
            found.rules += _rules(types[name], given, where, scope, caseless=caseless)
        elif name.casefold() in _BY_FOLDED_NAME:
            is_on = converted(where, name, given, as_flag)
            if is_on is not ABSENT:
                found.switches[_BY_FOLDED_NAME[name.casefold()]] = is_on
        else:
            hint = did_you_mean(name, [*_FULL_NAMES, *types]) or " Is its plugin installed?"
            where.fault(f'unknown constraint "{name}".{hint}')
    return found


def _rules(
    kind: type[Constraint], given: Json, where: Where, scope: Scope, *, caseless: bool
) -> list[Constraint]:
    """One constraint of this type, or none if it is turned off or at fault."""
    if given is False:
        return []
    data = converted(where, kind.__name__, {} if given is True else given, as_object)
    if data is ABSENT:
        return []
    keys = Keys(data, where, f"{kind.__name__}.", caseless=caseless)
    values = read_parameters(keys, parameters_of(kind), scope)
    for cause in keys.unknown():
        where.fault(cause)
    return [kind(**values)]
