"""Storage levels, and stores that close on themselves in each subperiod."""

from collections.abc import Iterator

import cvxpy as cp

from horae.common.arrays import Floats
from horae.components.storages import Storage
from horae.plugins import lags
from horae.plugins.batch import Batch
from horae.plugins.hooks import family
from horae.plugins.model import Model
from horae.plugins.term import Term
from horae.timedata.vocabulary import time_of


def is_linked(model: Model, store: Storage) -> bool:
    """Whether the store carries its level beyond a subperiod."""
    one_piece = model.horizon.continuous and len(time_of(store).map.positions) == 1
    return store.long_duration or one_piece


def retention(stores: Batch[Storage]) -> Floats:
    """The share of its level that each store keeps through each step."""
    kept: Floats = (1 - stores.data("loss_fraction")) ** time_of(stores).durations
    return kept


def define_levels(model: Model, lowest: tuple[Term, Term], highest: tuple[Term, Term]) -> None:
    """Names the levels at the end and the start of each step, for the balance and the limits.

    A typical step occurs many times in the calendar: these are its lowest and highest levels.
    """
    for name, (end, start) in (("lowest_level", lowest), ("highest_level", highest)):
        model.define(name, end)
        model.define(f"{name}_before", start)


def report_levels(model: Model, name: str, end: Term, start: Term) -> None:
    """Reports levels at the end of each step, and at its start for reconstruction."""
    model.report(name, end, sampling="end")
    model.report(f"{name}_before", start, sampling="start")


@family("closed_storage", stage="variables")
def closed_storage(model: Model) -> Iterator[cp.Constraint]:
    """Each subperiod ends at the level it began with; a lone one with `initial_level` need not."""
    for stores in model.storages(lambda store: not is_linked(model, store)):
        level = model.define("level", model.variable("level", stores))
        given = stores.data(lambda store: store.initial_level is not None).astype(bool)
        opening = given & lags.first_steps(time_of(stores))
        before = level.previous().where(~opening)
        if given.any():
            before = before + opening * stores.data(lambda store: store.initial_level or 0)
            if len(time_of(stores).map.positions) > 1:
                # Otherwise every subperiod would be handed the initial level for nothing.
                yield (level.previous() - before).where(opening) == 0
        define_levels(model, (level, before), (level, before))
        report_levels(model, "level", level, before)


@family("storage_balance", stage="balances")
def storage_balance(model: Model) -> Iterator[cp.Constraint]:
    """level = (1 - loss)^hours * previous level + hours * net inflow."""
    for stores in model.storages(lambda store: store.balanced):
        kept = retention(stores) * model.get("lowest_level_before", stores)
        added = time_of(stores).durations * model.net_inflow(stores)
        yield model.get("lowest_level", stores) == kept + added
