"""`Case`: everything that one run needs."""

import operator
import warnings
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import attrs

from horae.common.errors import Fault, HoraeWarning, InputError
from horae.components.in_place import as_it_stands
from horae.components.scenarios import Scenario, checked_scenarios
from horae.components.system import Changes, System, history_of, remember
from horae.timedata.horizon import Horizon


def _systems(systems: System | Iterable[System]) -> tuple[System, ...]:
    given = [systems] if isinstance(systems, System) else list(systems)
    if not all(isinstance(system, System) for system in given):
        raise InputError("a case takes a System, or one for each planning period.")
    return tuple(_numbered(system, index) for index, system in enumerate(given, start=1))


def _numbered(system: System, index: int) -> System:
    if all(time.period_index == index for time in system.time.values()):
        return system
    system = as_it_stands(system)
    time = {name: attrs.evolve(grid, period_index=index) for name, grid in system.time.items()}
    numbered = attrs.evolve(system, time=time)
    remember(numbered, history_of(system))
    return numbered


def _paid_in_one_year(system: System) -> Iterator[str]:
    """Parts without a lifetime, although an interest rate or a sibling's suggests one was meant."""
    for asset in system.assets.values():
        parts = [part for part in (*asset.edges.values(), asset.storage) if part]
        for part in parts:
            overnight = part.investment_cost and part.annualized_investment_cost is None
            undated = part.lifetime is None and part.capital_recovery_period is None
            if overnight and undated and (part.wacc or any(other.lifetime for other in parts)):
                yield f'"{part.id}"'


@attrs.frozen(repr=False, unsafe_hash=False)
class Case:
    """One system for each planning period, and how to run them.

    Args:
        systems: One `System`, or one for each period. Components are matched by id.
        horizon: The planning periods; one undiscounted year if left out.
        options: Keyword arguments for `solve`, which that call's own override.
        output: Where and in which layout results are written.
        macro_equations: Whether Macro's equations stand in where they differ from ours.
        scenarios: Several futures for one plan. Only they are solved; `systems` is their base.
        name: Shown in summaries and reports.
        path: The folder that it was read from, if any.
        input_hash: A digest of the files that it was read from, if any.
        read_as: For a case of Macro's, the edition that it was read as, and on what evidence.
        warnings: All that was doubtful in its files. The warning on loading may show only some.
        changes: What `updated` has changed, each as "ID.KEY=VALUE".
    """

    systems: tuple[System, ...] = attrs.field(converter=_systems)
    horizon: Horizon = attrs.field(factory=Horizon)
    options: Mapping[str, Any] = attrs.field(factory=dict, kw_only=True)
    output: Mapping[str, Any] = attrs.field(factory=dict, kw_only=True)
    macro_equations: bool = attrs.field(default=False, kw_only=True)
    scenarios: tuple[Scenario, ...] = attrs.field(
        default=(), converter=checked_scenarios, kw_only=True
    )
    name: str = attrs.field(default="", kw_only=True, eq=False)
    path: Path | None = attrs.field(default=None, kw_only=True, eq=False)
    input_hash: str | None = attrs.field(default=None, kw_only=True, eq=False)
    read_as: str = attrs.field(default="", kw_only=True, eq=False)
    warnings: tuple[str, ...] = attrs.field(default=(), kw_only=True, eq=False)
    changes: tuple[str, ...] = attrs.field(kw_only=True, eq=False)

    @changes.default
    def _changes_of_systems(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(one for s in self.systems for one in history_of(s).changes))

    def __attrs_post_init__(self) -> None:
        if not isinstance(self.horizon, Horizon):
            raise InputError(f"a case's horizon is a Horizon, not {self.horizon!r}.")
        if len(self.systems) != len(self.horizon):
            counts = f"{len(self.systems)} systems for {len(self.horizon)} planning periods"
            raise InputError(f"the case has {counts}; each period needs one.")
        if faults := list(self._missing_lifetimes()):
            raise InputError(faults)
        if not self.macro_equations and (parts := list(_paid_in_one_year(self.systems[0]))):
            warnings.warn(
                f'The whole "investment_cost" of {", ".join(parts)} is charged to one year. Give '
                'each its own "lifetime", or an "annualized_investment_cost".',
                HoraeWarning,
                stacklevel=3,
            )

    @property
    def system(self) -> System:
        """The system of a case with one planning period."""
        if len(self.systems) > 1:
            raise InputError(f"this case has {len(self.systems)} periods; use `systems`.")
        return self.systems[0]

    def updated(self, changes: Changes) -> "Case":
        """A checked copy with other values or components, as if its files had been edited.

        Args:
            changes: As for `System.updated`. A name that ends in "@YEAR" changes only the period
                that starts then, and a value may be `ByPeriod`.
        """
        from horae.components.changes import updated_case

        return updated_case(self, changes)

    def _missing_lifetimes(self) -> Iterator[Fault]:
        if len(self.horizon) == 1 and self.horizon.lengths[0] <= 1:
            return
        known: set[str] = set()
        for system in self.systems:
            for part in (*system.edges.values(), *system.storages.values()):
                stands = part.can_expand or (part.existing_capacity and part.id not in known)
                if part.has_capacity and stands and part.lifetime is None:
                    asset = system.asset_of[part.id].id
                    cause = f'"{part.id}" needs a "lifetime" in a pathway; it may be infinite.'
                    yield Fault(cause, f'asset "{asset}"', owner=asset)
                known.add(part.id)

    def __repr__(self) -> str:
        years = ", ".join(f"{year:g}" for year in self.horizon.years)
        periods = f"periods {years}; the first is " if len(self.systems) > 1 else ""
        return f"<Case {self.name!r}: {periods}{self.systems[0]}>"


def case_for(caller: str, given: Case | System) -> Case:
    """The case, or a system as a case of one year, with all that was assigned to its tables."""
    if isinstance(given, System):
        return Case(as_it_stands(given))
    if not isinstance(given, Case):
        raise InputError(f"{caller} takes a Case or a System, not {given!r}; see load_case.")
    systems = [as_it_stands(system) for system in given.systems]
    if all(map(operator.is_, systems, given.systems)):
        return given
    made = (
        change
        for old, new in zip(given.systems, systems, strict=True)
        for change in history_of(new).changes[len(history_of(old).changes) :]
    )
    return attrs.evolve(given, systems=systems, changes=(*given.changes, *dict.fromkeys(made)))
