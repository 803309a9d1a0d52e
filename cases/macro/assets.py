"""Macro's reading of assets. Our own types, and unmarked ones of plugins, follow our rules."""

from horae.cases.macro.asset_keys import MacroAssetKeys
from horae.cases.macro.mode import Mode
from horae.cases.macro.quirks import keep_quirks
from horae.cases.macro.retrofits import MacroRetrofits
from horae.cases.macro.switches import MacroSwitches
from horae.cases.macro.zeros import drop_idle_zeros
from horae.cases.parsing.blocks import Instance
from horae.cases.reading.asset_keys import AssetKeys
from horae.cases.reading.assets import AssetReader
from horae.cases.reading.drafts import AssetDraft
from horae.cases.reading.retrofits import Retrofits
from horae.cases.reading.scope import Scope
from horae.cases.reading.settings import SystemSettings
from horae.cases.reading.spellings import CATALOGUE
from horae.cases.reading.switches import Switches
from horae.cases.reading.time_data import TimeReader
from horae.components.asset import Asset


class MacroAssetReader(AssetReader):
    """Takes Macro's steps for the types of the catalogue, and for those ported from Julia."""

    def __init__(self, scope: Scope, time: TimeReader, mode: Mode) -> None:
        super().__init__(scope, time)
        self.mode = mode

    def finish(self, asset: AssetDraft) -> None:
        _note_unmarked(asset)
        drop_idle_zeros(asset, self.mode)
        if self.mode.quirks and _is_macros(asset.kind):
            keep_quirks(asset, self.scope.horizon, self.mode)
        super().finish(asset)

    def keys_of(self, instance: Instance) -> AssetKeys:
        if _is_macros(self.scope.asset_types[instance.type]):
            return MacroAssetKeys(instance, self.scope, self.time, self.mode)
        return super().keys_of(instance)

    def switches_of(self, asset: AssetDraft) -> Switches:
        if _is_macros(asset.kind):
            return MacroSwitches(asset, self.mode)
        return super().switches_of(asset)

    def retrofits(self, settings: SystemSettings) -> Retrofits:
        return MacroRetrofits(self.mode, enabled=settings.is_on("Retrofitting"))


def _is_macros(kind: type[Asset]) -> bool:
    return kind in CATALOGUE or bool(kind.macro_rules)


def _note_unmarked(asset: AssetDraft) -> None:
    """A ported type that lacks its mark would get other defaults than in Macro, unnoticed."""
    if asset.kind.macro_rules is None and not asset.kind.__module__.startswith("horae."):
        asset.where.note(
            f"The type {asset.type_name} is read by horae's rules and defaults. Give its class "
            "macro_rules = True if it is ported from Julia, and else False."
        )
