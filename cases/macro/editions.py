"""No case states its version of Macro, so the edition is told from signs in its content."""

from collections.abc import Container

from horae.cases.macro.mode import Edition
from horae.cases.parsing.blocks import Instance
from horae.cases.parsing.context import Context
from horae.cases.reading.nodes import POLICIES
from horae.cases.reading.stated import StatedSystem
from horae.common.json_values import Json, JsonObject

_POWER_LINE = "the type PowerLine"
_PRICE = 'nodes with a "price"'
_UNSTATED_BALANCE = "a policy node that leaves its balance unstated"
_OLDER_MAP_KEY = 'the key "PeriodMap"'


def choose_edition(
    stated: list[StatedSystem], settings: JsonObject, asset_types: Container[str], context: Context
) -> Edition:
    """The edition that a case was written for. The notes say why, if it is not the current one."""
    signs = []
    has_current_node = False
    for instance in (instance for system in stated for instance in system.instances):
        if instance.type == "PowerLine":
            signs.append(_POWER_LINE)
        if instance.type not in asset_types:
            switches = _switches(instance)
            signs += _signs_of_age(instance, switches)
            has_supply = instance.peek("supply") is not None
            has_current_node |= has_supply or switches.get("balanceconstraint") is False
    if stated[0].time_data and has_older_map_key(stated[0].time_data[0]):
        signs.append(_OLDER_MAP_KEY)
    # Trying an old case in Macro 0.2 leaves user_additions/ behind, so that proves less.
    recent = "ExpansionHorizon" in settings or context.folder.find("user_additions") is not None
    runs_today = _POWER_LINE not in signs and _UNSTATED_BALANCE not in signs
    if not signs or has_current_node or (recent and runs_today):
        return "0.2"
    edition: Edition = "June 2025" if _POWER_LINE in signs or _OLDER_MAP_KEY in signs else "2025"
    reasons = " and ".join(dict.fromkeys(signs))
    context.notes.headline = f"Read by Macro's rules of {edition}, for {reasons}."
    return edition


def has_older_map_key(time_data: Json) -> bool:
    """Whether time data names its period map as the edition of June 2025 did."""
    return isinstance(time_data, dict) and "PeriodMap" in time_data


def _switches(node: Instance) -> JsonObject:
    given = node.peek("constraints")
    if not isinstance(given, dict):
        return {}
    return {name.casefold(): value for name, value in given.items()}


def _signs_of_age(node: Instance, switches: JsonObject) -> list[str]:
    signs = []
    if node.peek("price") is not None and node.peek("price_supply") is None:
        signs.append(_PRICE)
    has_policy = any(switches.get(f"{name}Constraint".casefold()) for name in POLICIES)
    if has_policy and switches.get("balanceconstraint") is None:
        signs.append(_UNSTATED_BALANCE)
    return signs
