"""Measures of scarcity, by which the representation "joint" tells steps apart beside their values.

Averaging costs most where supply is scarce or demand is near its peak, since prices are high and
uneven there. These measures stretch both ends, so that such steps are averaged with few others.
"""

import numpy as np

from horae.aggregation.series import SeriesTable
from horae.common.arrays import Floats

# Keeps the logarithm of a step without any sun or wind, or of the very peak, finite.
_FLOOR = 0.1


def scarcity(table: SeriesTable) -> Floats:
    """For each step, up to two weighted columns: how much is available, and how near the peak."""
    measures: list[Floats] = [np.zeros((len(table.grid), 0))]
    if columns := table.columns(["*.availability"]):
        shapes, weights = table.shapes[:, columns], table.weights[columns]
        available = np.average(shapes / shapes.mean(axis=0), axis=1, weights=weights)
        measures.append(_stretched(available, weights))
    if columns := table.columns(["*.demand"]):
        weights = table.weights[columns]
        demand = np.average(table.shapes[:, columns], axis=1, weights=weights)
        measures.append(_stretched(1 - demand / demand.max(), weights))
    return np.column_stack(measures)


def _stretched(margin: Floats, weights: Floats) -> Floats:
    """The margin on a logarithmic scale, counting as much as the series that it is made of."""
    stretched = np.log(margin + _FLOOR)
    span = np.ptp(stretched)
    # Series that add up to a constant leave nothing but rounding.
    if span < 1e-9:
        return np.zeros((len(margin), 0))
    return np.asarray((stretched - stretched.min()) / span * np.linalg.norm(weights))
