"""The table that tells a result what each of its ids is."""

from collections.abc import Iterator

import pandas as pd

from horae.components.asset import Asset
from horae.components.binding import commodity_of
from horae.components.nodes import Node
from horae.components.sized import Sized
from horae.components.system import System
from horae.results.period import ComponentRow


def component_table(system: System) -> pd.DataFrame:
    """A `ComponentRow` for each node, segment, storage and edge, by id."""
    rows: dict[str, ComponentRow] = {}
    for node in system.nodes.values():
        rows.update(_node_rows(node))
    for asset in system.assets.values():
        rows.update(_asset_rows(asset))
    return pd.DataFrame(list(rows.values()), index=pd.Index(list(rows), name="id"))


def _node_rows(node: Node) -> Iterator[tuple[str, ComponentRow]]:
    row = _row("node", node, node.location)
    row["balanced"] = bool(node.balanced)
    yield node.id, row
    for kind, names in (("supply", node.supply_ids), ("non_served_demand", node.nsd_ids)):
        for name in names:
            yield name, _row(kind, node, node.location) | {"end": node.id}


def _asset_rows(asset: Asset) -> Iterator[tuple[str, ComponentRow]]:
    main, asset_type = asset.main, getattr(asset, "type_label", type(asset).__name__)

    def part_row(kind: str, part: Sized) -> ComponentRow:
        row = _row(kind, part, asset.location)
        row["asset"], row["asset_type"] = asset.id, asset_type
        row["main"], row["has_capacity"] = part is main, bool(part.has_capacity)
        return row

    if store := asset.storage:
        yield store.id, part_row("storage", store) | {"long_duration": store.long_duration}
    for port, edge in asset.edges.items():
        row = part_row("edge", edge)
        row["port"], row["start"], row["end"] = port, str(edge.start), str(edge.end)
        row["uc"], row["two_way"] = edge.uc, not edge.unidirectional
        yield edge.id, row


def _row(kind: str, part: Node | Sized, location: str | None) -> ComponentRow:
    """What every kind has, with the rest blank."""
    commodity = commodity_of(part)
    return ComponentRow(
        kind=kind,
        commodity=commodity.name,
        unit=commodity.unit,
        lineage="/".join(ancestor.name for ancestor in commodity.lineage()),
        location=location or "",
        asset="",
        asset_type="",
        port="",
        start="",
        end="",
        main=False,
        has_capacity=False,
        uc=False,
        two_way=False,
        long_duration=False,
        balanced=False,
    )
