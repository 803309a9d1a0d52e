"""States a system once and unfolds it over planning periods."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from itertools import pairwise
from typing import Any, TypeVar

import attrs

from horae.common.errors import Fault, InputError
from horae.components.asset import Asset
from horae.components.by_period import ByPeriod
from horae.components.case import Case
from horae.components.constraint import Constraint
from horae.components.nodes import Node
from horae.components.parameters import as_tuple
from horae.components.sized import Sized
from horae.components.system import System, Times
from horae.components.walk import Rewrite, rewritten
from horae.timedata.grid import TimeData
from horae.timedata.horizon import Horizon
from horae.timedata.inputs import Moment

__all__ = ["ByPeriod", "pathway", "unfold"]

T = TypeVar("T")
# Turns a key of a `ByPeriod` into the year in which that period starts.
YearOf = Callable[[Moment], Moment]


def pathway(
    horizon: Horizon,
    time: Times | ByPeriod,
    nodes: Iterable[Node],
    assets: Iterable[Asset] = (),
    *,
    constraints: Iterable[Constraint] = (),
) -> Case:
    """A case over several planning periods. The time data and any parameter may be `ByPeriod`."""
    if not isinstance(horizon, Horizon):
        raise InputError(f"a pathway begins with a Horizon, not {horizon!r}.")
    return Case(unfold(horizon, time, nodes, assets, constraints), horizon)


def unfold(
    horizon: Horizon,
    time: Times | ByPeriod,
    nodes: Iterable[Node],
    assets: Iterable[Asset],
    constraints: Iterable[Constraint],
    year_of: YearOf = lambda key: key,
) -> list[System]:
    """The system of each period. `year_of` turns the keys of a `ByPeriod` into years."""
    nodes, assets = _listed(nodes), _listed(assets)
    rules = as_tuple(constraints)
    systems = []
    years_with: dict[Fault, list[str]] = {}
    for year in horizon.years:
        pick = partial(_value_in, year, horizon, year_of)
        try:
            systems.append(_system_from(pick, time, nodes, assets, rules))
        except InputError as error:
            for fault in error.faults:
                years_with.setdefault(fault, []).append(f"{year:g}")
    if years_with:
        raise InputError(_dated(fault, years, horizon) for fault, years in years_with.items())
    if faults := list(faults_between_periods(systems, horizon)):
        raise InputError(faults)
    return systems


def _listed(items: Iterable[T]) -> list[T]:
    return list(items.values() if isinstance(items, Mapping) else items)


def _dated(fault: Fault, years: list[str], horizon: Horizon) -> Fault:
    """The fault with the periods that have it, unless all do."""
    if len(years) == len(horizon):
        return fault
    return attrs.evolve(fault, place=f"period {' and '.join(years)}, {fault.place}")


def _value_in(
    year: float, horizon: Horizon, year_of: YearOf, value: object, label: str, _: TimeData | None
) -> object:
    if not isinstance(value, ByPeriod):
        return value
    try:
        by_year = ByPeriod({year_of(key): item for key, item in value.values.items()})
        return by_year.at(year, horizon)
    except InputError as error:
        raise InputError(Fault(str(error), f'"{label.lstrip(".")}"')) from None


def _system_from(
    pick: Rewrite,
    time: Times | ByPeriod,
    nodes: Iterable[Node],
    assets: Iterable[Asset],
    constraints: Iterable[object],
) -> System:
    """The system with `pick` applied to its time data and to every parameter."""
    nodes = [rewritten(node, pick) for node in nodes]
    assets = [rewritten(asset, pick) for asset in assets]
    # The System checks what these turn out to be.
    rules: list[Any] = [rewritten(constraint, pick) for constraint in constraints]
    grids: Any = pick(time, "time", None)
    if isinstance(grids, Mapping):
        grids = {commodity: pick(grid, "time", None) for commodity, grid in grids.items()}
    return System(grids, nodes, assets, constraints=rules)


def faults_between_periods(systems: list[System], horizon: Horizon) -> Iterator[Fault]:
    """Changes from period to period that would not do what they seem to say."""
    for year, (before, now) in zip(horizon.years[1:], pairwise(systems), strict=True):
        earlier: dict[str, Sized] = {**before.edges, **before.storages}
        for part in (*now.edges.values(), *now.storages.values()):
            was, asset = earlier.get(part.id, part), now.asset_of[part.id].id
            place = f'period {year:g}, asset "{asset}"'
            if was.has_capacity != part.has_capacity:
                cause = (
                    f'"{part.id}" has a capacity in some periods and no limit at all in others. '
                    'Set "has_capacity", and use "can_expand" to say when it may be built.'
                )
                yield Fault(cause, place, owner=asset)
            elif part.existing_capacity not in (0, was.existing_capacity):
                cause = (
                    f'"existing_capacity" of "{part.id}" counts in its first period only. '
                    'Use "min_new_capacity" or "min_retired_capacity" for a later change.'
                )
                yield Fault(cause, place, owner=asset)
