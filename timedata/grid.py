"""`TimeData`: the steps, subperiods and calendar that a commodity is modelled on."""

from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from itertools import pairwise
from os import PathLike
from typing import Unpack, overload

import attrs
import numpy as np
import pandas as pd

from horae.common.arrays import Floats, Ints, frozen_floats
from horae.common.errors import InputError
from horae.timedata.inputs import (
    Durations,
    Moment,
    Numbers,
    PeriodMapInput,
    PointOptions,
    Stamped,
    StampOptions,
    Stamps,
    SubperiodOptions,
)
from horae.timedata.period_map import PeriodMap, whole_numbers
from horae.timedata.stamps import HOUR, as_stamps, gaps_between, steps_of

MAX_STEPS = 5_000_000
# Two instants closer than this many hours (3.6 ms) are the same instant.
INSTANT = 1e-6


def _positive(values: Durations, what: str) -> Floats:
    try:
        # Text and time spans would convert without complaint, the latter to anything but hours.
        if np.asarray(values).dtype.kind in "mMSU":
            raise TypeError
        array = frozen_floats(values)
    except (TypeError, ValueError):
        raise InputError(f"{what} must be numbers.") from None
    if array.ndim != 1:
        raise InputError(f"{what} must be a flat list of numbers.")
    _check_count(len(array))
    good = np.isfinite(array) & (array > 0)
    if not good.all():
        at = int(np.argmin(good))
        raise InputError(f"{what} must be above 0 and finite; number {at + 1} is {array[at]:g}.")
    return array


def _check_count(steps: float) -> None:
    if not 1 <= steps <= MAX_STEPS:
        raise InputError(f"a time grid takes 1 to {MAX_STEPS:,} steps, not {steps:,.0f}.")


def _durations(values: Durations) -> Floats:
    are_time_spans = getattr(getattr(values, "dtype", None), "kind", "") == "m"
    if are_time_spans:
        values = np.asarray(values) / np.timedelta64(1, "h")
    return _positive(values, "step lengths")


def _optional_durations(values: Durations | None) -> Floats | None:
    return None if values is None else _durations(values)


def _weights(values: Numbers | None) -> Floats | None:
    return None if values is None else _positive(values, "weights")


def _period_map(value: PeriodMapInput | None) -> PeriodMap | None:
    if value is None or isinstance(value, PeriodMap):
        return value
    if isinstance(value, str | PathLike):
        raise InputError(f"period_map takes a table, not the path {value}; read the file first.")
    if isinstance(value, pd.DataFrame | dict):
        return PeriodMap.from_table(value)
    return PeriodMap.from_clusters(whole_numbers(value))


def _step_counts(value: Iterable[int] | None) -> tuple[int, ...] | None:
    return None if value is None else whole_numbers(value, "subperiod_steps")


def _start(value: Moment | None) -> pd.Timestamp | float | None:
    if value is None or isinstance(value, pd.Timestamp):
        return value
    if isinstance(value, int | float | np.number):
        return float(value)
    return as_stamps([value])[0]


