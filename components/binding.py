"""Gives nodes and assets their ids, commodities and time grids, and puts series on those grids."""

from collections.abc import Mapping
from typing import TypeVar

from horae.common.arrays import is_finite
from horae.common.attribution import described, distribution_of
from horae.common.errors import Fault, HoraeError, InputError, PluginError, did_you_mean
from horae.components.asset import Asset
from horae.components.cleaning import Place, bind_all, cleaned
from horae.components.commodities import Commodity
from horae.components.constraint import Constraint
from horae.components.edges import Edge
from horae.components.ids import Id
from horae.components.nodes import Node, Supply
from horae.components.parameters import changed, copied, parameters_of
from horae.components.port_commodities import commodities_of
from horae.components.ports import Port
from horae.components.sized import CAPACITY_SIGNS, Sized, implies_expansion
from horae.components.storages import Storage
from horae.components.transformation import Balance, Flows, Transformation
from horae.timedata.grid import TimeData
from horae.timedata.resampling import common_refinement, misalignment, represents

S = TypeVar("S", bound=Sized)
_HINTS = 50


class Binder:
    """Binds the components of one system. Raises `InputError` where it cannot go on with one."""

    def __init__(self, time: TimeData | Mapping[str, TimeData]) -> None:
        self._time = time
        self.grids: dict[str, TimeData] = {}
        self.nodes: dict[Id, Node] = {}
        self._at_location: dict[str, list[Node]] = {}
        self._misses = 0

    def grid_of(self, commodity: Commodity) -> TimeData:
        """The commodity's `TimeData`, or that of its nearest ancestor with one."""
        if commodity.name not in self.grids:
            if isinstance(self._time, TimeData):
                self.grids[commodity.name] = self._time
            else:
                names = [kind.name for kind in commodity.lineage() if kind.name in self._time]
                if not names:
                    raise InputError(f"{commodity} has no time data, and no ancestor has any.")
                self.grids[commodity.name] = self._time[names[0]]
        return self.grids[commodity.name]

    def bind_node(self, node: Node, place: Place) -> Node:
        """The node on its commodity's grid. Assets bound later can refer to it."""
        if not isinstance(node.commodity, Commodity):
            raise InputError(f"the commodity is {node.commodity!r}; it takes a Commodity.")
        self.nodes[node.id] = node
        time = self.grid_of(node.commodity)
        node = changed(
            node,
            **cleaned(parameters_of(Node), vars(node), time, place),
            supply=bind_all(node.supply, Supply, time, place),
            constraints=bind_all(node.constraints, Constraint, time, place),
            time=time,
        )
        if node.balanced is None:
            node = changed(node, balanced=not node.has_yearly_limit)
        if not node.max_nsd:
            node = changed(node, max_nsd=(1.0,) * len(node.price_nsd))
        self.nodes[node.id] = node
        if node.location:
            self._at_location.setdefault(node.location, []).append(node)
        return node

    def bind_asset(self, asset: Asset, place: Place) -> Asset:
        """The asset with its edges tied to nodes and its balances worked out."""
        ports = asset.ports_for(asset.parameters)
        wired, faults = {}, []
        for name, port in ports.items():
            try:
                wired[name] = self._wire(asset, name, port)
            except InputError as error:
                faults.append(Fault(f'port "{name}" {error}'))
        if faults:
            raise InputError(faults)
        at_ports = {name: self._nodes_of(port, wired[name]) for name, port in ports.items()}
        commodities = commodities_of(asset, ports, at_ports)
        times = {
            name: asset.time or self.grid_of(commodity) for name, commodity in commodities.items()
        }
        grid = self._working_grid(asset, wired, commodities, times)
        edges = {
            name: _bind_sized(
                asset.edges[name],
                place.inside(f'edge "{name}"'),
                id=f"{asset.id}_{port.id_suffix(name)}",
                commodity=commodities[name],
                time=times[name],
                **wired[name],
            )
            for name, port in ports.items()
        }
        storage = asset.storage and _bind_sized(
            asset.storage,
            place.inside("storage"),
            id=f"{asset.id}_storage",
            commodity=commodities["storage"],
            time=times["storage"],
            **_storage_roles(ports, edges),
        )
        faults_before, declared = len(place.faults), asset.declared_parameters
        parameters = {name: parameter.default for name, parameter in declared.items()}
        parameters |= cleaned(declared, asset.parameters, grid, place)
        transformation = None
        if any("transforms" in (port.start, port.end) for port in ports.values()):
            wanted = asset.balanced and len(place.faults) == faults_before
            balances = _balances(asset, ports, edges, parameters) if wanted else ()
            transformation = Transformation(f"{asset.id}_transforms", balances, grid)
        return asset.replace(
            edges=edges,
            storage=storage,
            parameters=parameters,
            constraints=bind_all(asset.constraints, Constraint, grid, place),
            transformation=transformation,
            grid=grid,
        )

    def _wire(self, asset: Asset, name: str, port: Port) -> dict[str, Id]:
        """The ids of the vertices at the edge's start and end."""
        edge, ends = asset.edges[name], {}
        for side, kind in (("start", port.start), ("end", port.end)):
            given = getattr(edge, side)
            if kind != "node":
                ends[side] = f"{asset.id}_{kind}"
            elif isinstance(given, str) and given in self.nodes:
                ends[side] = given
            else:
                stored = asset.storage.commodity if asset.storage else None
                commodity = edge.commodity or port.commodity or stored
                ends[side] = self._node_at(given or asset.location, commodity)
        return ends

    def _nodes_of(self, port: Port, ends: Mapping[str, Id]) -> list[Node]:
        return [self.nodes[end] for side, end in ends.items() if getattr(port, side) == "node"]

    def _node_at(self, location: object, commodity: Commodity | None) -> Id:
        """The one node of this commodity at a location."""
        if location is None:
            raise InputError("has no node. Name one, or give the asset a location.")
        if not isinstance(location, str) or location not in self._at_location:
            # Each search goes through all names, and a message shows only the first faults.
            self._misses += 1
            known = [*self.nodes, *self._at_location] if self._misses <= _HINTS else []
            hint = did_you_mean(location, known)
            raise InputError(f'refers to "{location}", which is no node or location.{hint}')
        there = self._at_location[location]
        found = [node for node in there if commodity in (None, node.commodity)]
        if len(found) != 1:
            what = f"{len(found)} {commodity or 'possible'} nodes"
            raise InputError(f'finds {what} at the location "{location}"; name its node.')
        return found[0].id

    def _working_grid(
        self,
        asset: Asset,
        wired: Mapping[str, Mapping[str, Id]],
        commodities: Mapping[str, Commodity],
        times: Mapping[str, TimeData],
    ) -> TimeData:
        """The common refinement of the asset's grids, once they are known to fit its nodes'."""
        first = next(iter(times))
        met = {commodities[name]: time for name, time in times.items()}
        for ends in wired.values():
            for vertex in ends.values():
                if vertex in self.nodes:
                    commodity = self.nodes[vertex].commodity
                    met[commodity] = self.grid_of(commodity)
        for commodity, time in met.items():
            if time is times[first]:
                continue
            reason = misalignment(times[first], time)
            if reason and not (asset.time and represents(asset.time, time)):
                own = "its own time data" if asset.time else commodities[first]
                raise InputError(f"the subperiods of {own} and {commodity} do not align: {reason}.")
        return common_refinement(times.values())


