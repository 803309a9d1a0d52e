"""Faults that show only in how a component's values, or several components, fit together."""

import math
from collections.abc import Iterable, Iterator, Mapping
from operator import attrgetter

import numpy as np

from horae.common.arrays import is_nonzero
from horae.common.errors import did_you_mean, some_of
from horae.components.asset import Asset
from horae.components.edges import Edge
from horae.components.ids import Id
from horae.components.nodes import Node, Supply
from horae.components.parameters import REQUIRED, parameters_of
from horae.components.sized import CAPACITY_SIGNS, Sized
from horae.components.storages import Storage
from horae.timedata.grid import INSTANT
from horae.timedata.resampling import boundaries
from horae.timedata.vocabulary import time_of

_NODES_SHOWN = 6
# None of these can be negative, so a lower limit of 0 is never above its upper one.
_SIZE_RANGES = (
    ("min_capacity", "max_capacity"),
    ("min_final_capacity", "max_capacity"),
    ("min_new_capacity", "max_new_capacity"),
    ("min_build_size", "max_new_capacity"),
)
_COMMITMENT = (
    *("min_up_time", "min_down_time", "startup_cost"),
    *("startup_fuel_consumption", "integer_commitment"),
)
_commitment_of = attrgetter(*_COMMITMENT)
_sizes_of = attrgetter(*CAPACITY_SIGNS)
_NO_SIZES = _sizes_of(Sized())


def _ordered(item: Node | Supply | Sized, low: str, high: str) -> Iterator[str]:
    """A fault if the parameter `low` is above `high`. Either may be a number or a series."""
    least, most = getattr(item, low), getattr(item, high)
    if least is None or least is REQUIRED:
        return
    wrong = least > most
    if wrong is True:
        yield f'"{low}" ({least:g}) is above "{high}" ({most:g}).'
    elif wrong is not False and wrong.any():
        yield f'"{low}" is above "{high}" in step {int(np.argmax(wrong)) + 1}.'


def node_faults(node: Node) -> Iterator[str]:
    """What is inconsistent in one node."""
    for segment in node.supply:
        yield from (f"supply: {cause}" for cause in _ordered(segment, "min", "max"))
    yield from _ordered(node, "yearly_minimum", "yearly_cap")
    if len(node.max_nsd) != len(node.price_nsd):
        yield f'"max_nsd" has {len(node.max_nsd)} segments and "price_nsd" {len(node.price_nsd)}.'
    if node.balanced and node.has_yearly_limit:
        yield "a balanced node has no net inflow to limit; drop the balance or the yearly limit."
    if not node.balanced and (node.supply or node.price_nsd or is_nonzero(node.demand)):
        yield "demand, supply and non-served demand need a balanced node."
    if node.cap_penalty is not None and node.yearly_cap == math.inf:
        yield '"cap_penalty" needs a "yearly_cap".'


def _sizing_faults(part: Sized) -> Iterator[str]:
    for low, high in _SIZE_RANGES:
        if getattr(part, low):
            yield from _ordered(part, low, high)
    if not part.has_capacity:
        return
    if part.needs_build_decision and min(part.max_capacity, part.max_new_capacity) == math.inf:
        yield '"build_cost" and "min_build_size" need a "max_capacity" or "max_new_capacity".'
    if part.standing_cost and part.can_expand and part.max_capacity == math.inf:
        yield '"standing_cost" needs a "max_capacity".'
    if part.min_new_capacity and not part.can_expand:
        yield '"min_new_capacity" needs "can_expand".'
    if (part.investment_cost or part.build_cost) and part.recovery_years == math.inf:
        yield 'an infinite "lifetime" needs a "capital_recovery_period".'


