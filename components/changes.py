"""`updated`: from changes, as a user states them, to checked copies of systems and cases."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import attrs

from horae.common.arrays import same_value
from horae.common.errors import Fault, HoraeWarning, InputError, ShortenedWarning, some_of
from horae.components.asset import Asset
from horae.components.case import Case, case_for
from horae.components.change_values import checked, described, factor_in, in_period, period_of
from horae.components.constraint import Constraint
from horae.components.edits import Addition, Edit, Owner, Removal, Setting
from horae.components.in_place import as_it_stands
from horae.components.naming import Hit, Names
from horae.components.nodes import Node
from horae.components.origins import origin_of
from horae.components.parameters import changed, parameters_of
from horae.components.pathways import faults_between_periods
from horae.components.rate_changes import names_the_rate, output_for, with_rates
from horae.components.scenarios import Scenario, in_scenario
from horae.components.system import (
    Changes,
    System,
    doubts_about,
    history_of,
    remember,
    separate_copy,
)
from horae.components.walk import rewritten
from horae.timedata.horizon import Horizon

_SHOWN = 10
_NAMES_SHOWN = 3
_OF_BALANCE = ("balanced", "BalanceConstraint")
_NUMERIC = ("number", "numbers", "series", "series by name")


@attrs.frozen(eq=False)
class _Change:
    """One entry of the changes: as it is `written`, and its name without the period."""

    written: str
    name: str
    periods: Sequence[int]
    value: object

    @property
    def adds(self) -> bool:
        is_typed = isinstance(self.value, Mapping) and "type" in self.value
        return is_typed or isinstance(self.value, Node | Asset | Constraint)

    @property
    def place(self) -> str:
        return f'change "{self.written}"'


def updated_system(system: System, changes: Changes) -> System:
    """See `System.updated`."""
    update = _Update([as_it_stands(system)], None)
    (new,) = update.made(changes)
    update.warn()
    return new


def updated_case(case: Case, changes: Changes) -> Case:
    """See `Case.updated`."""
    case = case_for("updated", case)
    update = _Update(case.systems, case.horizon)
    systems = update.made(changes)
    of_rate = {name: value for name, value in changes.items() if names_the_rate(name)}
    horizon = with_rates(case.horizon, of_rate)
    output = output_for(case.output, horizon) if of_rate else case.output
    known = {fault.cause for fault in faults_between_periods(list(case.systems), case.horizon)}
    if faults := [f for f in faults_between_periods(systems, case.horizon) if f.cause not in known]:
        raise InputError(faults)
    with warning_lines() as known_lines:
        case = attrs.evolve(case, scenarios=[_following(one, changes) for one in case.scenarios])
    with warning_lines() as lines:
        made = (*case.changes, *recorded(changes))
        new = attrs.evolve(case, systems=systems, horizon=horizon, output=output, changes=made)
    update.doubts += [line for line in lines if line not in known_lines]
    update.warn()
    with warning_lines():
        return attrs.evolve(new, warnings=(*case.warnings, *dict.fromkeys(update.doubts)))


def _following(scenario: Scenario, changes: Changes) -> Scenario:
    """A scenario that has a case in place of the base case gets the base case's changes too."""
    if not isinstance(scenario.case, System | Case):
        return scenario
    if isinstance(scenario.case, System):
        changes = {name: value for name, value in changes.items() if not names_the_rate(name)}
    try:
        return attrs.evolve(scenario, case=scenario.case.updated(changes))
    except InputError as error:
        raise in_scenario(scenario.name, error) from None


def recorded(changes: Changes) -> tuple[str, ...]:
    """The changes as results record them."""
    return tuple(f"{name}={described(value)}" for name, value in changes.items())


def _is_closed(node: str, old: System, new: System) -> bool:
    return bool(new.nodes[node].balanced) and not old.nodes[node].balanced


