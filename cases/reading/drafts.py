"""An asset between its file and its `System`, while the loader still works on it."""

from typing import Any

import attrs

from horae.cases.macro.asset_keys import Form
from horae.cases.parsing import notes
from horae.cases.parsing.context import Where
from horae.components.asset import Asset
from horae.components.edges import Edge
from horae.components.parameters import parameters_of
from horae.components.ports import Port
from horae.components.storages import Storage

# Values that Macro's files hold where no limit is meant.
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
class PartDraft:
    """An edge, or the storage if it has no `port`.

    Attributes:
        values: Its fields, the type's defaults included.
        stated: The fields that the file gives.
        switches: The named constraints that the file turns on or off.
        extras: Macro's keys that are no field of ours.
    """

    where: Where
    port: Port | None
    values: dict[str, Any]
    stated: set[str] = attrs.field(factory=set)
    switches: dict[str, bool] = attrs.field(factory=dict)
    extras: dict[str, Any] = attrs.field(factory=dict)

    @property
    def has_capacity(self) -> bool:
        """Whether it is known to have a capacity, its own or a shared one."""
        return bool(self.values.get("has_capacity") or self.values.get("shares_capacity_with"))

    def drop(self, why: str, *fields: str, topic: str = notes.SWITCHED_OFF) -> None:
        """Takes fields out, and notes those that were stated and would have mattered."""
        declared = parameters_of(Edge if self.port else Storage)
        for field in fields:
            value = self.values.pop(field, declared[field].default)
            idle = (declared[field].default, *_PLACEHOLDERS.get(field, ()))
            if field in self.stated and value not in idle:
                self.where.note(f'"{field}" {why}.', topic)


@attrs.define
class AssetDraft:
    """An asset. `common` holds its location, constraints, time and `balanced`."""

    id: str
    kind: type[Asset]
    form: Form
    where: Where
    parameters: dict[str, Any]
    common: dict[str, Any]
    edges: dict[str, PartDraft] = attrs.field(factory=dict)
    storage: PartDraft | None = None

    @property
    def parts(self) -> list[PartDraft]:
        """Its edges and its storage."""
        return [*self.edges.values(), *([self.storage] if self.storage else [])]

    def edge_id(self, name: str) -> str:
        """The id that the edge at this port will have."""
        port = self.edges[name].port
        assert port is not None
        return f"{self.id}_{port.id_suffix(name)}"

    def build(self) -> Asset:
        """The asset."""
        return self.kind.from_parts(
            self.id,
            edges={name: Edge(**edge.values) for name, edge in self.edges.items()},
            storage=self.storage and Storage(**self.storage.values),
            parameters=self.parameters,
            **self.common,
        )
