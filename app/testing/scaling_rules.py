"""How a sound equation's coefficients must move when step lengths or weights do."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import attrs
import numpy as np

from horae.common.arrays import Floats
from horae.plugins.ledger import Emitter
from horae.testing.equations import Equation, Variable
from horae.testing.grids import HOURLY, LONG, SHORT, TYPICAL
from horae.timedata.grid import TimeData

COUNTS_STEPS = "counts steps in place of hours"
REACHES = "reaches across a subperiod"
USES_WEIGHTS = "uses weights in place of hours"
COMPARED = (HOURLY, TYPICAL, SHORT, LONG)


@attrs.frozen
class Finding:
    """One fault of one family, and an instance of it."""

    emitter: Emitter
    fault: str
    detail: str = attrs.field(eq=False)

    def __str__(self) -> str:
        family = f'The family "{self.emitter.family}" of {self.emitter.origin}'
        return f"{family} {self.fault}: {self.detail}"


def scaling_faults(by_grid: Mapping[TimeData, Mapping[Any, Equation]]) -> Iterator[Finding]:
    """Compares each hourly equation with itself on the other `COMPARED` grids."""
    rates = _rates(by_grid)
    for key, equation in by_grid[HOURLY].items():
        versions = {grid: found[key] for grid, found in by_grid.items() if key in found}
        if len(versions) == len(by_grid) and equation.by_step:
            for fault, detail in _faults(versions, rates):
                subject = "the cost of" if equation.is_cost else "a constraint on"
                yield Finding(equation.emitter, fault, f'{subject} "{equation.component}" {detail}')


def _rates(by_grid: Mapping[TimeData, Mapping[Any, Equation]]) -> set[Variable]:
    """Variables known to be rates: flows, and whatever enters a node's balance as it is."""
    rates = set()
    for key, equation in by_grid[HOURLY].items():
        stretched = by_grid[LONG].get(key, equation).by_step
        balance = equation.emitter.family == "node_balance"
        for variable, coefficients in equation.by_step.items():
            if variable.name == "flow" or (balance and stretched.get(variable) == coefficients):
                rates.add(variable)
    return rates


def _faults(versions: dict[TimeData, Equation], rates: set[Variable]) -> Iterator[tuple[str, str]]:
    equation = versions[HOURLY]
    steps = sorted({step for found in equation.by_step.values() for step in found})
    home = steps[0] if equation.step is None else equation.step
    abroad = [s for s in steps if HOURLY.step_subperiods[s] != HOURLY.step_subperiods[home]]
    if equation.is_cost or abroad:
        for variable, found in equation.by_step.items():
            if not equation.is_cost and not set(found) & set(abroad):
                continue
            name = _named(variable)
            if len(found) < len(HOURLY) and not equation.is_cost:
                if not _is_yearly_sum(versions, variable, variable in rates, least=3):
                    yield (
                        REACHES,
                        (
                            f"joins step {home + 1} to {name} in step {abroad[0] + 1}, "
                            "which is in another subperiod. Use previous(), window() or stock()."
                        ),
                    )
            elif not _is_yearly_sum(versions, variable, variable in rates, least=0):
                yield (
                    COUNTS_STEPS,
                    (
                        f"does not weigh {name} by the hours of a year that each step stands for. "
                        "Use total() for a yearly amount, and give add_cost money per hour."
                    ),
                )
        return
    if not _same(*(_shape_of(_flat(versions[grid])) for grid in (HOURLY, TYPICAL))):
        yield (
            USES_WEIGHTS,
            (
                f"changes in step {home + 1} with how often its subperiod occurs. "
                "Use time.durations, not time.yearly_hours."
            ),
        )
    for variable in equation.by_step:
        yield from _faults_in_time(versions, variable, rates)


def _faults_in_time(
    versions: dict[TimeData, Equation], variable: Variable, rates: set[Variable]
) -> Iterator[tuple[str, str]]:
    """Inside a subperiod, only a plain difference of steps may ignore how long they are."""
    equations = [versions[grid] for grid in (HOURLY, SHORT, LONG)]
    own = [equation.by_step.get(variable, {}) for equation in equations]
    values = np.array(list(own[0].values()))
    if len(values) < 2:
        return
    name = _named(variable)
    if abs(values.sum()) > 1e-9 * np.abs(values).max() and _same(*map(_shape_of, own)):
        yield (
            COUNTS_STEPS,
            (
                f"combines {name} over {len(values)} steps in the same way however long they are. "
                "Use window(hours), or stock(loss=...)."
            ),
        )
    if values.min() > 0 or values.max() < 0 or not all(own):
        return
    # The change of a quantity from step to step, set against a rate or a fixed allowance.
    sizes = [max(map(abs, found.values())) for found in own]
    others: dict[Any, str] = dict.fromkeys(equations[0].timeless, "a fixed amount")
    for other, found in equations[0].by_step.items():
        if other in rates and len(found) == 1:
            others[other, *found] = f"the rate {_named(other)}"
    for key, what in others.items():
        shares = [
            {key: _flat(e).get(key, 0) / size} for e, size in zip(equations, sizes, strict=True)
        ]
        if _same(*shares):
            yield (
                COUNTS_STEPS,
                (
                    f"sets the change of {name} in a step against {what}, whatever its length. "
                    "Use ramp() or stock(), or multiply by time.durations."
                ),
            )


def _is_yearly_sum(
    versions: dict[TimeData, Equation], variable: Variable, is_rate: bool, least: int
) -> bool:
    """Whether coefficients follow the weights and, for a rate, the step lengths as well."""
    equation = versions[HOURLY]
    if len(equation.by_step[variable]) < least:
        return False

    def per(grid: TimeData, amounts: Floats) -> dict[Any, float]:
        found = versions[grid].by_step.get(variable, {})
        shares = {step: c / amounts[step] for step, c in found.items() if step != equation.step}
        return shares if equation.is_cost else _shape_of(shares)

    hourly = _same(*(per(grid, grid.yearly_hours) for grid in COMPARED))
    return hourly or (not is_rate and _same(*(per(grid, grid.step_weights) for grid in COMPARED)))


def _named(variable: Variable) -> str:
    return f'"{variable.name}" of "{variable.component}"'


def _flat(equation: Equation) -> dict[Any, float]:
    timed = {(v, step): c for v, found in equation.by_step.items() for step, c in found.items()}
    return timed | equation.timeless


def _shape_of(coefficients: Mapping[Any, float]) -> dict[Any, float]:
    """Coefficients relative to the largest, since a whole row may be scaled at will."""
    largest = max(map(abs, coefficients.values()), default=1.0)
    return {key: value / largest for key, value in coefficients.items()}


def _same(first: Mapping[Any, float], *others: Mapping[Any, float]) -> bool:
    return all(
        first.keys() == other.keys() and all(math.isclose(first[k], other[k]) for k in first)
        for other in others
    )