class _Update:
    """One call of `updated`. A system on its own has no `horizon`."""

    def __init__(self, systems: Sequence[System], horizon: Horizon | None) -> None:
        self.doubts: list[str] = []
        self._systems = list(systems)
        self._horizon = horizon
        self._faults: list[Fault] = []

    def made(self, changes: Changes) -> list[System]:
        """The systems with all changes made. Raises `InputError` with every fault."""
        if not isinstance(changes, Mapping) or not all(isinstance(key, str) for key in changes):
            raise InputError(
                f'changes are a mapping such as {{"pv.investment_cost": 5e5}}, not {changes!r}.'
            )
        originals = self._systems
        parsed = [change for item in changes.items() for change in self._parsed(*item)]
        edits: list[list[Edit]] = [[] for _ in originals]
        names = self._names(edits)
        of_values = []
        for change in parsed:
            with self._collecting(change):
                if change.adds:
                    self._add(change, edits)
                elif change.value is not None or not self._remove(change, names, edits):
                    of_values.append(change)
        if of_values and any(isinstance(edit, Addition) for some in edits for edit in some):
            # Values may be those of the new components.
            self._rebuild(edits)
            edits = [[] for _ in originals]
        names = self._names(edits)
        expected: dict[_Change, list[tuple[int, Owner]]] = {}
        for change in of_values:
            with self._collecting(change):
                expected[change] = self._set(change, names, edits)
        before = self._systems
        self._rebuild(edits)
        self._refuse_closed_sinks(edits, before)
        self._doubt_idle(expected, before)
        for old, new in zip(originals, self._systems, strict=True):
            made = (*history_of(old).changes, *recorded(changes))
            remember(new, attrs.evolve(history_of(new), changes=made))
        return self._systems

    def warn(self) -> None:
        """Gives the one warning, at the line that called `updated`."""
        doubts = list(dict.fromkeys(self.doubts))
        if len(doubts) > _SHOWN:
            warnings.warn(ShortenedWarning(doubts, _SHOWN), stacklevel=4)
        elif doubts:
            warnings.warn("\n".join(doubts), HoraeWarning, stacklevel=4)

    def _parsed(self, written: str, value: object) -> Iterator[_Change]:
        if names_the_rate(written):
            if self._horizon is None:
                cause = "a system has no horizon; update its case."
                self._faults.append(Fault(cause, f'change "{written}"'))
            return
        name, at, year = written.rpartition("@")
        change = _Change(written, written, range(len(self._systems)), value)
        is_year = bool(at) and year.replace(".", "", 1).isdigit()
        if not is_year or any(written in {*one.nodes, *one.assets} for one in self._systems):
            yield change
            return
        with self._collecting(change):
            if self._horizon is None:
                raise InputError("a system has no periods; update its case.")
            yield attrs.evolve(change, name=name, periods=[period_of(year, self._horizon)])

    def _names(self, edits: list[list[Edit]]) -> list[Names]:
        return [
            Names(system, origin_of(system).file_keys, (edit.owner for edit in some))
            for system, some in zip(self._systems, edits, strict=True)
        ]

    def _add(self, change: _Change, edits: list[list[Edit]]) -> None:
        for period in change.periods:
            given = change.value
            if isinstance(given, Mapping):
                keys: dict[str, Any] = {key: self._now(one, period) for key, one in given.items()}
                if keys.pop("id", change.name) != change.name:
                    raise InputError(f'its "id" is "{given["id"]}"; leave that out.')
                addition = origin_of(self._systems[period]).addition(change.name, keys)
            else:
                assert isinstance(given, Node | Asset | Constraint)
                new = rewritten(given, lambda value, *_, at=period: self._now(value, at))
                if isinstance(new, Constraint) and "name" in parameters_of(type(new)):
                    new = changed(new, name=getattr(new, "name", "") or change.name)
                addition = Addition(Owner.of(new), new)
            if addition.owner.id != change.name:
                raise InputError(f"its value is the {addition.owner}; give it under that name.")
            edits[period].append(addition)

    def _remove(self, change: _Change, names: list[Names], edits: list[list[Edit]]) -> bool:
        """Whether the name is that of components, which are then removed."""
        found = [(period, names[period].owners(change.name)) for period in change.periods]
        for period, owners in found:
            # What is added in the same call stays, whatever the order.
            edits[period][:0] = map(Removal, owners)
        return any(owners for _, owners in found)

    def _set(
        self, change: _Change, names: list[Names], edits: list[list[Edit]]
    ) -> list[tuple[int, Owner]]:
        """Adds the settings of a change. Returns the components that ought to differ then."""
        hits = {period: names[period].hits(change.name) for period in change.periods}
        if not any(hits.values()):
            last = names[change.periods[-1]]
            raise InputError(last.why_nothing(change.name, may_be_id=change.value is None))
        expected = []
        for period, found in hits.items():
            value = self._now(change.value, period)
            settings = {(t.owner, slot): (t, slot) for t, slot in found}
            for target, slot in settings.values():
                setting = self._setting((target, slot), value, period, hits)
                edits[period].append(setting)
                old = 1.0 if setting.scales else target.value(slot)
                is_held = hasattr(target.holder(slot), slot.field) or slot.rule
                if is_held and value is not None and not same_value(setting.value, old):
                    expected.append((period, target.owner))
            if missed := names[period].passed_over(change.name):
                pattern, _, key = change.name.rpartition(".")
                self.doubts.append(
                    f'"{change.written}" leaves out {some_of(missed, _NAMES_SHOWN)}. '
                    f'"{pattern}.*{key}" names that key of every part.'
                )
            self._doubt_overridden(change, found)
        self._doubt_period(change, hits)
        return expected

    def _setting(self, hit: Hit, value: object, period: int, hits: dict[int, list[Hit]]) -> Setting:
        target, slot = hit
        try:
            factor = factor_in(value)
            if factor is not None and slot.parameter.kind not in _NUMERIC:
                raise InputError("is no number, so it takes no factor.")
            if factor is not None:
                return Setting(target.owner, slot, factor, scales=True)
            if value is None and slot.entry:
                raise InputError(f'needs a value for "{slot.entry}".')
            axis = []
            if self._horizon and self._horizon.continuous and len(hits) > 1:
                same = ((t, s) for found in hits.values() for t, s in found if s == slot)
                grids = (t.grid(s) for t, s in same if t.id == target.id)
                axis = [grid for grid in grids if grid is not None]
            origin = origin_of(self._systems[period])
            with warning_lines() as lines:
                new = checked(value, slot.parameter, origin, target.grid(slot), axis)
            self.doubts += lines
        except InputError as error:
            colon = ":" if error.faults[0].file else ""
            raise InputError(f'"{slot.field}" of {target.owner}{colon} {error}') from None
        return Setting(target.owner, slot, new)

    def _now(self, value: object, period: int) -> object:
        return in_period(value, period, self._horizon or Horizon())

    def _doubt_overridden(self, change: _Change, found: list[Hit]) -> None:
        given = {(target.owner, slot.part, slot.field) for target, slot in found}
        annuity = "annualized_investment_cost"
        overridden = [
            target.id
            for target, slot in found
            if slot.field == "investment_cost"
            and getattr(target.holder(slot), annuity, None) is not None
            and (target.owner, slot.part, annuity) not in given
        ]
        if overridden:
            self.doubts.append(
                f'"{change.written}" counts for {some_of(overridden, _NAMES_SHOWN)} only without '
                f'the "{annuity}" that is given there.'
            )

    def _doubt_period(self, change: _Change, hits: dict[int, list[Hit]]) -> None:
        """Of two keys, only one period's value is read."""
        if len(change.periods) == len(self._systems):
            return
        (period,) = change.periods
        earlier = self._systems[period - 1].assets if period else {}
        for target, slot in hits[period]:
            if slot.field == "min_final_capacity" and period < len(self._systems) - 1:
                self.doubts.append(f'"{change.written}" has no effect before the last period.')
            if slot.field == "age" and target.owner.id in earlier:
                self.doubts.append(f'"{change.written}" counts only where an asset first appears.')

    def _refuse_closed_sinks(self, edits: list[list[Edit]], before: list[System]) -> None:
        """A node without a yearly limit is balanced, so lifting a cap would forbid emitting."""
        closed = {}
        for some, old, new in zip(edits, before, self._systems, strict=True):
            fields = [(one.owner, one.slot.field) for one in some if isinstance(one, Setting)]
            stated = {owner for owner, field in fields if field in _OF_BALANCE}
            for owner in (owner for owner, _ in fields if owner.kind == "node"):
                if owner not in stated and _is_closed(owner.id, old, new):
                    cause = (
                        "without a yearly limit it would be balanced, and take no net inflow at "
                        f'all. Set "{owner.id}.balanced" too: to false for no limit, or to true.'
                    )
                    closed[owner] = Fault(cause, f"after the changes, {owner}")
        if closed:
            raise InputError(closed.values())

    def _rebuild(self, edits: list[list[Edit]]) -> None:
        if self._faults:
            raise InputError(self._faults)
        systems, years_with = [], dict[Fault, list[str]]()
        for period, (system, some) in enumerate(zip(self._systems, edits, strict=True)):
            if not some:
                systems.append(separate_copy(system))
                continue
            try:
                with warning_lines() as lines:
                    systems.append(origin_of(system).rebuilt(some))
            except InputError as error:
                year = self._horizon.years[period] if self._horizon else 0
                for fault in error.faults:
                    years_with.setdefault(fault, []).append(f"{year:g}")
                continue
            known = set(doubts_about(system)) if lines else set()
            self.doubts += [line for line in lines if line not in known]
        if years_with:
            raise InputError(self._dated(fault, years) for fault, years in years_with.items())
        self._systems = systems

    def _dated(self, fault: Fault, years: list[str]) -> Fault:
        when = "" if len(years) == len(self._systems) else f"period {' and '.join(years)}"
        place = ", ".join(filter(None, ("after the changes", when, fault.place)))
        # The file itself is not at fault.
        return attrs.evolve(fault, place=place, file="" if fault.owner else fault.file)

    def _doubt_idle(
        self, expected: Mapping[_Change, list[tuple[int, Owner]]], before: list[System]
    ) -> None:
        def held(system: System, owner: Owner) -> object:
            tables = {"node": system.nodes, "asset": system.assets}
            return tables[owner.kind].get(owner.id) if owner.kind in tables else system.constraints

        for change, places in expected.items():
            if places and all(
                held(before[period], owner) == held(self._systems[period], owner)
                for period, owner in places
            ):
                scales = factor_in(change.value) is not None
                why = ": what it multiplies is 0, unlimited, unused or not given" * scales
                self.doubts.append(f'"{change.written}" changes nothing{why}.')

    @contextmanager
    def _collecting(self, change: _Change) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self._faults += [Fault(str(fault), change.place) for fault in error.faults]


@contextmanager
def warning_lines() -> Iterator[list[str]]:
    """Holds back horae's warnings. The list has their lines once the block has ended."""
    lines: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield lines
    for warning in caught:
        said = warning.message
        if isinstance(said, ShortenedWarning):
            lines += said.lines
        elif isinstance(said, HoraeWarning):
            lines += str(said).splitlines()
        else:
            warnings.warn(said, stacklevel=2)
