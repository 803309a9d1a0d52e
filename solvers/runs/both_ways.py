"""Finds stores and lines that run both ways at once, to burn energy in their losses.

A linear model allows that, and it pays where a surplus has no other outlet. No real plant does it.
"""

from collections.abc import Iterator

import attrs
import numpy as np

from horae.common.arrays import Floats
from horae.components.binding import commodity_of
from horae.components.case import Case
from horae.components.edges import Edge
from horae.components.system import System
from horae.solvers.diagnosis.wording import figure, shortened
from horae.solvers.problem.assembly import Problem, span_of
from horae.solvers.problem.magnitudes import magnitudes
from horae.timedata.grid import TimeData

# An overlap below this share of the flows' usual size is a solver's rounding.
_NEGLIGIBLE = 1e-4
_SHOWN = 5
_ADVICE = (
    "No real plant can. Where the price is 0 in those steps, it changes no cost. Where it is "
    "negative, give the surplus an outlet, such as a Sink."
)
# A variable's name, and the edge that has it.
_Way = tuple[str, Edge]


@attrs.frozen(eq=False)
class _Direction:
    """The columns of one direction, and the share of each step's flow that arrives."""

    columns: slice
    time: TimeData
    arriving: Floats | float


def burning(case: Case, problem: Problem, x: Floats) -> list[str]:
    """A sentence for each component that burns energy, and then what to do; none if none does."""
    sentences, sizes = [], None
    for period, name, unit, there, back in _round_trips(case, problem):
        # What comes straight back, and what was sent for it.
        kept = there.arriving * back.arriving
        sent = np.minimum(x[there.columns], x[back.columns] / there.arriving)
        burnt = sent * (1 - kept)
        if not burnt.any():
            continue
        sizes = magnitudes(problem.program).columns if sizes is None else sizes
        usual = sizes[problem.program.groups.columns[there.columns.start]]
        steps = np.flatnonzero((sent > _NEGLIGIBLE * usual) & (burnt > 0))
        if not len(steps):
            continue
        when = [there.time.describe_step(step) for step in steps[:3]]
        count = f" ({len(steps)} steps in all)" if len(steps) > len(when) else ""
        year = f" from {case.horizon.years[period]:g}" if len(case.systems) > 1 else ""
        amount = figure(float(burnt[steps] @ there.time.yearly_hours[steps]))
        sentences.append(
            f'"{name}" runs both ways at once in {", ".join(when)}{count}, '
            f"and so burns {amount} {unit} a year{year}."
        )
    return [*shortened(sentences, _SHOWN), _ADVICE] if sentences else []


def _round_trips(
    case: Case, problem: Problem
) -> Iterator[tuple[int, str, str, _Direction, _Direction]]:
    """Each period, id and unit, with two directions that start and end at the same place."""
    # By period, and then by variable and id: the columns and their grid.
    found: dict[int, dict[tuple[str, str], tuple[slice, TimeData]]] = {}
    for block in problem.ledger.columns:
        if block.time and block.name in ("flow", "forward", "backward"):
            starts = range(span_of(block).start, span_of(block).stop, block.width)
            for item, start in zip(block.ids, starts, strict=True):
                place = slice(start, start + block.width), block.time
                found.setdefault(block.emitter.period, {})[block.name, item] = place
    for period, places in found.items():
        for name, unit, *ways in _pairs(case.systems[period]):
            if not all((variable, edge.id) in places for variable, edge in ways):
                continue
            there, back = (
                _Direction(*places[variable, edge.id], _arriving(edge)) for variable, edge in ways
            )
            if there.time == back.time:
                yield period, name, unit, there, back


def _pairs(system: System) -> Iterator[tuple[str, str, _Way, _Way]]:
    """The id and unit of each two-way line and each store, with its two ways."""
    for edge in system.edges.values():
        if not edge.unidirectional:
            yield edge.id, commodity_of(edge).unit, ("forward", edge), ("backward", edge)
    for store in system.storages.values():
        charge, discharge = (
            system.edges.get(name or "") for name in (store.charge, store.discharge)
        )
        if charge and discharge and charge.start == discharge.end:
            yield store.id, commodity_of(store).unit, ("flow", charge), ("flow", discharge)


def _arriving(edge: Edge) -> Floats | float:
    return (1 - edge.loss_fraction) * edge.efficiency