def edge_faults(edge: Edge, edges: Mapping[Id, Edge], nodes: Mapping[Id, Node]) -> Iterator[str]:
    """What is inconsistent in one edge, or in what it says of other edges."""
    yield from _sizing_faults(edge)
    shared = edge.shares_capacity_with
    if shared is not None:
        if edge.has_capacity:
            yield 'an edge that "shares_capacity_with" another has no size or cost of its own.'
        if shared not in edges or not edges[shared].has_capacity:
            hint = did_you_mean(shared, (one.id for one in edges.values() if one.has_capacity))
            yield f'"shares_capacity_with" is "{shared}", which is no edge with a capacity.{hint}'
    for option in edge.retrofit_options:
        if option not in edges or not edges[option].has_capacity:
            yield f'the retrofit option "{option}" is no edge with a capacity.'
    uses = {
        "uc": edge.uc,
        "must_run": edge.must_run,
        "min_flow_fraction": is_nonzero(edge.min_flow_fraction),
        "ramp_up_fraction": edge.ramp_up_fraction < math.inf,
        "ramp_down_fraction": edge.ramp_down_fraction < math.inf,
        "availability": is_nonzero(edge.availability != 1),
        "retrofit_options": edge.retrofit_options,
    }
    if not edge.has_capacity and shared is None and any(uses.values()):
        advice = 'Give it an "existing_capacity" or an "investment_cost".'
        yield from (f'"{key}" needs a capacity. {advice}' for key, used in uses.items() if used)
    if is_nonzero(edge.efficiency != 1) and not _is_at_storage(edge, nodes):
        yield (
            '"efficiency" is for the edges of a storage; a link has a "loss_fraction", and a '
            "converter its ratios."
        )
    if edge.start == edge.end:
        yield f'it starts and ends at "{edge.start}".'
    if not edge.unidirectional:
        if edge.start not in nodes or edge.end not in nodes:
            yield "only an edge between two nodes can run both ways."
        one_way_only = (key for key in ("uc", "must_run", "min_flow_fraction") if uses[key])
        yield from (
            f'"{key}" cannot be used on an edge that runs both ways.' for key in one_way_only
        )
    if not edge.uc and any(_commitment_of(edge)):
        yield from (f'"{key}" needs "uc".' for key in _COMMITMENT if vars(edge)[key])


def _is_at_storage(edge: Edge, nodes: Mapping[Id, Node]) -> bool:
    return any(end not in nodes and str(end).endswith("_storage") for end in (edge.start, edge.end))


def storage_faults(storage: Storage, edges: Mapping[Id, Edge]) -> Iterator[str]:
    """What is inconsistent in one storage."""
    yield from _sizing_faults(storage)
    yield from _ordered(storage, "min_storage_level", "max_storage_level")
    yield from _ordered(storage, "min_duration", "max_duration")
    by_duration = storage.min_duration > 0 or storage.max_duration < math.inf
    if not storage.has_capacity and (by_duration or is_nonzero(storage.min_storage_level)):
        yield "durations and a floor need the storage to have a capacity."
    by_ratio = storage.charge_discharge_ratio is not None
    by_power = storage.symmetric_capacity or is_nonzero(storage.min_outflow_fraction)
    for role, needed in (("discharge", by_duration or by_ratio or by_power), ("charge", by_ratio)):
        edge = edges.get(getattr(storage, role))
        if needed and not (edge and (edge.has_capacity or edge.shares_capacity_with)):
            yield f"its durations, ratio or power limits need a capacity on the {role} edge."
    time = time_of(storage)
    if storage.long_duration:
        counts = np.bincount(time.map.positions)
        if not np.allclose(time.repeats / counts, time.repeats[0] / counts[0]):
            yield '"long_duration" needs a period map that agrees with the weights.'
    if storage.cycle_hours is not None:
        if not storage.long_duration:
            yield '"cycle_hours" needs "long_duration".'
        # No calendar period may reach past the end of the cycle in which it starts.
        ends = boundaries(time.subperiod_hours[list(time.map.positions)])
        cycle = np.floor((ends[:-1] + INSTANT) / storage.cycle_hours)
        if (ends[1:] > (cycle + 1) * storage.cycle_hours + INSTANT).any():
            yield f'"cycle_hours" ({storage.cycle_hours:g}) must be a whole number of subperiods.'


