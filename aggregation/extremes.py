"""The rare calendar periods that size a system."""

import numpy as np

from horae.aggregation.series import SeriesTable
from horae.aggregation.settings import EXTREMES, Aggregation


def extreme_periods(table: SeriesTable, settings: Aggregation, length: int) -> dict[int, list[int]]:
    """The calendar periods (from 1) that the settings call extreme, and in which columns."""
    firsts = np.arange(0, len(table.grid), length)
    found: dict[int, list[int]] = {}
    for kind in EXTREMES:
        for column in table.columns(getattr(settings, kind)):
            values = table.shapes[:, column] * (1 if kind.startswith("max") else -1)
            if kind.endswith("value"):
                scores = np.maximum.reduceat(values, firsts)
            else:
                # The sum of a partial last period cannot be compared with the others.
                scores = np.add.reduceat(values, firsts)[: max(len(values) // length, 1)]
            found.setdefault(int(scores.argmax()) + 1, []).append(column)
    return found


def critical_periods(table: SeriesTable, length: int) -> set[int]:
    """The calendar periods (from 1) with the highest step and sum of demand less availability.

    Firm capacity is sized by such coincidences, which no series shows on its own.
    """
    stress = np.zeros(len(table.grid))
    for sign, pattern in ((1, "*.demand"), (-1, "*.availability")):
        if columns := table.columns([pattern]):
            stress += sign * np.average(table.shapes[:, columns], 1, table.weights[columns])
    if not np.ptp(stress):
        return set()
    sums = np.add.reduceat(stress - stress.min(), np.arange(0, len(stress), length))
    return {int(stress.argmax()) // length + 1, int(sums.argmax()) + 1}
