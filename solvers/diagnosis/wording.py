"""Puts the origin of a row or column into the user's words."""

from collections.abc import Sequence

import attrs
import numpy as np

from horae.common.arrays import Ints
from horae.components.binding import commodity_of
from horae.components.case import Case
from horae.components.futures import Future, futures_of
from horae.components.nodes import Node
from horae.components.sized import Sized
from horae.components.system import System
from horae.plugins.ledger import Columns, Emitter
from horae.solvers.problem.assembly import Problem, RowBlock, Trace


def figure(value: float) -> str:
    """Six significant digits, without an exponent or a solver's rounding."""
    return f"{float(f'{round(value, 7) + 0.0:.6g}'):,.7f}".rstrip("0").rstrip(".")


def shortened(items: Sequence[str], most: int) -> list[str]:
    """The first items, and a count of the rest."""
    return [*items[:most], f"and {len(items) - most} more"] if len(items) > most else list(items)


def _room(part: Sized, variable: str, side: str) -> float:
    """A part's bound on "capacity" or "new_capacity", signed so that less is stricter."""
    if variable == "capacity":
        least = max(part.min_capacity, part.min_final_capacity)
        return float(part.max_capacity if side == "upper" else -least)
    most = part.max_new_capacity if part.can_expand else 0.0
    return float(most if side == "upper" else -part.min_new_capacity)


@attrs.frozen
class Wording:
    """Phrases about the components of one case, whose scenarios are the `futures`."""

    case: Case
    problem: Problem
    futures: Sequence[Future] = attrs.field(init=False)

    @futures.default
    def _futures(self) -> Sequence[Future]:
        return futures_of(self.case)

    def system(self, emitter: Emitter) -> System:
        """The system that the emitter ran on. The first scenario's serves for what all share."""
        case = self.futures[emitter.scenario or 0].case if self.futures else self.case
        return case.systems[emitter.period]

    def strictest(self, trace: Trace, side: str) -> Trace:
        """A shared size's trace, in the scenario that sets this bound if they differ in it."""
        if trace.emitter.scenario is not None or trace.name not in ("capacity", "new_capacity"):
            return trace
        traces = [
            attrs.evolve(trace, emitter=attrs.evolve(trace.emitter, scenario=k))
            for k in range(len(self.futures))
        ]
        parts = [part for part in map(self.component, traces) if isinstance(part, Sized)]
        room = [_room(part, trace.name, side) for part in parts]
        return traces[int(np.argmin(room))] if len(set(room)) > 1 else trace

    def component(self, trace: Trace) -> Node | Sized | None:
        """The node, edge or storage that a trace names; a segment's node; or None."""
        system, name = self.system(trace.emitter), trace.component
        found = system.nodes.get(name) or system.edges.get(name) or system.storages.get(name)
        owners = (node for node in system.nodes.values() if name in node.supply_ids + node.nsd_ids)
        return found or next(owners, None)

    def node(self, trace: Trace) -> Node:
        """The node of a balance or a yearly limit."""
        node = self.component(trace)
        assert isinstance(node, Node)
        return node

    def unit(self, trace: Trace) -> str:
        """The unit of the trace's commodity."""
        part = self.component(trace)
        assert part is not None
        return commodity_of(part).unit

    def rate(self, trace: Trace, value: float) -> str:
        """A flow of the trace's commodity, with its unit."""
        unit = self.unit(trace)
        per_hour = unit[:-1] if unit.endswith("Wh") else f"{unit}/h"
        return f"{figure(value)} {per_hour}"

    def size(self, trace: Trace, value: float) -> str:
        """A capacity of the trace's edge or storage, with its unit."""
        if trace.component in self.system(trace.emitter).storages:
            return f"{figure(value)} {self.unit(trace)}"
        return self.rate(trace, value)

    def period(self, emitter: Emitter) -> str:
        """Which planning period, if there are several, and which scenario."""
        several = len(self.case.systems) > 1
        text = f" in {self.case.horizon.years[emitter.period]:g}" if several else ""
        if emitter.scenario is not None:
            text += f' in the scenario "{self.futures[emitter.scenario].name}"'
        return text

    def when(self, trace: Trace, count: int = 1) -> str:
        """The trace's step and period; it is the first of `count` steps."""
        text = ""
        if trace.time is not None and trace.step is not None:
            text = f" in {trace.time.describe_step(trace.step)}"
            text += f", one of {count} steps" if count > 1 else ""
        return text + self.period(trace.emitter)

    def family(self, emitter: Emitter) -> str:
        """A family, with its plugin unless it is built in."""
        builtin = emitter.origin.plugin == "builtin"
        return f'the family "{emitter.family}"' + ("" if builtin else f" of {emitter.origin}")

    def variable(self, trace: Trace) -> str:
        """A variable, with its plugin unless it is built in."""
        owner = "" if trace.component == trace.name else f' of "{trace.component}"'
        plugin = "" if trace.emitter.origin.plugin == "builtin" else f" from {trace.emitter.origin}"
        return f'"{trace.name}"{owner}{plugin}'

    def demand(self, trace: Trace) -> float:
        """The demand of a balance's node in the trace's step."""
        demand = np.asarray(self.node(trace).demand)
        return float(demand[trace.step] if demand.ndim else demand)

    def grouped(self, indices: Ints, *, rows: bool) -> list[tuple[int, Trace, int]]:
        """Rows or columns by block and component: the first of each, its trace and their count."""
        problem, indices = self.problem, np.asarray(indices, dtype=int)
        blocks: Sequence[RowBlock | Columns] = (
            list(problem.row_blocks.values()) if rows else problem.ledger.columns
        )
        place = np.searchsorted([block.first for block in blocks], indices, side="right") - 1
        keys = np.zeros(len(indices), dtype=np.int64)
        for k in np.unique(place):
            block = blocks[k]
            entries = indices[place == k] - block.first
            if isinstance(block, RowBlock) and block.kept is not None:
                entries = block.kept[entries]
            # One number for each pair of block and component.
            keys[place == k] = (int(k) << 32) + entries.astype(np.int64) // block.width
        _, firsts, counts = np.unique(keys, return_index=True, return_counts=True)
        trace = problem.trace_row if rows else problem.trace_column
        found = sorted(zip(firsts, counts, strict=True))
        return [(int(indices[at]), trace(int(indices[at])), int(count)) for at, count in found]
