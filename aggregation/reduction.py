"""Reduces each planning period of a case."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence

import attrs
import numpy as np
import pandas as pd

from horae.aggregation import chronological, stores
from horae.aggregation.descent import descend
from horae.aggregation.even_grid import even_grid, is_typical
from horae.aggregation.extremes import critical_periods, extreme_periods
from horae.aggregation.fidelity import doubts
from horae.aggregation.layout import Layout
from horae.aggregation.rebuilding import names_of, rebuilt, typical_assets, warned_already
from horae.aggregation.series import SeriesTable, finest_grid, series_of
from horae.aggregation.settings import EXTREMES, Aggregation, Resolution, matches
from horae.aggregation.typical import TypicalPeriods
from horae.common.arrays import Ints
from horae.common.errors import Fault, InputError, did_you_mean
from horae.components.case import Case
from horae.components.storages import Storage
from horae.components.system import System
from horae.timedata.vocabulary import time_of


@attrs.frozen(eq=False)
class Reduction:
    """A reduced case, and how well it follows the full one.

    Attributes:
        case: The reduced case.
        description: Such as "12 typical days of 8 segments".
        error: A row for each planning `period` (from 1) and `series`, with its `rmse`,
            `rmse_duration` and `mae` as shares of its range.
        path: With `steps`, the descent: `period`, `typical_periods`, `segments`, `steps`, `rmse`.
    """

    case: Case
    description: str
    error: pd.DataFrame = attrs.field(repr=False)
    path: pd.DataFrame | None = attrs.field(repr=False)


class Reducer:
    """Reduces one planning period, and again whenever further calendar periods are to be kept."""

    def __init__(self, case: Case, period: int, resolution: Resolution) -> None:
        self.full = case.systems[period]
        self.path: pd.DataFrame | None = None
        if resolution.steps and is_typical(finest_grid(self.full)):
            resolution = attrs.evolve(resolution, steps=None, segments=resolution.steps)
        self._resolution, self._settings = resolution, resolution.aggregation
        self._exact_rows = case.macro_equations and not case.horizon.continuous
        self._count, self._segments = resolution.typical_days, resolution.segments
        hours = self._settings.period_hours
        clustered = resolution.typical_days or resolution.steps
        grid = even_grid(self.full, hours) if clustered else finest_grid(self.full)
        self._table = SeriesTable(self.full, grid, self._settings.weights.items())
        self._period_of_steps = chronological.period_of_steps(grid, hours)
        self.kept = set(self._settings.keep_periods)
        last = self.period_count
        if max(self.kept, default=0) > last:
            raise InputError(f"keep_periods has {max(self.kept)}, but there are {last} periods.")
        self._extremes: set[int] = set()
        self._segment_extremes = False
        if clustered:
            self._extremes = set(extreme_periods(self._table, self._settings, self._period_length))
            self.kept |= self._critical()
        if resolution.steps:
            # One typical period and a partial one need a step each.
            least = len(self.kept | self._extremes) * self._period_length + 2
            self._segment_extremes = least > resolution.steps and bool(self._extremes - self.kept)
            # Anything but means by the hour adds error in time, which would mislead the descent.
            plain = attrs.evolve(self._settings, segment_values="mean")
            if plain.representation != "joint":
                plain = attrs.evolve(plain, representation="mean")
            self.path = descend(self._typical_periods(plain, by_hour=True), resolution.steps)
            self._count, self._segments = map(int, self.path.to_numpy()[-1, :2])
        self._reduce()

    @property
    def _period_length(self) -> int:
        return round(self._settings.period_hours / float(self._table.grid.durations[0]))

    def _critical(self) -> set[int]:
        """The critical calendar periods, if they are asked for or fit into half the budget."""
        found = critical_periods(self._table, self._period_length)
        wanted = self._settings.critical_periods
        if wanted is None:
            steps_in_full = len(self.kept | self._extremes | found) * self._period_length
            wanted = 2 * steps_in_full <= (self._resolution.steps or 0)
        return found if wanted else set()

    def _typical_periods(self, settings: Aggregation, *, by_hour: bool) -> TypicalPeriods:
        return TypicalPeriods(
            self._table,
            settings,
            self.kept,
            segment_extremes=self._segment_extremes,
            by_hour=by_hour,
        )

    def keep(self, periods: Iterable[int], *, finer: bool = False) -> None:
        """Reduces anew, with these calendar periods (from 1) modelled as they are too.

        With `finer`, the others get about twice the steps that they had.
        """
        self.kept = {*self.kept, *periods}
        if finer and self._count and (self._segments or math.inf) < self._period_length:
            self._count, self._segments = (
                math.ceil(math.sqrt(2) * size) for size in (self._count, self._segments or 1)
            )
        elif finer and self._count:
            self._count *= 2
        elif finer and self._segments:
            self._segments *= 2
        self._reduce()

    def keep_all(self) -> None:
        """Gives up the reduction."""
        self.kept = set(range(1, self.period_count + 1))
        self.layout, self.system = Layout.unchanged(self._table), self.full

    @property
    def is_full(self) -> bool:
        """Whether the reduction was given up."""
        return self.system is self.full

    @property
    def period_count(self) -> int:
        """The number of calendar periods."""
        return int(self._period_of_steps[-1])

    @property
    def size_in_periods(self) -> float:
        """How many calendar periods have as many steps as the reduced model."""
        return self.layout.size / len(self._period_of_steps) * self.period_count

    def _reduce(self) -> None:
        settings = self._settings
        if self._count:
            # Under M2 the reduced series meet the full ones, hour by hour.
            periods = self._typical_periods(settings, by_hour=self._resolution.scheme == "M2")
            self.layout = periods.layout(self._count, self._segments)
        else:
            assert self._segments
            self._segmented = chronological.segmented(self._table, self._segments)
            self.layout = chronological.keeping(self._segmented, self.kept, settings.period_hours)
        only = None
        if self._resolution.scheme == "M2":
            only = typical_assets(self.full, settings.typical_assets)
        self.system = rebuilt(self.full, self.layout, self._linked if self._count else None, only)

    def _linked(self, store: Storage) -> Storage:
        return stores.on_typical_periods(
            store, time_of(store), self._settings, exact_rows=self._exact_rows
        )

    def worst_followed(self) -> list[int]:
        """The calendar periods that are not kept, those with the largest error first."""
        squares = ((self.layout.residuals * self._table.weights) ** 2).sum(axis=1)
        errors = pd.Series(squares).groupby(self._period_of_steps).sum()
        worst_first = errors.sort_values(ascending=False).index
        return [number for number in worst_first if number not in self.kept]

    @property
    def stand_ins(self) -> Ints:
        """For each calendar period, a number that it shares with those modelled as one with it."""
        if self._count:
            return np.array(self.layout.fine.map.positions)
        return np.arange(self.period_count)

    def doubts(self) -> list[str]:
        """What the reduced system has lost that its user would count on, in sentences."""
        found = doubts(self.full, self.system, self.layout)
        if self._segment_extremes and self.layout.size < len(self.layout.fine):
            found.append(
                f"The extreme periods do not fit into {self._resolution.steps} steps in full, so "
                "they are segmented, which flattens their peaks."
            )
        return found

    @property
    def description(self) -> str:
        """The reduction in a few words."""
        if self.is_full:
            return "the full series"
        hours = self._settings.period_hours
        unit = {24.0: "day", 168.0: "week"}.get(hours, f"{hours:g} h period")
        scheme = " (M2)" if self._resolution.scheme == "M2" else ""
        in_full = set(self.kept)
        if self._settings.extreme_method == "append" and not self._segment_extremes:
            in_full |= self._extremes
        if self._count:
            count = len(np.setdiff1d(self.layout.fine.map.labels, list(in_full)))
            if not count:
                return f"{_counted(len(in_full), unit)} in full{scheme}"
            text = _counted(count, f"typical {unit}")
            if self._segments and self._segments < self._period_length:
                # A horizon shorter than one period gets only its share of the segments.
                segments = min(self._segments, self.layout.size)
                text += f" of {_counted(segments, 'segment')}"
        else:
            text = _counted(self._segmented.size, "chronological segment")
        if in_full:
            text += f" and {_counted(len(in_full), unit)} in full"
        return text + scheme


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def gathered(case: Case, reducers: Mapping[int, Reducer]) -> Reduction:
    """The case with these planning periods (from 0) reduced."""

    def stacked(tables: Mapping[int, pd.DataFrame]) -> pd.DataFrame:
        from_one = {period + 1: table for period, table in tables.items()}
        joined = pd.concat(from_one, names=["period", None])
        return joined.reset_index("period").reset_index(drop=True)

    systems = list(case.systems)
    paths, errors = {}, {}
    for period, reducer in reducers.items():
        systems[period], errors[period] = reducer.system, reducer.layout.errors()
        if reducer.path is not None:
            paths[period] = reducer.path
    return Reduction(
        with_systems(case, systems),
        "; ".join(dict.fromkeys(reducer.description for reducer in reducers.values())),
        stacked(errors),
        stacked(paths) if paths else None,
    )


def with_systems(case: Case, systems: Sequence[System]) -> Case:
    """The case with other systems."""
    with warned_already():
        return attrs.evolve(case, systems=systems)


def averaged(system: System, factor: int) -> System:
    """The system with every `factor` steps as one."""
    return rebuilt(
        system, chronological.averaged(SeriesTable(system, finest_grid(system), ()), factor)
    )


def check_names(case: Case, resolution: Resolution) -> None:
    """Refuses names that fit nothing in any planning period."""
    settings, faults = resolution.aggregation, []
    assets = (asset for system in case.systems for asset in system.assets.values())
    names = {name for asset in assets for name in names_of(asset)}
    faults += _unknown(settings.typical_assets, names, "asset")
    if patterns := _series_patterns(settings):
        series = {series.name for system in case.systems for series in series_of(system)}
        faults += _unknown(patterns, series, "series")
    if faults:
        raise InputError(faults)
    chosen = (typical_assets(system, settings.typical_assets) for system in case.systems)
    if resolution.scheme == "M2" and not any(chosen):
        raise InputError("M2 finds no plant to put on typical periods; name typical_assets.")


def _series_patterns(settings: Aggregation) -> list[str]:
    """Every name of a series in the settings, those inside tsam's objects included."""
    patterns = list(settings.weights)
    for kind in EXTREMES:
        patterns += getattr(settings, kind)
    for key in ("max_columns", "min_columns"):
        patterns += getattr(settings.representation, key, ())
    if reference := getattr(settings.representation, "reference_attribute", None):
        patterns.append(reference)
    return patterns


def _unknown(patterns: Iterable[str], known: Collection[str], what: str) -> list[Fault]:
    examples = f" There are {', '.join(sorted(known)[:8]) or 'none'}{', ...' * (len(known) > 8)}."
    return [
        Fault(f'no {what} is called "{pattern}".{did_you_mean(pattern, known) or examples}')
        for pattern in patterns
        if not any(matches(name, pattern) for name in known)
    ]
