"""States a system once and unfolds it over planning periods."""

from collections.abc import Iterable, Mapping
from typing import Any

import attrs

from horae.common.errors import Fault, InputError
from horae.components.asset import Asset
from horae.components.case import Case
from horae.components.constraint import Constraint
from horae.components.nodes import Node
from horae.components.parameters import BY_VALUE
from horae.components.system import System, Times
from horae.components.walk import rewritten
from horae.timedata.horizon import Horizon


@attrs.frozen
class ByPeriod:
    """A value for each planning period, by its year. Each holds until the next that is listed."""

    values: Mapping[float, Any] = attrs.field(eq=BY_VALUE)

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
    parts: list[list[Any]] = [list(nodes), list(assets), list(constraints)]
    systems, found = [], dict[Fault, list[str]]()
    for year in horizon.years:
        try:
            systems.append(_system_in(year, horizon, time, parts))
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
    return Case(systems, horizon)


def _system_in(year: float, horizon: Horizon, time: Any, parts: list[list[Any]]) -> System:
    def pick(value: Any, label: str, _: object = None) -> Any:
        try:
            return value.at(year, horizon) if isinstance(value, ByPeriod) else value
        except InputError as error:
            raise InputError(Fault(str(error), f'"{label.lstrip(".")}"')) from None

    nodes, assets, constraints = ([rewritten(item, pick) for item in items] for items in parts)
    time = pick(time, "time")
    if isinstance(time, Mapping):
        time = {commodity: pick(grid, "time") for commodity, grid in time.items()}
    return System(time, nodes, assets, constraints=constraints)
