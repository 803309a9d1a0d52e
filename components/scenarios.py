"""`Scenario`: one of several futures that a single plan has to serve."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Protocol, runtime_checkable

import attrs

from horae.common.errors import InputError
from horae.components.system import System
from horae.timedata.horizon import Horizon

# Probabilities may miss a sum of 1 by this much, as thirds written with six digits do.
_ROUNDING = 1e-5


@runtime_checkable
class WholeCase(Protocol):
    """What a scenario reads of a `Case`, which itself holds scenarios."""

    @property
    def systems(self) -> tuple[System, ...]: ...
    @property
    def horizon(self) -> Horizon: ...
    @property
    def macro_equations(self) -> bool: ...
    @property
    def scenarios(self) -> tuple["Scenario", ...]: ...


@attrs.frozen(unsafe_hash=False)
class Scenario:
    """A future with its own operation, under capacities that all scenarios share.

    Args:
        name: Shown in results and messages.
        probability: From 0 to 1. If no scenario has one, all are equally likely.
        changes: How it differs from the base case, as `Case.updated` takes them.
        case: A `System` or `Case` with the same sized parts, to stand in for the base case.
    """

    name: str
    probability: float | None = None
    changes: Mapping[str, object] = attrs.field(factory=dict)
    case: System | WholeCase | None = attrs.field(default=None, kw_only=True)

    def __attrs_post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise InputError(f"a scenario's name is text, not {self.name!r}.")
        start, chance = f'the scenario "{self.name}"', self.probability
        is_number = isinstance(chance, Real) and not isinstance(chance, bool)
        if chance is not None and not (is_number and 0 <= chance <= 1):
            raise InputError(f"{start} has the probability {chance!r}; it takes 0 to 1.")
        if not isinstance(self.changes, Mapping):
            hint = " Give that as case=." if isinstance(self.changes, System | WholeCase) else ""
            kind = type(self.changes).__name__
            raise InputError(f"{start} takes its changes as a mapping, not a {kind}.{hint}")
        if not isinstance(self.case, System | WholeCase | None):
            raise InputError(f"{start} takes a System or a Case as its case, not {self.case!r}.")
        if isinstance(self.case, WholeCase) and self.case.scenarios:
            raise InputError(f"{start} has a case with scenarios of its own; they do not nest.")


def checked_scenarios(given: Iterable[Scenario]) -> tuple[Scenario, ...]:
    """The scenarios, if their names differ and their probabilities add up."""
    found = tuple(given) if isinstance(given, Iterable) else (given,)
    if not all(isinstance(scenario, Scenario) for scenario in found):
        raise InputError("scenarios takes a list of Scenario; load_scenarios reads a file of them.")
    for name, count in Counter(scenario.name for scenario in found).items():
        if count > 1:
            raise InputError(f'{count} scenarios are called "{name}".')
    chances = [one.probability for one in found if one.probability is not None]
    if chances and len(chances) < len(found):
        name = next(one.name for one in found if one.probability is None)
        raise InputError(f'the scenario "{name}" has no probability; give one to all or to none.')
    if chances and abs(math.fsum(chances) - 1) > _ROUNDING:
        raise InputError(f"the scenarios' probabilities add up to {math.fsum(chances):.6g}, not 1.")
    return found


def probabilities(scenarios: Iterable[Scenario]) -> list[float]:
    """Each scenario's probability. They add up to 1."""
    chances = [1.0 if one.probability is None else float(one.probability) for one in scenarios]
    total = math.fsum(chances)
    return chances if abs(total - 1) < 1e-12 else [chance / total for chance in chances]


def in_scenario(name: str, error: InputError) -> InputError:
    """The error, with the scenario named in the place of each fault."""
    return InputError(
        attrs.evolve(fault, place=f'scenario "{name}", {fault.place}'.removesuffix(", "))
        for fault in error.faults
    )
