"""Macro's defaults and slips that can be written as plain fields. Each is noted where it bites."""

import math

import numpy as np

from horae.cases.macro.mode import Mode, quirk
from horae.cases.parsing import notes
from horae.cases.reading.drafts import AssetDraft, PartDraft
from horae.common.arrays import Floats
from horae.components.parameters import Deferred, parameters_of
from horae.components.storages import Storage
from horae.plugins.macro.rules import MacroAgeRule, MacroOpeningLevels
from horae.timedata.grid import TimeData
from horae.timedata.horizon import Horizon


def keep_quirks(asset: AssetDraft, horizon: Horizon, mode: Mode) -> None:
    """Rewrites an asset so that it means what it does in Macro."""
    if asset.type_name == "VRE":
        _keep_standing(asset.edges["elec"], horizon)
    if asset.type_name == "AluminumSmelting":
        unused = "startup_fuel_consumption"
        asset.edges["aluminum"].drop("of an AluminumSmelting is lost", unused, topic=notes.QUIRK)
    for part in asset.parts:
        for field in ("variable_om_cost", "fixed_om_cost", "startup_cost"):
            cost = part.values.get(field)
            if isinstance(cost, float) and cost < 0:
                part.drop("counts as 0 where it is negative", field, topic=notes.QUIRK)
        if part.values.get("has_capacity"):
            _finance(part, horizon, mode)
            _ageing(part, horizon)
    if asset.storage:
        _storage(asset.storage, asset, benders=mode.benders)


def _keep_standing(edge: PartDraft, horizon: Horizon) -> None:
    if "can_retire" not in edge.stated:
        edge.values["can_retire"] = False
        if edge.values.get("existing_capacity") or len(horizon) > 1:
            quirk(edge.where, 'A VRE cannot retire unless it states "can_retire".')


def _finance(part: PartDraft, horizon: Horizon, mode: Mode) -> None:
    values = part.values
    overnight = values.get("investment_cost") and values.get("annualized_investment_cost") is None
    pays = overnight and values.get("can_expand")
    if values.get("wacc") is None and mode.edition != "0.3":
        values["wacc"] = 0.0
        if pays and horizon.rates.any():
            quirk(part.where, 'Without a "wacc" the interest rate is 0, not the discount rate.')
            mode.differs_in("0.3", 'a missing "wacc" is the discount rate.', part.where.owner)
    if values.get("capital_recovery_period") is None:
        values["capital_recovery_period"] = 1.0
        if pays and (values.get("lifetime") not in (None, 1) or horizon.lengths.sum() > 1):
            quirk(part.where, 'Without a "capital_recovery_period" the cost is paid in one year.')


def _ageing(part: PartDraft, horizon: Horizon) -> None:
    """In Macro nothing leaves by age: a rule forces retirement by choice instead."""
    values = part.values
    if "age" in part.stated or horizon.convention != "annuities":
        return
    retires, lifetime = values.get("can_retire"), values.get("lifetime")
    # Macro works the period out from the lifetime, but only for what can retire.
    last_due = 0 if retires else part.extras.pop("retirement_period")
    if last_due and values.get("can_expand"):
        quirk(part.where, 'Without "can_retire", nothing is built up to the "retirement_period".')
    lifetime_or_default = 1.0 if lifetime is None else lifetime
    if not retires:
        part.drop('needs "can_retire"', "min_retired_capacity")
    if part.extras.get("vanishes"):
        values["can_retire"] = True
    if len(horizon) == 1:
        values["lifetime"] = lifetime_or_default
        if not last_due:
            return
    else:
        values["lifetime"] = math.inf
        _note_ageing(part, horizon, bool(retires), lifetime)
    rule = MacroAgeRule(
        lifetime=lifetime_or_default if retires else math.inf,
        retirement_period=last_due,
        min_retired_capacity=values.pop("min_retired_capacity", 0),
    )
    values["constraints"] = [*values.get("constraints", ()), rule]


def _note_ageing(part: PartDraft, horizon: Horizon, retires: bool, lifetime: float | None) -> None:
    values = part.values
    if retires and lifetime is None and values.get("can_expand"):
        quirk(part.where, 'Without a "lifetime", new capacity must retire one period later.')
    elif lifetime is not None and lifetime <= horizon.years[-1] - horizon.years[0]:
        if not retires:
            quirk(part.where, 'Without "can_retire", capacity outlives its "lifetime".')
        elif values.get("existing_capacity"):
            quirk(part.where, "Existing capacity never ages, and may retire in place of new.")


def _storage(store: PartDraft, asset: AssetDraft, *, benders: bool) -> None:
    values = store.values
    store.drop("is not read on a storage", "integer_decisions", topic=notes.QUIRK)
    loss = values.get("loss_fraction")
    if isinstance(loss, Deferred):
        quirk(store.where, "A store loses the share that is given for the step before.")
        values["loss_fraction"] = Deferred(lambda time: _one_step_late(loss, time))
    if not values.get("long_duration"):
        return
    for edge in asset.edges.values():
        edge.values.pop("limited_by_level", None)
    bounds = {
        end: store.extras[f"{end}_opening"]
        for end in ("min", "max")
        if f"{end}_opening" in store.extras
    }
    for end in ("min", "max"):
        if benders and store.switches.get(f"{end.title()}StorageLevel") and end not in bounds:
            quirk(store.where, "Under Benders, level limits also hold as each period opens.")
            bounds[end] = values.get(f"{end}_storage_level", 0.0)
    if bounds:
        values["constraints"] = [*values.get("constraints", ()), MacroOpeningLevels(**bounds)]


def _one_step_late(loss: Deferred, time: TimeData) -> Floats:
    shares = np.asarray(parameters_of(Storage)["loss_fraction"].clean_series(loss, time))
    return shares[time.timestepbefore(np.arange(len(time)))]
