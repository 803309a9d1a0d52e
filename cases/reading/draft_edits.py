"""Edits to a case as it is read, before anything follows from the values that they change."""

from collections.abc import Callable, Iterator
from typing import Any

import attrs

from horae.cases.parsing.context import Where
from horae.cases.reading.drafts import AssetDraft, EdgeDraft, NodeDraft, PartDraft
from horae.components.asset import Asset
from horae.components.editing import edit_own, edited_asset, edited_node, fields_of
from horae.components.edits import Edits, Owner, Setting
from horae.components.left_out import asset_as_stated
from horae.components.nodes import Node
from horae.components.parameters import Deferred, parameters_of

SWITCH = "Constraint"
_POLICIES = ("yearly_cap", "yearly_minimum", "cap_penalty")


@attrs.define
class DraftEdits:
    """The edits of one period. Each reader asks for those of the values that it has just read.

    Attributes:
        priced: The nodes that were seen to state a "price".
    """

    edits: Edits = attrs.field(factory=Edits)
    priced: set[str] = attrs.field(factory=set)
    _made: set[Setting] = attrs.field(factory=set)

    def to_node(self, name: str, values: dict[str, Any], switches: dict[str, bool]) -> None:
        """Edits a node's plain values and its switches."""
        for setting in self._take(Owner("node", name), _is_plain):
            if not _switched(setting, switches):
                setting.apply(values)

    def to_policies(
        self, node: NodeDraft, penalty_for: Callable[[float], float | Deferred]
    ) -> None:
        """Edits the yearly limits. `penalty_for` reads a penalty as its file's would be read."""
        for setting in self._take(Owner("node", node.id), _is_policy):
            setting.apply(node.values)
            is_new = not setting.scales and isinstance(setting.value, float)
            if setting.slot.field == "cap_penalty" and is_new:
                node.values["cap_penalty"] = penalty_for(node.values["cap_penalty"])

    def to_price(self, node: NodeDraft) -> None:
        """Edits the "price" of a node that states one."""
        if node.price is None:
            return
        self.priced.add(node.id)
        values = {"price": node.price}
        for setting in self._take(Owner("node", node.id), _is_price):
            setting.apply(values)
        node.price = values.get("price")

    def to_asset(self, asset: AssetDraft) -> None:
        """Edits an asset whose keys are read, and whose switches are not yet applied."""
        owner, store = Owner("asset", asset.id), asset.kind.declared_storage
        if isinstance(self.edits.added.get(owner), Asset):
            return
        of_storage = store.defaults if store else None
        for setting in self._take(owner, lambda one: not one.slot.rule):
            name, field = setting.slot.part, setting.slot.field
            if not name:
                asset.balanced = edit_own(
                    asset.kind, asset.parameters, setting, balanced=asset.balanced
                )
                continue
            edge = asset.edges.get(name)
            part = edge or asset.storage
            assert part is not None
            if _switched(setting, part.switches):
                continue
            setting.apply(part.values, edge.port.defaults if edge else of_storage)
            if setting.value is None:
                part.stated.discard(field)
            elif field in part.values:
                part.stated.add(field)

    def with_objects(
        self, nodes: list[NodeDraft], assets: list[AssetDraft], where: Where
    ) -> tuple[list[NodeDraft], list[AssetDraft]]:
        """The drafts without those removed, and with the components that are added as objects."""
        gone = {*self.edits.removed}
        new_nodes, new_assets = [], []
        for owner, new in self.edits.added.items():
            if not isinstance(new, Node | Asset):
                continue
            gone.add(owner)
            settings = list(self._take(owner, lambda one: not one.slot.field.endswith(SWITCH)))
            if isinstance(new, Node):
                new_nodes.append(_node_draft(edited_node(new, settings), where))
            else:
                stated = asset_as_stated(new, self.edits.left_out)
                new_assets.append(_asset_draft(edited_asset(stated, settings), where))
        return (
            [*(node for node in nodes if Owner("node", node.id) not in gone), *new_nodes],
            [*(asset for asset in assets if Owner("asset", asset.id) not in gone), *new_assets],
        )

    def built(
        self, nodes: list[NodeDraft], assets: list[AssetDraft]
    ) -> tuple[list[Node], list[Asset]]:
        """The components, with the edits that no reader has asked for."""

        def rest(owner: Owner) -> list[Setting]:
            left = self._take(owner, lambda one: not one.slot.field.endswith(SWITCH))
            return list(left)

        return (
            [edited_node(node.build(), rest(Owner("node", node.id))) for node in nodes],
            [edited_asset(asset.build(), rest(Owner("asset", asset.id))) for asset in assets],
        )

    def _take(self, owner: Owner, wanted: Callable[[Setting], bool]) -> Iterator[Setting]:
        for setting in self.edits.settings.get(owner, ()):
            if setting not in self._made and wanted(setting):
                self._made.add(setting)
                yield setting


def _is_policy(setting: Setting) -> bool:
    return setting.slot.field in _POLICIES and not setting.slot.rule


def _is_price(setting: Setting) -> bool:
    return setting.slot.field == "price" and not setting.slot.rule


def _is_plain(setting: Setting) -> bool:
    slot = setting.slot
    return not (slot.part or slot.rule or _is_policy(setting) or _is_price(setting))


def _switched(setting: Setting, switches: dict[str, bool]) -> bool:
    """Whether the setting is that of a switch, which is then set."""
    name = setting.slot.field.removesuffix(SWITCH)
    if name == setting.slot.field:
        return False
    switches.pop(name, None)
    if setting.value is not None:
        switches[name] = bool(setting.value)
    return True


def _node_draft(node: Node, where: Where) -> NodeDraft:
    values = {name: getattr(node, name) for name in (*parameters_of(Node), "supply", "constraints")}
    return NodeDraft(node.id, node.commodity, where, values)


def _asset_draft(asset: Asset, where: Where) -> AssetDraft:
    """So that it is wired, and charged its nodes' prices, as the assets of the files are."""
    ports = asset.ports_for(asset.parameters)
    edges = {
        name: EdgeDraft(
            where, fields_of(edge), name=name, port=ports[name], extras={"location": None}
        )
        for name, edge in asset.edges.items()
    }
    return AssetDraft(
        asset.id,
        type(asset),
        where,
        parameters=dict(asset.parameters),
        location=asset.location,
        balanced=asset.balanced,
        constraints=list(asset.constraints),
        time=asset.time,
        edges=edges,
        storage=PartDraft(where, fields_of(asset.storage)) if asset.storage else None,
    )
