"""States a system once and unfolds it over planning periods."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import pairwise
from typing import Any

import attrs

from horae.common.errors import Fault, InputError
from horae.components.asset import Asset
from horae.components.case import Case
from horae.components.constraint import Constraint
from horae.components.nodes import Node, as_tuple
from horae.components.parameters import BY_VALUE
from horae.components.sized import Sized
from horae.components.system import System, Times
from horae.components.walk import rewritten
from horae.timedata.horizon import Horizon


def _by_year(values: Any) -> dict[Any, Any]:
    if not hasattr(values, "items"):
        raise InputError("ByPeriod takes a mapping from the start of a period to its value.")
    return dict(values.items())


@attrs.frozen
class ByPeriod:
    """A value for each planning period, by its year. Each holds until the next that is listed."""

    values: Mapping[Any, Any] = attrs.field(converter=_by_year, eq=BY_VALUE)

    def at(self, year: float, horizon: Horizon) -> Any:
        """The value in the period that starts in `year`."""
        if strays := [given for given in self.values if given not in horizon.years]:
            starts = ", ".join(f"{start:g}" for start in horizon.years)
            raise InputError(f"no period starts in {strays[0]!r}; they start in {starts}.")
        if horizon.years[0] not in self.values:
            raise InputError(f"has no value for the first period, {horizon.years[0]:g}.")
        return self.values[max(given for given in self.values if given <= year)]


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
    year_of: Callable[[Any], Any] = lambda key: key,
) -> list[System]:
    """The system of each period. `year_of` turns the keys of a `ByPeriod` into years."""
    parts = [_listed(nodes), _listed(assets), list(as_tuple(constraints))]
    systems, found = [], dict[Fault, list[str]]()
    for year in horizon.years:
        try:
            systems.append(_system_in(year, horizon, year_of, time, parts))
        except InputError as error:
            for fault in error.faults:
                found.setdefault(fault, []).append(f"{year:g}")
    if found:
        raise InputError(
            fault
            if len(years) == len(horizon)
            else attrs.evolve(fault, place=f"period {' and '.join(years)}, {fault.place}")
            for fault, years in found.items()
        )
    if faults := list(_faults_between_periods(systems, horizon)):
        raise InputError(faults)
    return systems


def _listed(items: Iterable[Any]) -> list[Any]:
    return list(items.values() if isinstance(items, Mapping) else items)


def _system_in(
    year: float, horizon: Horizon, year_of: Callable[[Any], Any], time: Any, parts: list[list[Any]]
) -> System:
    def pick(value: Any, label: str, _: object = None) -> Any:
        if not isinstance(value, ByPeriod):
            return value
        try:
            return ByPeriod({year_of(key): v for key, v in value.values.items()}).at(year, horizon)
        except InputError as error:
            raise InputError(Fault(str(error), f'"{label.lstrip(".")}"')) from None

    nodes, assets, constraints = ([rewritten(item, pick) for item in items] for items in parts)
    time = pick(time, "time")
    if isinstance(time, Mapping):
        time = {commodity: pick(grid, "time") for commodity, grid in time.items()}
    return System(time, nodes, assets, constraints=constraints)


def _faults_between_periods(systems: list[System], horizon: Horizon) -> Iterator[Fault]:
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
