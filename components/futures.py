"""Works each scenario of a case out into a case of its own."""

import warnings
from collections.abc import Callable, Iterable, Iterator

import attrs

from horae.common.errors import Fault, HoraeWarning, InputError
from horae.components.case import Case, case_for
from horae.components.scenarios import Scenario, in_scenario, probabilities
from horae.components.system import System


@attrs.frozen(eq=False)
class Future:
    """A scenario with its changes made. Its case has no scenarios."""

    name: str
    probability: float
    case: Case


def futures_of(case: Case) -> list[Future]:
    """A future for each scenario. Raises `InputError` with the faults of all."""
    found: list[Future] = []
    faults: list[Fault] = []
    for scenario, chance in zip(case.scenarios, probabilities(case.scenarios), strict=True):
        try:
            future = Future(scenario.name, chance, _case_of(scenario, case))
            if found and (unshared := list(_unshared_sizes(found[0], future))):
                raise InputError(unshared)
            found.append(future)
        except InputError as error:
            faults += in_scenario(scenario.name, error).faults
    if faults:
        raise InputError(faults)
    return found


def worked_out(case: Case) -> Case:
    """The case with the changes of its scenarios made once and for all."""
    return with_futures(case, futures_of(case)) if case.scenarios else case


def with_futures(case: Case, futures: list[Future]) -> Case:
    """The case with these futures as its scenarios."""
    scenarios = [Scenario(one.name, one.probability, case=one.case) for one in futures]
    return with_scenarios(case, scenarios)


def in_each_future(case: Case, change: Callable[[Case], Case]) -> Case:
    """The changed case; if it has scenarios, the case with each of those changed."""
    if not case.scenarios:
        return change(case)
    return with_futures(
        case, [attrs.evolve(one, case=change(one.case)) for one in futures_of(case)]
    )


def with_scenarios(case: Case, scenarios: Iterable[Scenario]) -> Case:
    """The case with other scenarios."""
    with warnings.catch_warnings():
        # A copy is checked anew, and would warn a second time.
        warnings.simplefilter("ignore", HoraeWarning)
        return attrs.evolve(case, scenarios=scenarios)


def _case_of(scenario: Scenario, base: Case) -> Case:
    case, own = with_scenarios(base, ()), scenario.case
    if isinstance(own, System):
        case = attrs.evolve(case, systems=own)
    elif own is not None:
        if own.horizon != base.horizon:
            raise InputError("its case has other planning periods or rates than the base case.")
        if own.macro_equations != base.macro_equations:
            raise InputError("either it or the base case has Macro's equations, but not both.")
        case = own if isinstance(own, Case) else attrs.evolve(case, systems=own.systems)
    case = case_for("a scenario", case)
    if not scenario.changes:
        return case
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        case = case.updated(scenario.changes)
    for said in caught:
        warnings.warn(f'In the scenario "{scenario.name}": {said.message}', said.category, 2)
    return case


def _unshared_sizes(first: Future, other: Future) -> Iterator[Fault]:
    """Capacities are shared, so every scenario must have the same ones."""
    for systems in zip(first.case.systems, other.case.systems, strict=True):
        theirs, ours = (
            {p.id for p in (*one.edges.values(), *one.storages.values()) if p.has_capacity}
            for one in systems
        )
        for name in sorted(theirs ^ ours):
            here, there = ("a", "none") if name in ours else ("no", "one")
            yield Fault(
                f'"{name}" has {here} capacity here, and {there} in "{first.name}". Scenarios '
                "share all capacities; to take a plant out, give it an availability of 0."
            )
