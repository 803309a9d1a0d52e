"""Macro's label columns for each component."""

from collections.abc import Mapping, Sequence

import pandas as pd

from horae.results.period import ComponentRow, PeriodResult

LABEL_COLUMNS = (
    "commodity",
    "zone",
    "resource_id",
    "component_id",
    "resource_type",
    "component_type",
)


def labels_of(period: PeriodResult, *, macro: bool) -> pd.DataFrame:
    """A row for each id: the label columns, `node_in`, `node_out`, and the `sign` of its flow.

    With `macro`, ids and types are spelt as Macro spells them.
    """
    parts = period.component_rows()
    rows = {name: _row(name, part, parts) for name, part in parts.items()}
    if macro:
        for row in rows.values():
            kind, asset = str(row["resource_type"]), str(row["resource_id"])
            row["component_id"] = macro_id(str(row["component_id"]), asset, kind)
            row["resource_type"] = kind.replace(", ", ",")
    return pd.DataFrame.from_dict(rows, orient="index")


def macro_id(name: str, asset: str, asset_type: str) -> str:
    """Macro's id for a part of an asset. It is ours, but for the emissions of a cement plant."""
    is_cement = asset_type.partition("{")[0] == "CementPlant"
    return f"{name}_edge" if is_cement and name == f"{asset}_co2_emissions" else name


def labels_for(labels: pd.DataFrame, ids: Sequence[str]) -> pd.DataFrame:
    """The rows of these ids. An id of a plugin's own making has no label but itself."""
    rows = labels.reindex(list(ids))
    rows["component_id"] = rows["component_id"].fillna(pd.Series(list(ids), index=rows.index))
    return rows.reset_index(drop=True)


def _row(name: str, part: ComponentRow, parts: Mapping[str, ComponentRow]) -> dict[str, str | int]:
    # Segments of supply and of non-served demand go by their node.
    component = name if part["kind"] in ("node", "edge", "storage") else part["end"]
    kind = f"{_component_type(part)}{{{part['commodity']}}}"
    if part["kind"] == "edge":
        zone, sign = _edge_zone(part, parts), _sign(part, parts)
    else:
        zone, sign = part["location"] or component, 1
    return {
        "commodity": part["commodity"],
        "zone": zone,
        "resource_id": part["asset"] or component,
        "component_id": component,
        "resource_type": part["asset_type"] or kind,
        "component_type": kind,
        "node_in": part["start"],
        "node_out": part["end"],
        "sign": sign,
    }


def _component_type(part: ComponentRow) -> str:
    if part["kind"] == "storage":
        return "LongDurationStorage" if part["long_duration"] else "Storage"
    if part["kind"] != "edge":
        return "Node"
    if part["uc"]:
        return "EdgeWithUC"
    return "BidirectionalEdge" if part["two_way"] else "UnidirectionalEdge"


def _edge_zone(edge: ComponentRow, parts: Mapping[str, ComponentRow]) -> str:
    ends = (edge["start"], edge["end"])
    # A transformation has no row; it stands where its asset does.
    places = [parts.get(vertex, edge)["location"] for vertex in ends]
    return "_".join(dict.fromkeys(filter(None, places)) or ends)


def _sign(edge: ComponentRow, parts: Mapping[str, ComponentRow]) -> int:
    """Macro's sign of a flow: -1 where an asset draws on a node, or charges its own storage."""
    start, end = (
        parts[vertex]["kind"] if vertex in parts else "transformation"
        for vertex in (edge["start"], edge["end"])
    )
    drawn = (start == "node" and end != "node") or (start, end) == ("transformation", "storage")
    return -1 if drawn else 1
