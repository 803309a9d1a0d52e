"""Finds the node at each outer end of an edge, and applies the prices of nodes."""

from horae.cases.reading.drafts import AssetDraft, EdgeDraft, NodeDraft
from horae.cases.reading.series import StatedSeries
from horae.cases.reading.spellings import usual_fuel
from horae.cases.reading.stated import StatedSystem
from horae.components.commodities import Commodity
from horae.components.edges import Edge
from horae.components.nodes import Supply
from horae.components.parameters import Deferred, parameters_of


class Network:
    """The nodes of one period, by id and by location."""

    def __init__(self, nodes: list[NodeDraft], stated: StatedSystem) -> None:
        self.nodes = nodes
        self._listed = set(stated.locations)
        self._commodities = stated.commodities
        self._creates_nodes = stated.settings.is_on("AutoCreateNodes")
        creates_locations = stated.settings.is_on("AutoCreateLocations")
        self._by_id = {node.id: node for node in nodes}
        self._located: dict[tuple[str, Commodity | None], list[str]] = {}
        for node in nodes:
            location = node.values["location"]
            if location and location not in self._listed and not creates_locations:
                node.where.note(f'The location "{location}" is not listed, so it is not joined.')
                node.values["location"] = None
            elif location:
                self._located.setdefault((location, node.commodity), []).append(node.id)
        self._locations = self._listed | {location for location, _ in self._located}

    def wire(self, asset: AssetDraft) -> None:
        """Puts a node's id at each outer end. What cannot be found is left for the System."""
        usual = self._commodities.get(usual_fuel(asset.kind))
        for name, edge in asset.edges.items():
            commodity = edge.values.get("commodity") or edge.port.commodity or usual
            for side in edge.outer_ends:
                target = edge.values.get(side) or asset.location
                if target is None:
                    continue
                edge.values[side] = self._vertex(target, commodity) or self._created(
                    target, commodity, asset, f"{asset.id}_{name}_{side}"
                )

    def _vertex(self, name: str, commodity: Commodity | None) -> str | None:
        """The id that a name means, as that of a node or of a location; None if it is neither."""
        located, node = self._located.get((name, commodity), []), self._by_id.get(name)
        fits = node and (commodity is None or commodity.is_a(node.commodity))
        if len(located) == 1 and (name in self._listed or not fits):
            return located[0]
        return name if node or located else None

    def _created(self, name: str, commodity: Commodity | None, asset: AssetDraft, own: str) -> str:
        """The id of a new node, if the case allows one. Away from a location, that is `own`."""
        if not self._creates_nodes or commodity is None:
            return name
        location = name if name in self._locations else None
        values = {"location": location, "balanced": False}
        node = NodeDraft(f"{name}_{commodity}" if location else own, commodity, asset.where, values)
        self.nodes.append(node)
        self._by_id[node.id] = node
        if location:
            self._located[location, commodity] = [node.id]
        asset.where.note(
            f'AutoCreateNodes makes a free source and sink of {commodity} at "{name}".'
        )
        return node.id

    def apply_prices(self, assets: list[AssetDraft]) -> None:
        """A node's `price` is paid on every edge that starts there."""
        leaving: dict[str, list[EdgeDraft]] = {}
        fed = set()
        for edge in (edge for asset in assets for edge in asset.edges.values()):
            leaving.setdefault(edge.values.get("start", ""), []).append(edge)
            fed.add(edge.values.get("end"))
            if edge.values.get("unidirectional") is False:
                fed.add(edge.values.get("start"))
        for node in self.nodes:
            if node.price is None:
                continue
            limits = {"yearly_cap", "yearly_minimum"} & node.values.keys()
            if node.id not in fed and not limits and not node.values.get("balanced"):
                # For a pure source that is the same as a supply, which the accounts show as fuel.
                node.values |= {"balanced": True, "supply": [Supply(price=node.price)]}
                continue
            for edge in leaving.get(node.id, ()):
                own = edge.values.get("variable_om_cost", 0.0)
                edge.values["variable_om_cost"] = _sum(own, node.price)


def _sum(one: StatedSeries, other: StatedSeries) -> Deferred:
    cost = parameters_of(Edge)["variable_om_cost"]
    return Deferred(lambda time: cost.clean_series(one, time) + cost.clean_series(other, time))
