"""Macro's defaults and slips that can be written as plain fields. Each is noted where it bites."""

import math
from typing import Any

import numpy as np

from horae.cases.parsing import notes
from horae.cases.parsing.notes import Notes
from horae.cases.reading.drafts import AssetDraft, PartDraft
from horae.components.parameters import Deferred, parameters_of
from horae.components.storages import Storage
from horae.components.system import System
from horae.plugins.macro.rules import MacroAgeRule, MacroOpeningLevels, needs_two_splits
from horae.timedata.grid import TimeData


def keep_quirks(asset: AssetDraft) -> None:
    """Rewrites an asset so that it means what it does in Macro."""
    if not asset.form.slips:
        return
    if asset.form.name == "VRE":
        _keep_standing(asset.edges["elec"])
    if asset.form.name == "AluminumSmelting":
        unused = "startup_fuel_consumption"
        asset.edges["aluminum"].drop("of an AluminumSmelting is lost", unused, topic=notes.QUIRK)
    for part in asset.parts:
        for field in ("variable_om_cost", "fixed_om_cost", "startup_cost"):
            if isinstance(cost := part.values.get(field), float) and cost < 0:
                part.drop("counts as 0 where it is negative", field, topic=notes.QUIRK)
        if part.values.get("has_capacity"):
            _finance(part)
            _ageing(part)
    if asset.storage:
        _storage(asset.storage, asset)


def note_replaced_equations(system: System, found: Notes) -> None:
    """Notes the components on which Macro's equations differ from ours."""
    for edge in system.edges.values():
        ramps = edge.uc and edge.ramp_down_fraction < math.inf
        for bites, detail in (
            (
                needs_two_splits(edge),
                "Either end of a lossy two-way link can destroy energy on its own.",
            ),
            (
                not edge.unidirectional and np.any(edge.variable_om_cost),
                "The variable cost of a two-way link is earned back by reverse flow.",
            ),
            (
                ramps and np.ptp(edge.availability) > 0,
                "A stopping unit ramps down by the availability of the following step.",
            ),
        ):
            if bites:
                found.add(notes.QUIRK, detail, system.asset_of[edge.id].id)
    for store in (store for store in system.storages.values() if store.long_duration):
        detail = (
            "Outside the representative periods a long-duration store loses what its "
            "representative does, and its bounds are 0 and its capacity, whatever it states."
        )
        found.add(notes.QUIRK, detail, system.asset_of[store.id].id)


def _keep_standing(edge: PartDraft) -> None:
    if "can_retire" not in edge.stated:
        edge.values["can_retire"] = False
        if edge.values.get("existing_capacity") or len(edge.where.context.horizon) > 1:
            edge.where.quirk('A VRE cannot retire unless it states "can_retire".')


def _finance(part: PartDraft) -> None:
    values, horizon = part.values, part.where.context.horizon
    overnight = values.get("investment_cost") and values.get("annualized_investment_cost") is None
    pays = overnight and values.get("can_expand")
    if values.get("wacc") is None:
        values["wacc"] = 0.0
        if pays and horizon.rates.any():
            part.where.quirk('Without a "wacc" the interest rate is 0, not the discount rate.')
    if values.get("capital_recovery_period") is None:
        values["capital_recovery_period"] = 1.0
        if pays and (values.get("lifetime") not in (None, 1) or horizon.lengths.sum() > 1):
            part.where.quirk('Without a "capital_recovery_period" the cost is paid in one year.')


def _ageing(part: PartDraft) -> None:
    """In Macro nothing leaves by age: a rule forces retirement by choice instead."""
    values, horizon = part.values, part.where.context.horizon
    if "age" in part.stated or horizon.convention != "annuities":
        return
    retires, lifetime = values.get("can_retire"), values.get("lifetime")
    if not retires:
        part.drop('needs "can_retire"', "min_retired_capacity")
    if part.extras.get("vanishes"):
        values["can_retire"] = True
    if len(horizon) == 1:
        values["lifetime"] = 1.0 if lifetime is None else lifetime
        if retires or not part.extras.get("retirement_period"):
            return
    else:
        values["lifetime"] = math.inf
        _note_ageing(part, bool(retires), lifetime)
    rule = MacroAgeRule(
        lifetime=(1.0 if lifetime is None else lifetime) if retires else math.inf,
        retirement_period=0 if retires else part.extras.get("retirement_period", 0),
        min_retired_capacity=values.pop("min_retired_capacity", 0),
    )
    values["constraints"] = [*values.get("constraints", ()), rule]


def _note_ageing(part: PartDraft, retires: bool, lifetime: float | None) -> None:
    horizon, values = part.where.context.horizon, part.values
    if retires and lifetime is None and values.get("can_expand"):
        part.where.quirk('Without a "lifetime", new capacity must retire one period later.')
    elif lifetime is not None and lifetime <= horizon.years[-1] - horizon.years[0]:
        if not retires:
            part.where.quirk('Without "can_retire", capacity outlives its "lifetime".')
        elif values.get("existing_capacity"):
            part.where.quirk("Existing capacity never ages, and may retire in place of new.")


def _storage(store: PartDraft, asset: AssetDraft) -> None:
    values = store.values
    store.drop("is not read on a storage", "integer_decisions", topic=notes.QUIRK)
    if isinstance(loss := values.get("loss_fraction"), Deferred):
        store.where.quirk("A store loses the share that is given for the step before.")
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
    for end in ("min", "max") if store.where.context.benders else ():
        if store.switches.get(f"{end.title()}StorageLevel") and end not in bounds:
            store.where.quirk("Under Benders, level limits also hold as each period opens.")
            bounds[end] = values.get(f"{end}_storage_level", 0.0)
    if bounds:
        values["constraints"] = [*values.get("constraints", ()), MacroOpeningLevels(**bounds)]


def _one_step_late(loss: Deferred, time: TimeData) -> Any:
    shares = parameters_of(Storage)["loss_fraction"].clean(loss, time)
    return shares[time.timestepbefore(np.arange(len(time)))]