def _bind_sized(part: S, place: Place, time: TimeData, **bound: Id | Commodity | None) -> S:
    """An edge or a storage on its grid, with the flags that were left out inferred."""
    declared = parameters_of(type(part))
    values = cleaned(declared, vars(part), time, place)
    stated = {key for key in values.keys() & CAPACITY_SIGNS if values[key] != declared[key].default}
    # An existing capacity of 0 is a size too.
    stated |= {"existing_capacity"} & values.keys()
    if values.get("has_capacity") is None:
        values["has_capacity"] = bool(stated or values.get("can_expand"))
    if values.get("can_expand") is None:
        values["can_expand"] = implies_expansion(stated)
    constraints = part.constraints and bind_all(part.constraints, Constraint, time, place)
    values.update(bound, time=time, constraints=constraints)
    # A subclass may have converters and checks of its own.
    return copied(part, values) if type(part) in (Edge, Storage) else changed(part, **values)


def _storage_roles(ports: Mapping[str, Port], edges: Mapping[str, Edge]) -> dict[str, Id | None]:
    filling = iter(edges[name].id for name, port in ports.items() if port.end == "storage")
    draining = iter(edges[name].id for name, port in ports.items() if port.start == "storage")
    return {
        "charge": next(filling, None),
        "discharge": next(draining, None),
        "spill": next(draining, None),
    }


def _balances(
    asset: Asset,
    ports: Mapping[str, Port],
    edges: Mapping[str, Edge],
    parameters: Mapping[str, object],
) -> tuple[Balance, ...]:
    """What the type's `balances` yields when each port's name stands for its flow."""
    flows = {
        name: Flows({(edges[name].id, "delivered" if port.end == "transforms" else "taken"): 1.0})
        for name, port in ports.items()
    }
    # A stand-in of the asset's own class, so that `super().balances()` works inside it.
    stand_in = type(asset).__new__(type(asset))
    vars(stand_in).update(vars(asset), edges=flows, parameters=parameters)
    try:
        balances = tuple(stand_in.balances())
        for balance in balances:
            if not isinstance(balance, Balance):
                raise TypeError(f"it yielded {balance!r}, which is no equation between flows")
    except HoraeError:
        raise
    except ZeroDivisionError:
        raise InputError("one of its balances divides by a parameter that is 0.") from None
    except Exception as error:
        kind = type(asset)
        raise PluginError(
            f'the asset type "{kind.__name__}" ({distribution_of(kind)}) failed in balances() '
            f'for "{asset.id}": {described(error, kind.balances)}'
        ) from error
    for balance in balances:
        if not all(map(is_finite, balance.coefficients.values())):
            raise InputError(f'the balance of "{balance.name}" divides by a parameter that is 0.')
    return balances


def commodity_of(part: Node | Sized) -> Commodity:
    """The commodity of a part of a system. Only before it is bound may a part have none."""
    assert part.commodity is not None
    return part.commodity
