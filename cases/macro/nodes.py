"""Macro's reading of nodes."""

import numpy as np

from horae.cases.macro.mode import Mode, quirk
from horae.cases.parsing import notes
from horae.cases.parsing.context import Where
from horae.cases.parsing.keys import Keys
from horae.cases.reading.drafts import NodeDraft
from horae.cases.reading.nodes import POLICIES, NodeReader
from horae.cases.reading.scope import Scope
from horae.cases.reading.supply import SupplyReader
from horae.common.json_values import Json
from horae.components.parameters import Deferred


class MacroNodeReader(NodeReader):
    """A node's numbers count only where their constraint is switched on."""

    def __init__(self, scope: Scope, mode: Mode) -> None:
        super().__init__(scope, MacroSupplyReader(scope, mode))
        self.mode = mode

    def switch_non_served_demand(self, node: NodeDraft, switches: dict[str, bool]) -> None:
        """There is a segment for each entry of "max_nsd", and none if all of them are 0."""
        values = node.values
        shares, prices = values.get("max_nsd") or (), values.get("price_nsd") or ()
        if not any(shares):
            if any(prices):
                node.where.note('"price_nsd" needs a "max_nsd" above 0.', notes.SWITCHED_OFF)
            values["max_nsd"] = values["price_nsd"] = ()
            return
        values["price_nsd"] = (prices or [0.0])[: len(shares)]
        if not prices:
            node.where.note('Without a "price_nsd", demand may go unserved at no cost.')
        unstated = {
            "MaxNonServedDemand": "max_total_nsd" in values,
            "MaxNonServedDemandPerSegment": False,
        }
        super().switch_non_served_demand(node, unstated | switches)

    def read_policies(self, node: NodeDraft, switches: dict[str, bool], keys: Keys) -> None:
        super().read_policies(node, dict.fromkeys(POLICIES, False) | switches, keys)

    def cap_penalty(self, stated: float, where: Where) -> float | Deferred:
        if not self.mode.quirks:
            return stated
        quirk(where, "The price of exceeding a CO2 cap is multiplied by the least weight.")
        return Deferred(lambda time: stated * float(time.repeats.min()))

    def switch_balance(self, node: NodeDraft, switches: dict[str, bool]) -> None:
        """Earlier editions balance only the nodes that ask for it."""
        super().switch_balance(node, switches)
        values = node.values
        if values.get("balanced") is None:
            has_policy = not values.keys().isdisjoint(POLICIES.values())
            values["balanced"] = self.mode.current and not has_policy
            if values["balanced"]:
                self.mode.differs_in("2025", "a node is balanced only if it asks to be.", node.id)
        if values["balanced"]:
            return
        unused = ["demand"] if self.mode.current else ["demand", "supply", "price_nsd"]
        for field in unused:
            if np.any(values.pop(field, 0)):
                node.where.note(f'"{field}" needs BalanceConstraint.', notes.SWITCHED_OFF)
        if "price_nsd" not in values:
            values.pop("max_nsd", None)

    def read_price(self, node: NodeDraft, keys: Keys) -> None:
        """Earlier editions always charge it; the current one never does."""
        if not self.mode.current:
            node.price = self.price_in(keys)
        elif self.mode.quirks and not node.values["supply"]:
            quirk(node.where, 'A node\'s "price" has no effect. Give it a "supply".')
        else:
            super().read_price(node, keys)


class MacroSupplyReader(SupplyReader):
    """In earlier editions, a node without a supply states one with caps of 0."""

    def __init__(self, scope: Scope, mode: Mode) -> None:
        super().__init__(scope)
        self.mode = mode

    def means_no_supply(self, caps: list[Json]) -> bool:
        return not self.mode.current and all(cap == 0 for cap in caps)
