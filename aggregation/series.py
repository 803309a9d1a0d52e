"""Every series of a system as one table of distinct shapes."""

from collections.abc import Iterable

import attrs
import numpy as np

from horae.aggregation.settings import matches
from horae.common.arrays import Floats
from horae.common.errors import InputError
from horae.components.system import System
from horae.components.walk import on_series, rewritten
from horae.timedata.grid import TimeData
from horae.timedata.resampling import common_refinement, misalignment, step_ends


@attrs.frozen(eq=False)
class NamedSeries:
    """One parameter that is given step by step."""

    name: str
    values: Floats
    time: TimeData


def series_of(system: System) -> list[NamedSeries]:
    """All series by name. A node and an asset may share an id, so names may repeat."""
    found = []

    @on_series
    def note(values: Floats, name: str, time: TimeData) -> Floats:
        found.append(NamedSeries(name, values, time))
        return values

    for item in (*system.nodes.values(), *system.assets.values()):
        rewritten(item, note)
    return sorted(found, key=lambda series: series.name)


def finest_grid(system: System) -> TimeData:
    """The common refinement of the system's grids."""
    for asset in system.assets.values():
        if asset.time:
            raise InputError(
                f'asset "{asset.id}" has time data of its own, so the system is reduced already; '
                "start from the full one."
            )
    (first, grid), *others = system.time.items()
    for name, other in others:
        if reason := misalignment(grid, other):
            raise InputError(f"{first} and {name} cannot be reduced together: {reason}.")
    return common_refinement(system.time.values())


class SeriesTable:
    """The series that vary, each scaled to run from 0 to 1, on one grid that refines them all.

    Copies of a series, scaled or not, share a column: forty wind farms on one profile count once.

    Attributes:
        grid: The grid of the rows.
        shapes: A row for each step and a column for each distinct shape.
        names: The series that share each column.
        weights: How much each column counts.
        coarse_steps: For each coarser grid on which a series varies, its step in each row.
    """

    def __init__(self, system: System, grid: TimeData, weights: Iterable[tuple[str, float]]):
        self.grid = grid
        self.names: list[list[str]] = []
        self._column_by_array: dict[int, int] = {}
        self._series = series_of(system)
        shapes: list[Floats] = []
        columns: dict[bytes, int] = {}
        varying: set[TimeData] = set()
        for series in self._series:
            finite = np.isfinite(series.values)
            # To tell periods apart, "no limit" counts as a limit above all the others.
            highest = np.abs(series.values[finite]).max(initial=0)
            values = np.where(finite, series.values, 2 * highest or 1)
            span = np.ptp(values)
            if not span:
                continue
            varying.add(series.time)
            shape = ((values - values.min()) / span)[step_ends(series.time, grid)]
            column = columns.setdefault(shape.round(10).tobytes(), len(shapes))
            if column == len(shapes):
                shapes.append(shape)
                self.names.append([])
            self.names[column].append(series.name)
            if finite.all():
                self._column_by_array[id(series.values)] = column
        finest = len(finest_grid(system))
        self.coarse_steps = [step_ends(time, grid) for time in varying if len(time) < finest]
        if len(varying) == 1:
            self.coarse_steps = []
        # Without any series that varies, all periods and steps are alike.
        self.shapes: Floats = np.column_stack(shapes or [np.zeros(len(grid))])
        self.names = self.names or [[]]
        self.weights = np.ones(len(self.names))
        for pattern, weight in weights:
            # tsam divides by a weight, so none is quite 0.
            self.weights[self.columns([pattern])] = max(weight, 1e-6)

    def columns(self, patterns: Iterable[str]) -> list[int]:
        """The columns of the series that fit any of the patterns."""
        return [
            column
            for column, names in enumerate(self.names)
            if any(matches(name, pattern) for name in names for pattern in patterns)
        ]

    def column_of(self, values: Floats) -> int | None:
        """The column of one of the system's own arrays; None if it is flat or not finite."""
        return self._column_by_array.get(id(values))
