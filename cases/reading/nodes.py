"""Nodes as case files state them."""

import math

from horae.cases.parsing import notes
from horae.cases.parsing.blocks import Instance
from horae.cases.parsing.context import Where
from horae.cases.parsing.keys import ABSENT, Keys
from horae.cases.parsing.values import as_number, is_empty
from horae.cases.reading.constraints import read_constraints
from horae.cases.reading.drafts import NodeDraft
from horae.cases.reading.parameters import read_parameters
from horae.cases.reading.scope import Scope
from horae.cases.reading.series import StatedSeries
from horae.cases.reading.supply import SupplyReader
from horae.components.nodes import Node
from horae.components.parameters import Deferred, parameters_of

# The field that each policy's switch sets.
POLICIES = {
    "CO2Cap": "yearly_cap",
    "CO2Storage": "yearly_cap",
    "AggregatedDemand": "yearly_minimum",
}


class NodeReader:
    """Reads nodes, and turns their switches into fields."""

    def __init__(self, scope: Scope, supply: SupplyReader) -> None:
        self.scope = scope
        self.supply = supply

    def read(self, instance: Instance) -> NodeDraft:
        """One node."""
        name, keys = instance.keys("node")
        where, scope = keys.where, self.scope
        values = read_parameters(keys, parameters_of(Node), scope)
        values["location"] = values.get("location") or None
        given = read_constraints(keys.take("constraints"), where, scope, caseless=keys.caseless)
        given.refuse_others("node", where)
        values["constraints"] = given.rules
        values["supply"] = self.supply.read(keys)
        scope.edits.to_node(name, values, given.switches)
        node = NodeDraft(name, scope.commodities[instance.type], where, values)
        self.switch_non_served_demand(node, given.switches)
        self.read_policies(node, given.switches, keys)
        as_it_is = keys.has("cap_penalty")
        scope.edits.to_policies(node, lambda new: new if as_it_is else self.cap_penalty(new, where))
        self.switch_balance(node, given.switches)
        price = keys.take("price")
        if price is not ABSENT and not is_empty(price):
            self.read_price(node, keys)
            scope.edits.to_price(node)
        for label in ("time_interval", "timedata"):
            keys.take(label)
        keys.finish()
        return node

    def switch_non_served_demand(self, node: NodeDraft, switches: dict[str, bool]) -> None:
        """Lifts the limits on non-served demand that are switched off."""
        values = node.values
        shares, prices = values.get("max_nsd") or (), values.get("price_nsd") or ()
        if not switches.get("MaxNonServedDemand", True):
            values["max_total_nsd"] = math.inf
        if not switches.get("MaxNonServedDemandPerSegment", True):
            if any(share < 1 for share in shares):
                node.where.note(
                    '"max_nsd" needs MaxNonServedDemandPerSegmentConstraint.', notes.SWITCHED_OFF
                )
            values["max_nsd"] = [math.inf] * len(shares or prices)

    def read_policies(self, node: NodeDraft, switches: dict[str, bool], keys: Keys) -> None:
        """Yearly limits that are given as "rhs_policy" and "price_unmet_policy"."""
        values, where = node.values, node.where
        amounts, penalties = keys.child("rhs_policy"), keys.child("price_unmet_policy")
        for switch, field in POLICIES.items():
            full_name = f"{switch}Constraint"
            stated = amounts.has(full_name)
            amount = amounts.get(full_name, as_number)
            penalty = penalties.get(full_name, as_number) if switch == "CO2Cap" else None
            if not switches.get(switch, stated):
                if stated:
                    where.note(f'"rhs_policy" needs {full_name}.', notes.SWITCHED_OFF)
            elif not stated and field not in values:
                where.fault(f'{full_name} needs its yearly amount in "rhs_policy".')
            elif amount is not None and field in values:
                where.fault(f'{full_name} sets "{field}", which this node already has.')
            elif amount is not None:
                values[field] = amount
            if penalty is not None and field not in values:
                where.note(f'"price_unmet_policy" needs {full_name}.', notes.SWITCHED_OFF)
            elif penalty is not None:
                values["cap_penalty"] = self.cap_penalty(penalty, where)

    def cap_penalty(self, stated: float, where: Where) -> float | Deferred:
        """The price of exceeding a cap."""
        return stated

    def switch_balance(self, node: NodeDraft, switches: dict[str, bool]) -> None:
        """Lets the balance's switch decide whether the node is balanced."""
        if "Balance" in switches:
            node.values["balanced"] = switches["Balance"]

    def read_price(self, node: NodeDraft, keys: Keys) -> None:
        """Reads the "price" that a node states."""
        if node.values["supply"]:
            node.where.ignored('"price" has no effect on a node with a supply.')
        else:
            node.price = self.price_in(keys)

    def price_in(self, keys: Keys) -> StatedSeries | None:
        """The series under "price", unless it is at fault."""
        return keys.get("price", lambda value: self.scope.series.read(value, keys.where))
