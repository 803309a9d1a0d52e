"""Keeps each store's reach in time when its system moves to typical periods."""

import numpy as np

from horae.aggregation.even_grid import INSTEAD
from horae.aggregation.settings import Aggregation
from horae.common.arrays import Floats
from horae.common.errors import InputError
from horae.components.parameters import changed
from horae.components.storages import Storage
from horae.timedata.grid import INSTANT, TimeData
from horae.timedata.resampling import boundaries


def on_typical_periods(
    store: Storage, original: TimeData, settings: Aggregation, *, exact_rows: bool
) -> Storage:
    """The store linked across the calendar, and closing wherever it closed on `original`.

    `exact_rows` is for Macro's equations, which hand a store with a cycle over to the exact ones.
    """
    if not (settings.link_stores or store.long_duration):
        return store
    lengths = _cycle_lengths(store, original)
    cycle, period = float(lengths[0]), settings.period_hours
    if len(lengths) == 1:
        closes = store.cycle_hours or (exact_rows and store.initial_level is None)
        return changed(store, long_duration=True, cycle_hours=cycle if closes else None)
    if np.ptp(lengths[:-1]) > INSTANT or lengths[-1] > cycle + INSTANT:
        raise InputError(f'"{store.id}" closes after unequal times. {INSTEAD}')
    if abs(cycle - round(cycle / period) * period) > INSTANT:
        raise InputError(
            f'"{store.id}" returns to its level every {cycle:g} h, which typical periods of '
            f"{period:g} h cannot keep. Choose period_hours that divide {cycle:g}."
        )
    if abs(cycle - period) < INSTANT and not store.long_duration:
        return store
    return changed(store, long_duration=True, cycle_hours=cycle)


def _cycle_lengths(store: Storage, time: TimeData) -> Floats:
    """The hours from each of the store's closings to the next."""
    if not store.long_duration:
        return time.subperiod_hours
    # Subperiods that start in the same cycle are added up.
    starts = boundaries(time.subperiod_hours)[:-1]
    cycle = (starts + INSTANT) // (store.cycle_hours or np.inf)
    return np.add.reduceat(time.subperiod_hours, np.flatnonzero(np.r_[True, np.diff(cycle) > 0]))
