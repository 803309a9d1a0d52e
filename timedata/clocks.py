"""Puts stamps that are written on a local clock into their time zone."""

from collections.abc import Sequence
from datetime import tzinfo

import numpy as np
import pandas as pd

from horae.common.errors import InputError
from horae.common.zones import SUMMER_TIMES

Zone = str | tzinfo


def checked_zone(name: str) -> str:
    """The name, if it is that of a time zone."""
    try:
        pd.Timestamp(2000, 1, 1).tz_localize(name)
    except (KeyError, ValueError, OSError, IndexError, TypeError):
        raise InputError(f'is "{name}", which is no time zone, as "Europe/Berlin" is.') from None
    return name


def localised(
    stamps: pd.DatetimeIndex, zone: Zone | None, labels: Sequence[str] = ()
) -> pd.DatetimeIndex:
    """Stamps in a zone. Those without an offset are its clock time.

    Of an hour that the clock repeats, `labels` such as "CEST" tell the two apart, or else order.
    """
    if zone is None:
        return stamps
    if stamps.tz is not None:
        return stamps.tz_convert(zone)
    try:
        if not SUMMER_TIMES.isdisjoint(labels):
            return stamps.tz_localize(zone, ambiguous=np.isin(labels, list(SUMMER_TIMES)))
        return stamps.tz_localize(zone, ambiguous="infer")
    except Exception as error:  # The type differs between versions of pandas.
        raise InputError(
            f"does not follow the clock of {zone}: {_first_change(stamps, zone)}"
        ) from error


def _first_change(stamps: pd.DatetimeIndex, zone: Zone) -> str:
    lost = skipped(stamps, zone)
    if len(lost):
        return f"that clock skips {stamps[lost[0]]}."
    twice = stamps[stamps.tz_localize(zone, ambiguous="NaT").isna()]
    return f"that clock shows {twice[0]} twice."


def either_way(stamps: pd.DatetimeIndex, zone: Zone, *, summer: bool) -> pd.DatetimeIndex:
    """Clock times in a zone, with a repeated one in summer time or not, and none refused."""
    flags = np.full(len(stamps), summer)
    return stamps.tz_localize(zone, ambiguous=flags, nonexistent="shift_forward")


def skipped(stamps: pd.DatetimeIndex, zone: Zone) -> list[int]:
    """The positions of the stamps that the zone's clock never shows."""
    flags = np.full(len(stamps), True)
    lost = stamps.tz_localize(zone, ambiguous=flags, nonexistent="NaT").isna()
    return [int(position) for position in np.flatnonzero(lost)]


def is_even(stamps: pd.DatetimeIndex) -> bool:
    """Whether the stamps are equally far apart."""
    return (stamps[1:] - stamps[:-1]).nunique() <= 1
