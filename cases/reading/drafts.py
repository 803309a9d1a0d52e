"""Nodes and assets between their files and their `System`, while the loader still works on them.

A draft holds its fields by name, since their types are known only to the classes that declare
them, a plugin's among them. The `System` checks each.
"""

from typing import Any

import attrs

from horae.cases.parsing import notes
from horae.cases.parsing.context import Where
from horae.cases.reading.series import StatedSeries
from horae.components.asset import Asset
from horae.components.commodities import Commodity
from horae.components.constraint import Constraint
from horae.components.edges import Edge
from horae.components.nodes import Node
from horae.components.parameters import parameters_of
from horae.components.ports import Port
from horae.components.storages import Storage
from horae.timedata.grid import TimeData

# Values that files hold where no limit is meant.
_PLACEHOLDERS: dict[str, tuple[float, ...]] = {
    "max_capacity": (-1,),
    "max_new_capacity": (-1,),
    "ramp_up_fraction": (1,),
    "ramp_down_fraction": (1,),
    "max_duration": (0,),
    "charge_discharge_ratio": (1,),
    "investment_cost": (0,),
}


@attrs.define
class NodeDraft:
    """A node's fields. `price` is the charge on what leaves it, in cases that have one."""

    id: str
    commodity: Commodity
    where: Where
    values: dict[str, Any]
    price: StatedSeries | None = None

    def build(self) -> Node:
        """The node."""
        return Node(self.id, self.commodity, **self.values)


@attrs.define
class PartDraft:
    """An asset's storage, or as an `EdgeDraft` one of its edges.

    Attributes:
        values: Its fields, the type's defaults included.
        stated: The fields that the file gives.
        switches: The named constraints that the file turns on or off.
        extras: What is no field, and is kept for a dialect's later steps.
    """

    where: Where
    values: dict[str, Any]
    stated: set[str] = attrs.field(factory=set)
    switches: dict[str, bool] = attrs.field(factory=dict)
    extras: dict[str, Any] = attrs.field(factory=dict)

    @property
    def kind(self) -> type[Edge | Storage]:
        """The class that declares its fields."""
        return Storage

    @property
    def has_capacity(self) -> bool:
        """Whether it is known to have a capacity, its own or a shared one."""
        return bool(self.values.get("has_capacity") or self.values.get("shares_capacity_with"))

    def copy(self, where: Where) -> "PartDraft":
        """The draft of a part that is worded alike, for the asset at `where`."""
        return PartDraft(
            where, self.values.copy(), self.stated.copy(), self.switches.copy(), self.extras.copy()
        )

    def drop(self, why: str, *fields: str, topic: str = notes.SWITCHED_OFF) -> None:
        """Takes fields out, and notes those that were stated and would have mattered."""
        if self.values.keys().isdisjoint(fields):
            return
        for field in filter(self.values.__contains__, fields):
            value = self.values.pop(field)
            idle = (parameters_of(self.kind)[field].default, *_PLACEHOLDERS.get(field, ()))
            if field in self.stated and value not in idle:
                self.where.note(f'"{field}" {why}.', topic)


@attrs.define(kw_only=True)
class EdgeDraft(PartDraft):
    """The edge at the port of this `name`, with the keys that tie it into retrofits."""

    name: str
    port: Port
    can_retrofit: bool = False
    is_retrofit: bool = False
    retrofit_ids: list[str] = attrs.field(factory=list)

    @property
    def kind(self) -> type[Edge | Storage]:
        return Edge

    @property
    def outer_ends(self) -> tuple[str, ...]:
        """Those of "start" and "end" that lie at a node."""
        return outer_ends(self.port)

    def copy(self, where: Where) -> "EdgeDraft":
        return EdgeDraft(
            where,
            self.values.copy(),
            self.stated.copy(),
            self.switches.copy(),
            self.extras.copy(),
            name=self.name,
            port=self.port,
            can_retrofit=self.can_retrofit,
            is_retrofit=self.is_retrofit,
            retrofit_ids=self.retrofit_ids.copy(),
        )


def outer_ends(port: Port) -> tuple[str, ...]:
    """Those of "start" and "end" that lie at a node."""
    if port.start == "node":
        return ("start", "end") if port.end == "node" else ("start",)
    return ("end",) if port.end == "node" else ()


@attrs.define
class AssetDraft:
    """An asset, with a draft for each of its parts."""

    id: str
    kind: type[Asset]
    where: Where
    parameters: dict[str, object] = attrs.field(factory=dict)
    location: str | None = None
    balanced: bool = True
    constraints: list[Constraint] = attrs.field(factory=list)
    time: TimeData | None = None
    edges: dict[str, EdgeDraft] = attrs.field(factory=dict)
    storage: PartDraft | None = None

    @property
    def type_name(self) -> str:
        """The name of its type."""
        return self.kind.__name__

    @property
    def parts(self) -> list[PartDraft]:
        """Its edges and its storage."""
        return [*self.edges.values(), *([self.storage] if self.storage else [])]

    def edge_id(self, edge: EdgeDraft) -> str:
        """The id that one of its edges will have."""
        return f"{self.id}_{edge.port.id_suffix(edge.name)}"

    def copy(self, where: Where) -> "AssetDraft":
        """The draft of an asset that is worded alike, at `where`."""
        return attrs.evolve(
            self,
            where=where,
            parameters=self.parameters.copy(),
            constraints=self.constraints.copy(),
            edges={name: edge.copy(where) for name, edge in self.edges.items()},
            storage=self.storage.copy(where) if self.storage else None,
        )

    def build(self) -> Asset:
        """The asset."""
        return self.kind.from_parts(
            self.id,
            edges={name: Edge(**edge.values) for name, edge in self.edges.items()},
            storage=Storage(**self.storage.values) if self.storage else None,
            parameters=self.parameters,
            location=self.location,
            balanced=self.balanced,
            constraints=self.constraints,
            time=self.time,
        )
