"""Chooses the days that stand for a year in the sketch, from the numbers in a program."""

import numpy as np
from scipy.cluster import hierarchy

from horae.common.arrays import Bools, Floats, Ints

MINUTES_A_DAY = 1440


def varying_series(day: Ints, slot: Ints, values: Floats, days: int) -> Floats:
    """Days by series by step, for the series that differ between days, each scaled to [0, 1].

    A value's `slot` is its series' number times `MINUTES_A_DAY`, plus its minute of the day.
    """
    usable: Bools = (day >= 0) & (day < days) & np.isfinite(values)
    series, minute = np.divmod(slot[usable], MINUTES_A_DAY)
    day, values = day[usable], values[usable]
    if not len(values):
        return np.zeros((days, 0, 1))
    starts = np.flatnonzero(np.r_[True, np.diff(series) != 0])
    least, most = np.minimum.reduceat(values, starts), np.maximum.reduceat(values, starts)
    owner = np.repeat(np.arange(len(starts)), np.diff(np.r_[starts, len(series)]))
    varies = most - least > 1e-6 * np.maximum(np.abs(most), np.abs(least))
    at = varies[owner]
    minutes, step = np.unique(minute[at], return_inverse=True)
    table = np.zeros((days, int(varies.sum()), max(len(minutes), 1)))
    owner = owner[at]
    scaled = (values[at] - least[owner]) / (most - least)[owner]
    table[day[at], np.cumsum(varies)[owner] - 1, step] = scaled
    return table


def representatives(tables: list[Floats], weights: Floats, count: int) -> Ints:
    """For each day, the day that stands for it. The most stressed days stand for themselves.

    `tables` are those of `varying_series`; the first holds demands and the second supplies.
    """
    days = len(weights)
    features = np.hstack([table.reshape(days, -1) for table in tables])
    if days <= count:
        return np.arange(days)
    cluster = np.zeros(days, dtype=int)
    if features.size:
        cluster = hierarchy.fcluster(hierarchy.ward(features), count, "maxclust")
    demand, supply = (table.sum(axis=1) / max(table.shape[1], 1) for table in tables[:2])
    residual = demand - supply
    stresses = (demand.max(axis=1), residual.max(axis=1), residual.mean(axis=1))
    for extreme, stress in enumerate(stresses):
        cluster[stress.argmax()] = -1 - extreme
    means = np.hstack([table.mean(axis=2) for table in tables])
    shares, chosen = weights / weights.sum(), np.arange(days)
    clusters = [np.flatnonzero(cluster == label) for label in np.unique(cluster)]
    # Among a cluster's more central days, the one that best keeps each series' yearly mean:
    # a year that is a little too sunny would tilt the whole plan. Three passes, since each
    # choice depends on the others.
    for members in clusters * 3:
        centre = np.average(features[members], axis=0, weights=weights[members])
        by_distance = members[np.square(features[members] - centre).sum(axis=1).argsort()]
        candidates = by_distance[: max(len(members) // 3, 1)]
        change = (
            shares[members].sum() * means[candidates] - shares[members] @ means[chosen[members]]
        )
        error = shares @ (means[chosen] - means) + change
        chosen[members] = candidates[np.square(error).sum(axis=1).argmin()]
    return chosen
