"""Typical periods against segments, by the steepest descent of Hoffmann et al. (2022)."""

from functools import cache

import pandas as pd

from horae.aggregation.typical import TypicalPeriods
from horae.common.errors import InputError

Shape = tuple[int, int]
PATH_COLUMNS = ["typical_periods", "segments", "steps", "rmse"]


def _next_count(count: int, most: int) -> int:
    """The next of 1, 2, 3, 4, 6, 8, 11, 16, ...; `most` where that is nearly as close."""
    larger = next(n for power in range(128) if (n := round(2 ** (power / 2))) > count)
    return most if larger > 0.9 * most else larger


def descend(periods: TypicalPeriods, budget: int) -> pd.DataFrame:
    """The path from one step towards `budget`, which its last row fills as far as it can."""
    most_periods, most_segments = max(len(periods.clustered), 1), periods.length

    @cache
    def measure(shape: Shape) -> tuple[int, float]:
        layout = periods.layout(*shape)
        return layout.size, layout.rmse

    def slope(shape: Shape) -> float:
        (steps, error), (steps_now, error_now) = measure(shape), measure(path[-1])
        return (error - error_now) / max(steps - steps_now, 1)

    def filled(segments: int) -> Shape | None:
        count = min(budget // segments, most_periods)
        while count >= 1 and (excess := measure((count, segments))[0] - budget) > 0:
            count -= -(-excess // segments)
        return (count, segments) if count >= 1 else None

    path = [(1, 1)]
    if (least := measure(path[0])[0]) > budget:
        raise InputError(
            f"steps is {budget}, but the extreme, kept and partial periods bring it to {least}."
        )
    while path[-1] != (most_periods, most_segments):
        count, segments = path[-1]
        more_segments = _next_count(segments, most_segments)
        moves = {(_next_count(count, most_periods), segments), (count, more_segments)} - {path[-1]}
        steepest = min(sorted(moves), key=slope)
        if measure(steepest)[0] > budget:
            widest = min(max(budget // most_periods, segments), most_segments)
            ends = filter(None, map(filled, sorted({segments, more_segments, widest})))
            last = min((path[-1], *ends), key=lambda shape: measure(shape)[1])
            path += [last] if last != path[-1] else []
            break
        path.append(steepest)
    return pd.DataFrame([(*shape, *measure(shape)) for shape in path], columns=PATH_COLUMNS)
