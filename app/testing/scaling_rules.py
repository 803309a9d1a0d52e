"""How a sound equation's coefficients must move when step lengths or weights do."""

import math
from collections.abc import Iterator, Mapping
from typing import TypeVar

import attrs
import numpy as np

from horae.common.arrays import Floats
from horae.plugins.ledger import Emitter
from horae.testing.equations import Equation, EquationKey, Slot, Variable
from horae.testing.grids import HOURLY, LONG, SHORT, TYPICAL
from horae.timedata.grid import TimeData

COUNTS_STEPS = "counts steps in place of hours"
REACHES = "reaches across a subperiod"
USES_WEIGHTS = "uses weights in place of hours"
COMPARED = (HOURLY, TYPICAL, SHORT, LONG)

_ByGrid = Mapping[TimeData, Mapping[EquationKey, Equation]]
# One equation as it stands on each of the compared grids.
_Versions = dict[TimeData, Equation]
# What is wrong, such as COUNTS_STEPS, and the sentence that shows it.
_Fault = tuple[str, str]
_Key = TypeVar("_Key")


@attrs.frozen
class Finding:
    """One fault of one family, and an instance of it."""

    emitter: Emitter
    fault: str
    detail: str = attrs.field(eq=False)

    def __str__(self) -> str:
        family = f'The family "{self.emitter.family}" of {self.emitter.origin}'
        return f"{family} {self.fault}: {self.detail}"


def scaling_faults(by_grid: _ByGrid) -> Iterator[Finding]:
    """Compares each hourly equation with itself on the other `COMPARED` grids."""
    rates = _rates(by_grid)
    for key, equation in by_grid[HOURLY].items():
        versions = {grid: found[key] for grid, found in by_grid.items() if key in found}
        if len(versions) == len(by_grid) and equation.by_step:
            for fault, detail in _faults(versions, rates):
                subject = "the cost of" if equation.is_cost else "a constraint on"
                yield Finding(equation.emitter, fault, f'{subject} "{equation.component}" {detail}')


def _rates(by_grid: _ByGrid) -> set[Variable]:
    """Variables known to be rates: flows, and whatever enters a node's balance as it is."""
    rates = set()
    for key, equation in by_grid[HOURLY].items():
        on_long_steps = by_grid[LONG].get(key, equation).by_step
        balance = equation.emitter.family == "node_balance"
        for variable, coefficients in equation.by_step.items():
            if variable.name == "flow" or (balance and on_long_steps.get(variable) == coefficients):
                rates.add(variable)
    return rates


def _faults(versions: _Versions, rates: set[Variable]) -> Iterator[_Fault]:
    """The faults of one equation."""
    equation = versions[HOURLY]
    steps = sorted({step for found in equation.by_step.values() for step in found})
    # Its own step, and those that it touches in other subperiods.
    home = steps[0] if equation.step is None else equation.step
    subperiod = HOURLY.step_subperiods
    abroad = [step for step in steps if subperiod[step] != subperiod[home]]
    if equation.is_cost or abroad:
        yield from _faults_over_the_year(versions, rates, home, abroad)
        return
    if not _same(*(_shape_of(_flat(versions[grid])) for grid in (HOURLY, TYPICAL))):
        detail = (
            f"changes in step {home + 1} with how often its subperiod occurs. "
            "Use time.durations, not time.yearly_hours."
        )
        yield USES_WEIGHTS, detail
    for variable in equation.by_step:
        yield from _faults_in_time(versions, variable, rates)