@attrs.frozen(eq=False, repr=False, slots=False)
class TimeData:
    """A time grid. Steps count from 0.

    Args:
        durations: Hours of each modelled step.
        subperiod_steps: Steps in each subperiod. Left out, all steps form one subperiod.
        period_map: The subperiod of each calendar period: a `PeriodMap`, Macro's table or a
            list of cluster numbers. Left out, each subperiod stands for itself.
        total_hours: Hours that the weighted steps must add up to.
        weights: Repeats of each subperiod, in place of counting them in the map.
        cyclic: Whether a subperiod's first step follows its last, for ramps and commitment.
        start: When the calendar begins: a time stamp, or a number of hours.
        stamped: Whether results are stamped at the "start" or the "end" of their steps.
        calendar_durations: Hours of each step of the full series that results return on.
        period_index: The planning period, from 1.
    """

    durations: Floats = attrs.field(converter=_durations)
    subperiod_steps: tuple[int, ...] | None = attrs.field(
        default=None, converter=_step_counts, kw_only=True
    )
    period_map: PeriodMap | None = attrs.field(default=None, converter=_period_map, kw_only=True)
    total_hours: float | None = attrs.field(default=None, kw_only=True)
    weights: Floats | None = attrs.field(default=None, converter=_weights, kw_only=True)
    cyclic: bool = attrs.field(default=True, kw_only=True)
    start: pd.Timestamp | float | None = attrs.field(default=None, converter=_start, kw_only=True)
    stamped: Stamped = attrs.field(default="start", kw_only=True)
    calendar_durations: Floats | None = attrs.field(
        default=None, converter=_optional_durations, kw_only=True
    )
    period_index: int = attrs.field(default=1, kw_only=True)

    def __attrs_post_init__(self) -> None:
        if self.stamped not in ("start", "end"):
            raise InputError(f'stamped is {self.stamped!r}; it takes "start" or "end".')
        if not isinstance(self.cyclic, bool | np.bool_):
            raise InputError(f"cyclic is {self.cyclic!r}; it takes true or false.")
        count = len(self.offsets) - 1
        if self.offsets[-1] != len(self) or (np.diff(self.offsets) < 1).any():
            raise InputError(f"subperiod_steps must be positive and add up to {len(self)} steps.")
        if len(self.map.labels) != count:
            named = len(self.map.labels)
            raise InputError(f"the period map names {named} subperiods, but there are {count}.")
        if self.weights is not None and len(self.weights) != count:
            raise InputError(f"{len(self.weights)} weights were given for {count} subperiods.")
        if self.total_hours is not None:
            _positive([self.total_hours], "total_hours")
        _check_count(np.diff(self.offsets)[list(self.map.positions)].sum())

    @classmethod
    def uniform(
        cls,
        hours: float,
        *,
        step: float = 1.0,
        subperiods: int = 1,
        **options: Unpack[SubperiodOptions],
    ) -> "TimeData":
        """As many `subperiods`, each `hours` long, in equal steps of `step` hours."""
        _positive([hours, step, subperiods], "hours, step and subperiods")
        (subperiods,) = whole_numbers([subperiods], "subperiods")
        _check_count(hours / step * subperiods)
        count = round(hours / step)
        if abs(count * step - hours) > INSTANT:
            fits = [str(h) for h in range(1, int(min(hours, 168)) + 1) if hours % h == 0]
            advice = f"Use {', '.join(fits)} h, or list" if fits else "List"
            raise InputError(
                f"{step:g} h steps do not divide a {hours:g} h period. {advice} the step lengths."
            )
        durations = np.full(count * subperiods, float(step))
        return cls(durations, subperiod_steps=[count] * subperiods, **options)

    @classmethod
    def from_subperiods(
        cls, durations: Iterable[Durations], **options: Unpack[SubperiodOptions]
    ) -> "TimeData":
        """From one list of step lengths for each subperiod."""
        subperiods = [_durations(lengths) for lengths in durations]
        _check_count(len(subperiods))
        return cls(np.concatenate(subperiods), subperiod_steps=map(len, subperiods), **options)

    @classmethod
    def from_points(cls, points: Numbers | Stamps, **options: Unpack[PointOptions]) -> "TimeData":
        """N steps between N + 1 points: hours, or time stamps."""
        if np.asarray(points).ndim != 1 or len(points) < 2:
            raise InputError("a time grid needs a flat list of two or more points.")
        if pd.api.types.is_numeric_dtype(pd.Index(points)):
            hours = np.asarray(points, dtype=float)
            return cls(np.diff(hours), start=hours[0], **options)
        stamps = as_stamps(points)
        return cls(gaps_between(stamps), start=stamps[0], **options)

    @classmethod
    def from_stamps(
        cls, stamps: Stamps, *, stamped: Stamped = "start", **options: Unpack[StampOptions]
    ) -> "TimeData":
        """N steps from N stamps. The step that they leave open is as long as its neighbour."""
        start, durations = steps_of(stamps, stamped)
        return cls(durations, start=start, stamped=stamped, **options)

    def coarsened(self, step: float) -> "TimeData":
        """The same subperiods and calendar in steps of `step` hours; a last step may be short."""
        _positive([step], "step")
        _check_count(self.durations.sum() / step + 1)
        subperiods = [
            np.diff(np.r_[np.arange(0, hours - INSTANT, step), hours])
            for hours in self.subperiod_hours
        ]
        return attrs.evolve(
            self, durations=np.concatenate(subperiods), subperiod_steps=map(len, subperiods)
        )

    def __len__(self) -> int:
        return len(self.durations)

    @cached_property
    def map(self) -> PeriodMap:
        """The period map, which is the identity if none was given."""
        return self.period_map or PeriodMap.identity(len(self.offsets) - 1)

    @cached_property
    def offsets(self) -> Ints:
        """The first step of each subperiod, then the number of steps."""
        return np.cumsum([0, *(self.subperiod_steps or [len(self)])])

    @cached_property
    def step_subperiods(self) -> Ints:
        """For each step, the position of its subperiod."""
        return np.repeat(np.arange(len(self.offsets) - 1), np.diff(self.offsets))

    @cached_property
    def subperiod_hours(self) -> Floats:
        """The length of each subperiod."""
        return np.add.reduceat(self.durations, self.offsets[:-1])

    @cached_property
    def repeats(self) -> Floats:
        """The weight of each subperiod, by position."""
        counts = np.bincount(self.map.positions) if self.weights is None else self.weights
        # Scaled so that the weighted subperiods add up to `total_hours`.
        scale = self.total_hours / (counts @ self.subperiod_hours) if self.total_hours else 1.0
        return frozen_floats(counts * scale)

    @cached_property
    def step_weights(self) -> Floats:
        """How often each step occurs in a year."""
        return frozen_floats(self.repeats[self.step_subperiods])

    @cached_property
    def yearly_hours(self) -> Floats:
        """Hours of the year that each step stands for: duration times weight."""
        return frozen_floats(self.durations * self.step_weights)

    @cached_property
    def calendar_steps(self) -> Ints:
        """The modelled steps in the order in which the calendar runs through them."""
        bounds = self.offsets
        return np.concatenate([np.arange(bounds[k], bounds[k + 1]) for k in self.map.positions])

    @cached_property
    def index(self) -> pd.Index:
        """Labels of the modelled steps: their stamps where the calendar has them, else numbers."""
        if self.start is None or not self.map.is_identity:
            return pd.RangeIndex(len(self), name="step")
        hours = np.r_[0.0, np.cumsum(self.durations)]
        hours = hours[1:] if self.stamped == "end" else hours[:-1]
        if isinstance(self.start, float):
            numbers: pd.Index = pd.Index(self.start + hours, name="time")
            return numbers
        microseconds = np.rint(hours * (HOUR / pd.Timedelta(microseconds=1))).astype(np.int64)
        return pd.DatetimeIndex(self.start + pd.to_timedelta(microseconds, unit="us"), name="time")

    @property
    def time_interval(self) -> range:
        """All modelled steps."""
        return range(len(self))

    @property
    def hours_per_timestep(self) -> float | Floats:
        """The step length: one number on an even grid, else one for each step."""
        even = np.ptp(self.durations) < INSTANT
        return float(self.durations[0]) if even else self.durations

    @property
    def subperiods(self) -> list[range]:
        """The steps of each subperiod."""
        return [range(first, end) for first, end in pairwise(self.offsets.tolist())]

    @property
    def subperiod_indices(self) -> list[int]:
        """The label of each subperiod."""
        return list(self.map.labels)

    @property
    def subperiod_weights(self) -> dict[int, float]:
        """The weight of each subperiod, by label."""
        return dict(zip(self.map.labels, self.repeats.tolist(), strict=True))

    @property
    def subperiod_map(self) -> dict[int, int]:
        """For each calendar period, from 1, the label of the subperiod that stands for it."""
        return {n: self.map.labels[k] for n, k in enumerate(self.map.positions, start=1)}

    def subperiod_weight(self, label: int) -> float:
        """The weight of the subperiod with this label."""
        return float(self.repeats[self._position(label)])

    def get_subperiod(self, label: int) -> range:
        """The steps of the subperiod with this label."""
        return self.subperiods[self._position(label)]

    def current_subperiod(self, step: int) -> int:
        """The label of the subperiod that holds this step."""
        return self.map.labels[int(self.step_subperiods[self._checked(step)])]

    @overload
    def timestepbefore(self, step: int, lag: int = 1) -> int: ...
    @overload
    def timestepbefore(self, step: Ints | Sequence[int], lag: int = 1) -> Ints: ...
    def timestepbefore(self, step: int | Ints | Sequence[int], lag: int = 1) -> int | Ints:
        """The step `lag` steps earlier, wrapping inside its own subperiod."""
        steps = self._checked(step)
        subperiod = self.step_subperiods[steps]
        first = self.offsets[subperiod]
        earlier = first + (steps - first - lag) % (self.offsets[subperiod + 1] - first)
        return earlier if steps.ndim else int(earlier)

    def describe_step(self, step: int) -> str:
        """A step as messages name it: counted from 1, with its stamp or its subperiod."""
        text = f"step {step + 1}"
        if isinstance(self.index, pd.DatetimeIndex):
            return f"{text} ({self.index[step]:%Y-%m-%d %H:%M})"
        if len(self.offsets) == 2:
            return text
        hour = self.durations[self.offsets[self.step_subperiods[step]] : step].sum()
        return f"{text} (hour {hour:g} of subperiod {self.current_subperiod(step)})"

    def _position(self, label: int) -> int:
        if label not in self.map.labels:
            raise InputError(f"no subperiod is labelled {label}; there are {self.map.labels}.")
        return self.map.labels.index(label)

    def _checked(self, step: int | Ints | Sequence[int]) -> Ints:
        steps = np.asarray(step)
        if steps.dtype.kind not in "iu" or ((steps < 0) | (steps >= len(self))).any():
            raise InputError(f"steps are whole numbers from 0 to {len(self) - 1}, not {step}.")
        return steps

    @cached_property
    def _identity(self) -> tuple[Hashable, ...]:
        calendar = self.calendar_durations
        return (
            self.durations.round(9).tobytes(),
            self.offsets.tobytes(),
            self.map,
            self.repeats.round(9).tobytes(),
            None if calendar is None else calendar.round(9).tobytes(),
            (self.cyclic, self.start, self.stamped, self.period_index),
        )

    @cached_property
    def _hash(self) -> int:
        # Numbers only: the hash of bytes differs between processes, and this one is pickled.
        return hash((len(self), len(self.offsets), self.period_index))

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, TimeData) and self._identity == other._identity)

    def __hash__(self) -> int:
        return self._hash

    def __repr__(self) -> str:
        shortest, longest = self.durations.min(), self.durations.max()
        length = f"{shortest:g}" if longest - shortest < INSTANT else f"{shortest:g} to {longest:g}"
        parts = [f"{len(self)} steps of {length} h"]
        if len(self.map.positions) > 1:
            parts.append(f"{len(self.map.labels)} subperiods for {len(self.map.positions)} periods")
        parts.append(f"standing for {self.yearly_hours.sum():g} h")
        if self.start is not None:
            parts.append(f"from {self.start}")
        return f"<TimeData: {', '.join(parts)}>"
