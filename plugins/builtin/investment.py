"""What capacity costs: capital, the decision to build at all, and upkeep."""

from collections.abc import Iterator

import cvxpy as cp
import numpy as np

from horae.common.arrays import Floats
from horae.common.errors import InputError
from horae.components.sized import Sized
from horae.plugins.batch import Batch
from horae.plugins.builtin.retirement import sized_parts
from horae.plugins.hooks import family
from horae.plugins.model import Model
from horae.timedata.horizon import Horizon, annuity_factor


def _overnight_per_annuity(model: Model, parts: Batch[Sized]) -> Floats:
    """The overnight cost that an annuity of 1 pays off, at each part's own interest."""
    rate = model.horizon.rates[model.period]
    interest = parts.data(lambda part: rate if part.wacc is None else part.wacc)
    return annuity_factor(interest, parts.data("recovery_years"))


def _worth(model: Model, parts: Batch[Sized], horizon: Horizon) -> tuple[Floats, Floats]:
    """What an annuity of 1 on new capacity adds up to: discounted, and undiscounted."""
    period, years = model.period, parts.data("recovery_years")
    remaining = horizon.end - horizon.years[period]
    if horizon.convention == "booked":
        years = np.where(np.isfinite(years), years, remaining)
        return horizon.discount(period) * years, years
    if horizon.convention == "salvage":
        overnight = _overnight_per_annuity(model, parts)
        # An endless annuity without interest has no overnight cost; it is simply paid.
        endless = np.isinf(overnight)
        overnight = np.where(endless, 0, overnight)
        lifetime = parts.data(lambda part: part.lifetime or part.recovery_years)
        # The salvage value is the share of its life that is left when the horizon ends.
        left = np.maximum(1 - remaining / lifetime, 0)
        discounted = horizon.discount(period) - left * horizon.discount(len(horizon))
        return (
            np.where(endless, horizon.present_value(period, years), overnight * discounted),
            np.where(endless, remaining, overnight * (1 - left)),
        )
    return horizon.present_value(period, years), np.minimum(years, remaining)


def _charge_capital(model: Model, parts: Batch[Sized], annuities: cp.Expression) -> None:
    """Books annuities over the whole horizon; a myopic planner weighs only those it foresees."""
    discounted, undiscounted = _worth(model, parts, model.horizon)
    foreseen = model.horizon.until(model.period) if model.myopic else model.horizon
    optimised, _ = _worth(model, parts, foreseen)
    model.add_payments(
        annuities,
        "Investment",
        optimised=optimised,
        discounted=discounted,
        undiscounted=undiscounted,
    )


@family("investment_costs")
def investment_costs(model: Model) -> None:
    """Annuities on new capacity, by the horizon's convention."""
    parts = sized_parts(model).where(
        lambda part: part.investment_cost or part.annualized_investment_cost
    )
    if not parts:
        return
    annuity = np.where(
        parts.data(lambda part: part.annualized_investment_cost is None),
        parts.data(lambda part: part.investment_cost or 0) / _overnight_per_annuity(model, parts),
        parts.data(lambda part: part.annualized_investment_cost or 0),
    )
    if model.horizon.convention == "standing":
        built = model.capacity(parts) - model.get("vintage_existing", parts, default=0)
        model.add_cost(annuity * built, "Investment")
    else:
        _charge_capital(model, parts, annuity * model.get("new_capacity", parts))


@family("build_decisions")
def build_decisions(model: Model) -> Iterator[cp.Constraint]:
    """Building anything costs `build_cost`, and means building at least `min_build_size`."""
    parts = sized_parts(model).where(lambda part: part.needs_build_decision)
    if not parts:
        return
    built = model.define("built", model.planning_variable("built", parts, upper=1, integer=True))
    new = model.get("new_capacity", parts)
    yield new <= np.minimum(parts.data("max_new_capacity"), parts.data("max_capacity")) * built
    yield new >= parts.data("min_build_size") * built
    annuity = parts.data("build_cost") / _overnight_per_annuity(model, parts)
    _charge_capital(model, parts, annuity * built)


@family("upkeep")
def upkeep(model: Model) -> Iterator[cp.Constraint]:
    """Yearly costs of each unit that stands, and of having any."""
    parts = sized_parts(model)
    if kept := parts.where(lambda part: part.fixed_om_cost):
        model.add_cost(kept.data("fixed_om_cost") * model.capacity(kept), "FixedOM")
    if kept := parts.where(lambda part: part.standing_cost):
        present = model.planning_variable("present", kept, upper=1, integer=True)
        yield model.capacity(kept) <= _largest_capacity(model, kept) * present
        model.add_cost(kept.data("standing_cost") * present, "FixedOM")


def _largest_capacity(model: Model, parts: Batch[Sized]) -> Floats:
    """A finite bound on capacity: its own maximum, or all that can have come into being."""
    reachable = np.zeros((len(parts), 1))
    for system in (then.system for then in (*model.earlier, model)):
        for row, name in enumerate(parts.ids):
            if part := system.edges.get(name) or system.storages.get(name):
                growth = min(part.max_capacity, part.max_new_capacity) if part.can_expand else 0
                reachable[row] += part.existing_capacity + growth
    largest: Floats = np.minimum(reachable, parts.data("max_capacity"))
    if np.isinf(largest).any():
        name = parts.ids[int(np.argmax(largest))]
        raise InputError(f'"standing_cost" of "{name}" needs a "max_capacity" in the same period.')
    return largest
