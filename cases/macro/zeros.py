"""Tables hold a 0 where a number does not apply. Macro takes it, as long as it divides by none."""

from horae.cases.macro.mode import Mode, quirk
from horae.cases.reading.drafts import AssetDraft, PartDraft


def drop_idle_zeros(asset: AssetDraft, mode: Mode) -> None:
    """Takes out each 0 that stands for no number. Any other is left for the System to refuse."""
    for part in asset.parts:
        values = part.values
        builds = values.get("can_expand") is not False and values.get("has_capacity") is not False
        if values.get("capital_recovery_period") == 0:
            _settle_recovery(part, mode, builds=builds)
        if values.get("lifetime") == 0 and (mode.quirks or values.get("has_capacity") is False):
            # Macro's age rule cannot tell it from one year, the default.
            del values["lifetime"]
        idle = not (builds or values.get("can_retire") or values.get("uc"))
        if values.get("capacity_size") == 0 and (idle or values.get("has_capacity") is False):
            del values["capacity_size"]


def _settle_recovery(part: PartDraft, mode: Mode, *, builds: bool) -> None:
    values = part.values
    annuity = values.get("annualized_investment_cost")
    if builds and annuity and mode.quirks:
        quirk(part.where, 'With a "capital_recovery_period" of 0, no annuity is ever paid.')
        annuity = values["annualized_investment_cost"] = 0.0
    cost = values.get("investment_cost") if annuity is None else annuity
    if not (builds and (cost or values.get("build_cost"))):
        values["capital_recovery_period"] = 1.0
