"""Nodes as case files state them."""

import math
from typing import Any

import attrs
import numpy as np

from horae.cases.parsing import notes
from horae.cases.parsing.blocks import Instance
from horae.cases.parsing.context import Where
from horae.cases.parsing.keys import ABSENT, Keys, as_number, as_object, as_text, is_empty, list_of
from horae.cases.reading.constraints import read_constraints, read_parameters
from horae.cases.reading.series import as_series
from horae.common.errors import InputError
from horae.components.commodities import Commodity
from horae.components.nodes import Node, Supply
from horae.components.parameters import Deferred, parameters_of

_POLICIES = {
    "CO2Cap": "yearly_cap",
    "CO2Storage": "yearly_cap",
    "AggregatedDemand": "yearly_minimum",
}


@attrs.define
class NodeDraft:
    """A node's fields. `price` is the charge on what leaves it, in cases that have one."""

    id: str
    commodity: Commodity
    where: Where
    values: dict[str, Any]
    price: Any = None

    def build(self) -> Node:
        """The node."""
        return Node(self.id, self.commodity, **self.values)


def read_node(instance: Instance) -> NodeDraft:
    """One node, with Macro's switches turned into its fields."""
    name, keys = instance.keys("node")
    where, context = keys.where, keys.where.context
    values = read_parameters(keys, parameters_of(Node))
    values["location"] = values.get("location") or None
    given = read_constraints(keys.take("constraints"), where, caseless=keys.caseless)
    given.refuse_others("node", where)
    values["constraints"] = given.rules
    values["supply"] = _supply(keys)
    _non_served_demand(values, given.switches, where)
    _policies(values, given.switches, keys)
    _balance(values, given.switches, where)
    node = NodeDraft(name, context.commodities[instance.type], where, values)
    if not is_empty(keys.take("price")) and keys.peek("price") is not ABSENT:
        if context.edition != "0.2" or not (context.quirks or values["supply"]):
            node.price = keys.get("price", lambda value: as_series(value, where))
        elif values["supply"]:
            where.ignored('"price" has no effect on a node with a supply.')
        else:
            where.quirk('A node\'s "price" has no effect. Give it a "supply".')
    for label in ("time_interval", "timedata"):
        keys.take(label)
    keys.finish()
    return node


def _supply(keys: Keys) -> list[Supply]:
    older = keys.take("price_supply")
    if older is not ABSENT and not is_empty(older):
        if keys.take("supply") is not ABSENT:
            keys.where.note('"supply" gives way to "price_supply".', notes.OVERRIDDEN)
        segments: list[Supply] = keys.get("price_supply", lambda v: _older_supply(v, keys), [])
        return segments
    given = keys.get("supply", lambda v: v if isinstance(v, list) else as_object(v), {})
    if isinstance(given, list):
        named = [("", item) for item in given]
    else:
        named = [("", given)] if _is_segment(given) else list(given.items())
    segments = []
    for name, item in named:
        if not isinstance(item, dict):
            keys.where.fault('each segment of "supply" is an object with a "price".')
            continue
        inner = Keys(
            item, keys.where, f"supply.{name}." if name else "supply.", caseless=keys.caseless
        )
        segments.append(Supply(**({"name": name} | read_parameters(inner, parameters_of(Supply)))))
        inner.finish()
    return segments


def _is_segment(supply: dict[str, Any]) -> bool:
    price = supply.get("price", ABSENT)
    return price is not ABSENT and not (isinstance(price, dict) and "price" in price)


