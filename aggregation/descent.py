"""Typical periods against segments, by the steepest descent of Hoffmann et al. (2022)."""

import math
from functools import cache

import pandas as pd

from horae.aggregation.typical import TypicalPeriods
from horae.common.errors import InputError

# A number of typical periods, and of segments in each.
Size = tuple[int, int]
PATH_COLUMNS = ["typical_periods", "segments", "steps", "rmse"]


def _next_count(count: int, most: int) -> int:
    """The next of 1, 2, 3, 4, 6, 8, 11, 16, ...; `most` where that is nearly as close."""
    ladder = (round(2 ** (power / 2)) for power in range(128))
    larger = next(rung for rung in ladder if rung > count)
    return most if larger > 0.9 * most else larger


def descend(periods: TypicalPeriods, budget: int) -> pd.DataFrame:
    """The path from one step towards `budget`, which its last row fills as far as it can."""
    most_periods, most_segments = max(len(periods.clustered), 1), periods.length

    @cache
    def measure(size: Size) -> tuple[int, float]:
        """The steps in all, and the error."""
        layout = periods.layout(*size)
        return layout.size, layout.rmse

    def slope(size: Size) -> float:
        """The change in error for each step that is added to the end of the path."""
        (steps, error), (steps_now, error_now) = measure(size), measure(path[-1])
        return (error - error_now) / max(steps - steps_now, 1)

    def filled(segments: int) -> Size | None:
        """The most typical periods of this many segments that fit into the budget, if any do."""
        count = min(budget // segments, most_periods)
        while count >= 1:
            excess = measure((count, segments))[0] - budget
            if excess <= 0:
                return count, segments
            count -= math.ceil(excess / segments)
        return None

    path = [(1, 1)]
    least, _ = measure(path[0])
    if least > budget:
        raise InputError(
            f"steps is {budget}, but the extreme, kept and partial periods bring it to {least}."
        )
    while path[-1] != (most_periods, most_segments):
        count, segments = path[-1]
        more_segments = _next_count(segments, most_segments)
        moves = {(_next_count(count, most_periods), segments), (count, more_segments)} - {path[-1]}
        steepest = min(sorted(moves), key=slope)
        if measure(steepest)[0] > budget:
            # The next move is too large, so end on the best size that the budget still allows.
            widest = min(max(budget // most_periods, segments), most_segments)
            ends = filter(None, map(filled, sorted({segments, more_segments, widest})))
            last = min((path[-1], *ends), key=lambda size: measure(size)[1])
            if last != path[-1]:
                path.append(last)
            break
        path.append(steepest)
    return pd.DataFrame([(*size, *measure(size)) for size in path], columns=PATH_COLUMNS)