def _faults_over_the_year(
    versions: _Versions, rates: set[Variable], home: int, abroad: list[int]
) -> Iterator[_Fault]:
    """A cost, or a constraint that spans subperiods, must be a weighted sum over the year."""
    equation = versions[HOURLY]
    for variable, found in equation.by_step.items():
        if not equation.is_cost and not set(found) & set(abroad):
            continue
        name, is_rate = _named(variable), variable in rates
        if len(found) < len(HOURLY) and not equation.is_cost:
            if not _is_yearly_sum(versions, variable, is_rate, least=3):
                detail = (
                    f"joins step {home + 1} to {name} in step {abroad[0] + 1}, "
                    "which is in another subperiod. Use previous(), window() or stock()."
                )
                yield REACHES, detail
        elif not _is_yearly_sum(versions, variable, is_rate, least=0):
            detail = (
                f"does not weigh {name} by the hours of a year that each step stands for. "
                "Use total() for a yearly amount, and give add_cost money per hour."
            )
            yield COUNTS_STEPS, detail


def _faults_in_time(
    versions: _Versions, variable: Variable, rates: set[Variable]
) -> Iterator[_Fault]:
    """Inside a subperiod, only a plain difference of steps may ignore how long they are."""
    equations = [versions[grid] for grid in (HOURLY, SHORT, LONG)]
    own = [equation.by_step.get(variable, {}) for equation in equations]
    values = np.array(list(own[0].values()))
    if len(values) < 2:
        return
    name = _named(variable)
    if abs(values.sum()) > 1e-9 * np.abs(values).max() and _same(*map(_shape_of, own)):
        detail = (
            f"combines {name} over {len(values)} steps in the same way however long they are. "
            "Use window(hours), or stock(loss=...)."
        )
        yield COUNTS_STEPS, detail
    if values.min() > 0 or values.max() < 0 or not all(own):
        return
    # The change of a quantity from step to step, set against a rate or a fixed allowance.
    sizes = [max(map(abs, found.values())) for found in own]
    others: dict[Slot, str] = dict.fromkeys(equations[0].timeless, "a fixed amount")
    for other, found in equations[0].by_step.items():
        if other in rates and len(found) == 1:
            (step,) = found
            others[other, step] = f"the rate {_named(other)}"
    for slot, what in others.items():
        shares = [
            {slot: _flat(equation).get(slot, 0) / size}
            for equation, size in zip(equations, sizes, strict=True)
        ]
        if _same(*shares):
            detail = (
                f"sets the change of {name} in a step against {what}, whatever its length. "
                "Use ramp() or stock(), or multiply by time.durations."
            )
            yield COUNTS_STEPS, detail


def _is_yearly_sum(versions: _Versions, variable: Variable, is_rate: bool, least: int) -> bool:
    """Whether coefficients follow the weights and, for a rate, the step lengths as well."""
    equation = versions[HOURLY]
    if len(equation.by_step[variable]) < least:
        return False

    def per(grid: TimeData, amounts: Floats) -> dict[int, float]:
        found = versions[grid].by_step.get(variable, {})
        shares = {
            step: value / amounts[step] for step, value in found.items() if step != equation.step
        }
        return shares if equation.is_cost else _shape_of(shares)

    hourly = _same(*(per(grid, grid.yearly_hours) for grid in COMPARED))
    return hourly or (not is_rate and _same(*(per(grid, grid.step_weights) for grid in COMPARED)))


def _named(variable: Variable) -> str:
    return f'"{variable.name}" of "{variable.component}"'


def _flat(equation: Equation) -> dict[Slot, float]:
    """All of an equation's coefficients in one mapping."""
    timed: dict[Slot, float] = {
        (variable, step): value
        for variable, found in equation.by_step.items()
        for step, value in found.items()
    }
    return timed | equation.timeless


def _shape_of(coefficients: Mapping[_Key, float]) -> dict[_Key, float]:
    """Coefficients relative to the largest, since a whole row may be scaled at will."""
    largest = max(map(abs, coefficients.values()), default=1.0)
    return {key: value / largest for key, value in coefficients.items()}


def _same(first: Mapping[_Key, float], *others: Mapping[_Key, float]) -> bool:
    return all(
        first.keys() == other.keys() and all(math.isclose(first[key], other[key]) for key in first)
        for other in others
    )
