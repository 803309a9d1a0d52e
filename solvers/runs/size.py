"""How large a case's problem is, and roughly how much memory solving it takes."""

import math
from collections.abc import Iterable

import attrs
import numpy as np
import pandas as pd

from horae.common.machine import in_gigabytes, memory_left
from horae.components.case import Case
from horae.solvers.control import Control
from horae.solvers.problem.assembly import Problem, entries_of

# Fitted to the peaks of whole runs of the reference cases; see docs/benchmarks.md.
_BYTES_FOR_LIBRARIES, _BYTES_FOR_A_ROW_COLUMN_OR_COEFFICIENT = 1.5e8, 220.0
# Before a problem is built, all that is known is the steps of its edges and stores.
_BYTES_FOR_A_STEP = 2000.0
# That guess may be off by this factor, and below these bytes it is not worth checking.
_GUESS_ERROR, _WORTH_A_LOOK = 2.0, 2e7
# Advice aims at this share of the memory, since the estimate is rough.
_MARGIN = 0.5


@attrs.frozen(eq=False)
class Size:
    """`families` has the rows, columns and coefficients that each family of equations made."""

    families: pd.DataFrame

    @classmethod
    def of(cls, problem: Problem) -> "Size":
        """The size of a problem as it is stated, before presolve."""
        starts = problem.program.matrix.indptr
        made = [(block.emitter.family, 0, block.size, 0) for block in problem.ledger.columns]
        for block in problem.row_blocks.values():
            rows = len(entries_of(block))
            coefficients = int(starts[block.first + rows] - starts[block.first])
            made.append((block.emitter.family, rows, 0, coefficients))
        table = pd.DataFrame(made, columns=["family", "rows", "columns", "coefficients"])
        table = table.groupby("family").sum().astype(np.int64)
        return cls(table.loc[table.sum(axis=1).sort_values(ascending=False, kind="stable").index])

    def times(self, factor: float) -> "Size":
        """The size of a problem that is like this one, but so many times larger."""
        return Size((self.families * factor).round().astype(np.int64))

    @property
    def totals(self) -> dict[str, int]:
        """The numbers of rows, columns and coefficients."""
        return {str(name): int(count) for name, count in self.families.sum().items()}

    @property
    def memory(self) -> float:
        """Roughly the bytes that a solve takes, beyond those held after loading."""
        count = sum(self.totals.values())
        return _BYTES_FOR_LIBRARIES + _BYTES_FOR_A_ROW_COLUMN_OR_COEFFICIENT * count


def component_steps(case: Case, periods: Iterable[int]) -> int:
    """The steps of all edges and stores, which the size of a problem follows."""
    systems = (case.systems[period] for period in periods)
    parts = (part for one in systems for part in (*one.edges.values(), *one.storages.values()))
    return sum(len(part.time) for part in parts if part.time) * max(len(case.scenarios), 1)


def memory_before_building(case: Case, periods: Iterable[int]) -> float:
    """A rougher guess at `Size.memory`."""
    return _BYTES_FOR_A_STEP * component_steps(case, periods)


class MemoryOutlook:
    """Says once, and as early as it can be known, that these periods will not fit in memory."""

    def __init__(self, case: Case, periods: list[int], control: Control) -> None:
        self._case, self._periods, self._control = case, periods, control
        self._guess = memory_before_building(case, periods)
        self._available = memory_left() if self._guess > _WORTH_A_LOOK else math.inf

    def before_building(self) -> None:
        """Speaks if even a low guess is too much."""
        if self._guess / _GUESS_ERROR > self._available:
            self._warn(self._guess)

    def before_solving(self, problem: Problem) -> None:
        """Speaks if the problem's true size is too much."""
        if self._available < math.inf and (needed := Size.of(problem).memory) > self._available:
            self._warn(needed)

    def _warn(self, needed: float) -> None:
        line = shortage(self._case, self._periods, needed, self._available)
        self._control.monitor.say(f"warning: {line}", urgent=True)
        self._available = math.inf


def shortage(case: Case, periods: list[int], needed: float, available: float) -> str:
    """What to tell the user if these bytes are needed, and only those are available."""
    return (
        f"Solving this problem takes roughly {in_gigabytes(needed)} more memory, and "
        f"{in_gigabytes(available)} are left, so it will probably not fit. "
        f"{remedies(case, periods, _MARGIN * available / needed)}"
    )


def remedies(case: Case, periods: list[int], share: float | None = None) -> str:
    """What makes the problem of these periods smaller; to about this share, if one is known."""
    steps = max(len(time) for period in periods for time in case.systems[period].time.values())
    fewer = "N" if share is None else max(int(steps * share), 1)
    ways = [f"--steps {fewer} solves a model with fewer than its {steps:,} steps"]
    if len(periods) > 1:
        ways.append(f"--foresight myopic holds one of its {len(periods)} periods at a time")
    return f"{'; '.join(ways)}. Otherwise it needs more memory."