def _older_supply(prices: Any, keys: Keys) -> list[Supply]:
    """Prices and caps as two lists, or as two objects by name."""
    where = keys.where
    caps = keys.get("max_supply", lambda value: None if is_empty(value) else value)
    floors = keys.get("min_supply", lambda value: {} if is_empty(value) else as_object(value), {})
    names = keys.get("supply_segment_names", list_of(as_text), [])

    def by_name(value: Any) -> bool:
        return isinstance(value, dict) and "timeseries" not in value

    def entries(value: Any) -> list[Any]:
        return list(value.values()) if by_name(value) else value if type(value) is list else [value]

    price_list = entries(prices) if caps is not None or by_name(prices) else [prices]
    cap_list = [math.inf] if caps is None else entries(caps)
    if len(price_list) != len(cap_list):
        raise InputError(f'has {len(price_list)} segments, and "max_supply" must have as many.')
    names = next((list(value) for value in (prices, caps) if by_name(value)), names)
    names += [f"segment{k + 1}" for k in range(len(names), len(price_list))]
    if by_name(prices) and by_name(caps):
        if caps.keys() != prices.keys():
            raise InputError('and "max_supply" must name the same segments.')
        cap_list = [caps[name] for name in names]
    if strays := floors.keys() - set(names):
        raise InputError(f'has no segment "{min(strays)}", which "min_supply" names.')
    if where.context.edition != "0.2" and all(cap == 0 for cap in cap_list):
        return []
    return [
        Supply(
            name=name,
            price=as_series(price, where),
            max=as_series(cap, where),
            min=as_series(floors.get(name, 0), where),
        )
        for name, price, cap in zip(names, price_list, cap_list, strict=False)
    ]


def _non_served_demand(values: dict[str, Any], switches: dict[str, bool], where: Where) -> None:
    ours = where.context.ours
    shares, prices = values.get("max_nsd"), values.get("price_nsd")
    if not ours:
        if not any(shares or ()):
            if any(prices or ()):
                where.note('"price_nsd" needs a "max_nsd" above 0.', notes.SWITCHED_OFF)
            values["max_nsd"] = values["price_nsd"] = ()
            return
        values["price_nsd"] = (prices or [0.0])[: len(shares or ())]
        if not prices:
            where.note('Without a "price_nsd", demand may go unserved at no cost.')
    if not switches.get("MaxNonServedDemand", ours or "max_total_nsd" in values):
        values["max_total_nsd"] = math.inf
    if not switches.get("MaxNonServedDemandPerSegment", ours):
        if any(share < 1 for share in shares or ()):
            where.note(
                '"max_nsd" needs MaxNonServedDemandPerSegmentConstraint.', notes.SWITCHED_OFF
            )
        values["max_nsd"] = [math.inf] * len(shares or prices or ())


def _policies(values: dict[str, Any], switches: dict[str, bool], keys: Keys) -> None:
    where, context = keys.where, keys.where.context
    amounts, penalties = keys.child("rhs_policy"), keys.child("price_unmet_policy")
    for name, field in _POLICIES.items():
        full = f"{name}Constraint"
        stated = amounts.peek(full) is not ABSENT
        amount = amounts.get(full, as_number)
        penalty = penalties.get(full, as_number) if name == "CO2Cap" else None
        if not switches.get(name, context.ours and stated):
            if stated:
                where.note(f'"rhs_policy" needs {full}.', notes.SWITCHED_OFF)
        elif not stated and field not in values:
            where.fault(f'{full} needs its yearly amount in "rhs_policy".')
        elif amount is not None and field in values:
            where.fault(f'{full} sets "{field}", which this node already has.')
        elif amount is not None:
            values[field] = amount
        if penalty is not None and field not in values:
            where.note(f'"price_unmet_policy" needs {full}.', notes.SWITCHED_OFF)
        elif penalty is not None and context.quirks:
            where.quirk("The price of exceeding a CO2 cap is multiplied by the least weight.")
            values["cap_penalty"] = Deferred(lambda time, p=penalty: p * float(time.repeats.min()))  # type: ignore[misc]
        elif penalty is not None:
            values["cap_penalty"] = penalty


def _balance(values: dict[str, Any], switches: dict[str, bool], where: Where) -> None:
    context = where.context
    if "Balance" in switches:
        values["balanced"] = switches["Balance"]
    if context.ours:
        return
    if values.get("balanced") is None:
        has_policy = not values.keys().isdisjoint(_POLICIES.values())
        values["balanced"] = context.edition == "0.2" and not has_policy
    if values["balanced"]:
        return
    unused = ["demand"] if context.edition == "0.2" else ["demand", "supply", "price_nsd"]
    for field in unused:
        if np.any(values.pop(field, 0)):
            where.note(f'"{field}" needs BalanceConstraint.', notes.SWITCHED_OFF)
    if "price_nsd" not in values:
        values.pop("max_nsd", None)
