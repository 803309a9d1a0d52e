"""From instances to drafts of assets: their keys, their switches and their retrofits."""

from functools import partial

from horae.cases.parsing import notes
from horae.cases.parsing.blocks import Instance
from horae.cases.reading.asset_keys import AssetKeys
from horae.cases.reading.drafts import AssetDraft
from horae.cases.reading.known_assets import KnownAssets
from horae.cases.reading.known_edges import KnownEdge, KnownEdges, Statement
from horae.cases.reading.retrofits import Retrofits, Role
from horae.cases.reading.scope import Scope
from horae.cases.reading.settings import SystemSettings
from horae.cases.reading.switches import Switches
from horae.cases.reading.time_data import TimeReader
from horae.common.progress import advance


class AssetReader:
    """Reads the assets of one period."""

    def __init__(self, scope: Scope, time: TimeReader) -> None:
        self.scope = scope
        self.time = time
        self._known_edges = KnownEdges()

    def read(
        self, instances: list[Instance], settings: SystemSettings, known: KnownAssets
    ) -> list[AssetDraft]:
        """A draft of each instance and of each retrofit option, but for those at fault."""
        retrofits, assets = self.retrofits(settings), list[AssetDraft]()
        edges = self._known_edges.among(self.scope.commodities)
        known.begin_period(self.scope.commodities)
        doing = "assets" + self.scope.of_period
        for instance, role in retrofits.with_options(instances):
            advance(doing, min(len(assets), len(instances)), len(instances))
            with instance.where.collecting():
                assets.append(known.draft(instance, partial(self._draft, instance, role, edges)))
        retrofits.link(assets)
        for asset in assets:
            self.finish(asset)
        return assets

    def _draft(
        self, instance: Instance, role: Role, edges: dict[Statement, KnownEdge]
    ) -> AssetDraft:
        asset = self.keys_of(instance).read(edges)
        self.scope.edits.to_asset(asset)
        role.mark(asset)
        self.switches_of(asset).apply()
        return asset

    def finish(self, asset: AssetDraft) -> None:
        """The last step for an asset, once all are linked."""
        if any(part.extras.get("retirement_period") for part in asset.parts):
            detail = '"retirement_period" has no effect: capacity retires by its "lifetime".'
            asset.where.note(detail, notes.IGNORED)

    def keys_of(self, instance: Instance) -> AssetKeys:
        """What reads the keys of this instance."""
        return AssetKeys(instance, self.scope, self.time)

    def switches_of(self, asset: AssetDraft) -> Switches:
        """What applies the switches of this asset."""
        return Switches(asset)

    def retrofits(self, settings: SystemSettings) -> Retrofits:
        """What makes and links the retrofit options."""
        return Retrofits()
