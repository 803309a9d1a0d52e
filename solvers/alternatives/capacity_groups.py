"""The sums of capacities along which near-optimal plans are to differ."""

from collections.abc import Mapping, Sequence

import attrs
import numpy as np
from scipy import sparse

from horae.common.arrays import Floats
from horae.common.errors import InputError, some_of
from horae.components.binding import commodity_of
from horae.components.futures import futures_of
from horae.components.sized import Sized
from horae.components.storages import Storage
from horae.components.system import System
from horae.plugins.builtin.retirement import sized_in
from horae.plugins.term import Term, affine_parts, evaluate
from horae.results.tables.formatting import capacity_unit
from horae.solvers.built.one_problem import OneProblem
from horae.solvers.built.selection import picked
from horae.solvers.problem.matrices import row_sums

# One pattern, a group for each of several, or the patterns of each named group.
GroupsInput = str | Sequence[str] | Mapping[str, str | Sequence[str]]
_SHOWN = 3


@attrs.frozen(eq=False)
class CapacityGroups:
    """Groups of capacities in one planning period.

    Attributes:
        totals: A row for each group, under its name.
        units: The unit of each total.
        weights: What one more unit of each group adds to the objective, on average.
    """

    totals: Term
    units: list[str]
    weights: Floats

    def at(self, x: Floats) -> Floats:
        """The totals in a plan."""
        return evaluate(self.totals, x).ravel() + 0.0


def _members(groups: GroupsInput, system: System) -> dict[str, list[str]]:
    """The ids in each group. They must have one unit."""
    sized = sized_in(system)
    if isinstance(groups, str):
        groups = [groups]
    if not isinstance(groups, Mapping | Sequence) or not groups:
        raise InputError(f"groups is {groups!r}; it takes a pattern, a list or a mapping of them.")
    if not isinstance(groups, Mapping):
        if not all(isinstance(pattern, str) for pattern in groups):
            raise InputError("a group of several patterns needs a name: give groups as a mapping.")
        groups = {pattern: pattern for pattern in groups}
    found = {}
    for name, patterns in groups.items():
        patterns = [patterns] if isinstance(patterns, str) else patterns
        if not (isinstance(name, str) and name and isinstance(patterns, Sequence) and patterns):
            raise InputError(f"the group {name!r} needs a name and at least one id or pattern.")
        ids = [item for one in patterns for item in picked(one, "capacity", sized, system)]
        found[name] = list(dict.fromkeys(ids))
        by_unit = {_unit(sized[item]): item for item in ids}
        if len(by_unit) > 1:
            mixed = some_of([f'{unit} of "{item}"' for unit, item in by_unit.items()], _SHOWN)
            raise InputError(f'the group "{name}" adds up different units: {mixed}.')
    return found


def capacity_groups(groups: GroupsInput | None, one: OneProblem, period: int) -> CapacityGroups:
    """The groups that are named; else one for each capacity that has a cost and can change."""
    # Scenarios agree in which sizes there are, but their base need not.
    case = futures_of(one.case)[0].case if one.case.scenarios else one.case
    system = case.systems[period]
    sized = sized_in(system)
    members = None if groups is None else _members(groups, system)
    if not sized:
        raise InputError("this case has no capacities in which plans could differ.")
    capacity = one.emission.planning[period]["capacity"].take(list(sized))
    prices = dict(zip(sized, _prices(one, period, list(sized)), strict=True))
    if members is None:
        systems = [sized_in(system) for system in case.systems[: period + 1]]
        members = {
            item: [item]
            for item in sized
            if prices[item] != 0 and any(item in then and _is_open(then[item]) for then in systems)
        }
        if not members:
            raise InputError("no capacity that has a cost can be built or retired; name groups.")
    place = {item: k for k, item in enumerate(sized)}
    columns = [place[item] for ids in members.values() for item in ids]
    pointers = np.cumsum([0, *map(len, members.values())])
    sums = sparse.csr_array((np.ones(len(columns)), columns, pointers), (len(members), len(sized)))
    weights = np.array([np.mean([prices[item] for item in ids]) for ids in members.values()])
    is_known = weights > 0
    weights[~is_known] = np.median(weights[is_known]) if is_known.any() else 1.0
    units = [_unit(sized[ids[0]]) for ids in members.values()]
    return CapacityGroups(capacity.combine(sums, list(members)), units, weights)


def _unit(part: Sized) -> str:
    return capacity_unit(
        "storage" if isinstance(part, Storage) else "edge", commodity_of(part).unit
    )


def _is_open(part: Sized) -> bool:
    return bool(part.can_expand or part.can_retire or getattr(part, "retrofit_options", ()))


def _prices(one: OneProblem, period: int, ids: list[str]) -> Floats:
    """What a unit built and kept in the period costs; NaN if only a non-linear term says."""
    program, planning = one.problem.program, one.emission.planning[period]
    prices, is_curved = np.zeros(len(ids)), np.zeros(len(ids), dtype=bool)
    for name in planning.keys() & {"capacity", "new_capacity"}:
        # A column may count whole units of a size, and then its cost is for that much.
        matrix = affine_parts(planning[name].take(ids), len(program.cost))[0]
        squares = row_sums(matrix * matrix)
        prices += matrix @ program.cost / np.where(squares > 0, squares, 1)
        if program.convex:
            is_curved |= np.diff(matrix[:, program.convex.columns].indptr) > 0
    return np.where(is_curved & (prices == 0), np.nan, np.abs(prices))
