"""No case states its version of Macro, so the edition is told from signs in its content."""

from collections.abc import Iterable
from typing import Any

from horae.cases.parsing.blocks import Instance
from horae.cases.parsing.context import Context, Edition

POLICIES = ("CO2CapConstraint", "CO2StorageConstraint", "AggregatedDemandConstraint")


def choose_edition(
    context: Context, instances: Iterable[Instance], time_data: Any, recent_settings: bool
) -> None:
    """Sets the context's edition, and says why if it is not the current one."""
    signs: dict[str, None] = {}
    current_nodes = unrunnable = june = False
    for instance in instances:
        if instance.type == "PowerLine":
            signs["the type PowerLine"] = None
            june = unrunnable = True
        if instance.type in context.asset_types:
            continue
        given = instance.peek("constraints")
        switches = {k.casefold(): v for k, v in given.items()} if isinstance(given, dict) else {}
        balance = switches.get("balanceconstraint")
        current_nodes |= balance is False or instance.peek("supply") is not None
        if instance.peek("price") is not None and instance.peek("price_supply") is None:
            signs['nodes with a "price"'] = None
        if balance is None and any(switches.get(name.casefold()) for name in POLICIES):
            signs["a policy node that leaves its balance unstated"] = None
            unrunnable = True
    if isinstance(time_data, dict) and "PeriodMap" in time_data:
        signs['the key "PeriodMap"'] = None
        june = True
    # Trying an old case in Macro 0.2 leaves user_additions/ behind, so that proves less.
    recent = recent_settings or context.folder.find("user_additions") is not None
    if not signs or current_nodes or (recent and not unrunnable):
        return
    edition: Edition = "June 2025" if june else "2025"
    context.edition = edition
    context.notes.headline = f"Read by Macro's rules of {edition}, for {' and '.join(signs)}."