def _is_free(part: Sized) -> bool:
    unlimited = min(part.max_capacity, part.max_new_capacity) == math.inf
    unpriced = part.investment_cost is None and part.annualized_investment_cost is None
    return unlimited and unpriced and not part.fixed_om_cost


def idle_numbers(asset: Asset) -> Iterator[str]:
    """The numbers of an asset that no equation will use."""
    balances = asset.transformation.balances if asset.transformation else ()
    sizes = parameters_of(Sized)
    for part in (*asset.edges.values(), asset.storage):
        if part is None or part.has_capacity or _sizes_of(part) == _NO_SIZES:
            continue
        for key in CAPACITY_SIGNS:
            if getattr(part, key) not in (sizes[key].default, 0):
                yield f'"{key}" of "{part.id}" has no effect, since "has_capacity" is false.'
    main = asset.main
    if main and main.existing_capacity and main.can_expand and _is_free(main):
        yield (
            f'"existing_capacity" of "{main.id}" is no limit, since it can expand at no cost. '
            'Give it an "investment_cost", or set "can_expand" to false.'
        )
    for edge in asset.edges.values():
        if not (edge.limited_by_capacity or edge.must_run) and is_nonzero(edge.availability != 1):
            yield f'"availability" of "{edge.id}" has no effect, since no capacity limits it.'
        if edge.startup_fuel_consumption and not any(
            (edge.id, "startup_fuel") in balance.coefficients for balance in balances
        ):
            yield f'"startup_fuel_consumption" of "{edge.id}" enters none of its balances.'


def unservable(nodes: Mapping[Id, Node], edges: Iterable[Edge]) -> Iterator[str]:
    """The nodes that have a demand, but no supply and no edge that leads to them."""
    fed, _ = _fed_and_drawn(edges)
    for node in nodes.values():
        if is_nonzero(node.demand > 0) and not (node.id in fed or node.supply or node.constraints):
            yield f'Nothing can serve the demand of node "{node.id}": no edge leads to it.'


def one_sided(nodes: Mapping[Id, Node], edges: Iterable[Edge]) -> Iterator[str]:
    """The balanced nodes that edges only draw from, or only feed, and whose flows are thus 0."""
    fed, drawn = _fed_and_drawn(edges)
    only_drawn, only_fed = drawn - fed, fed - drawn
    plain = [node for node in nodes.values() if node.balanced and not node.constraints]
    dry = [
        node.id
        for node in plain
        if node.id in only_drawn and not (node.supply or is_nonzero(node.demand))
    ]
    full = [node.id for node in plain if node.id in only_fed and not is_nonzero(node.demand)]
    if dry:
        yield (
            f"Edges draw from {_listed(dry)}, but nothing feeds {_them(dry)}, so nothing can flow. "
            "A source needs a supply, or no balance."
        )
    if full:
        yield (
            f"Edges feed {_listed(full)}, but nothing draws from {_them(full)}, so nothing can "
            "flow. A sink needs a demand, or no balance."
        )


def _fed_and_drawn(edges: Iterable[Edge]) -> tuple[set[Id | None], set[Id | None]]:
    fed, drawn = set(), set()
    for edge in edges:
        fed.add(edge.end)
        drawn.add(edge.start)
        if not edge.unidirectional:
            fed.add(edge.start)
            drawn.add(edge.end)
    return fed, drawn


def _listed(nodes: list[Id]) -> str:
    names = some_of([f'"{name}"' for name in nodes], _NODES_SHOWN)
    return f"the node{'s' * (len(nodes) > 1)} {names}"


def _them(nodes: list[Id]) -> str:
    return "them" if len(nodes) > 1 else "it"
