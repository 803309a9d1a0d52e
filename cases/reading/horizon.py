"""The planning periods, from a case's settings."""

from typing import Any

from horae.cases.parsing.keys import Keys
from horae.cases.parsing.values import as_flag, as_number, as_positive, as_text, list_of
from horae.common.errors import InputError
from horae.timedata.horizon import Horizon

MAX_PERIODS = 200


def read_horizon(keys: Keys) -> Horizon:
    """From the periods' lengths or from their years. Raises `InputError` if a key is at fault."""
    where = keys.where
    faults_before = len(where.context.faults)
    lengths = keys.get("PeriodLengths", list_of(as_positive))
    start = keys.get("StartYear", as_number)
    years = keys.get("Years", list_of(as_number))
    # The horizon checks these itself.
    options: dict[str, Any] = {
        "discount_rate": keys.get("DiscountRate", list_of(as_number), 0.0),
        "convention": keys.get("CostConvention", as_text, "annuities"),
        "continuous": keys.get("ContinuousTime", as_flag, False),
    }
    faults = where.context.faults[faults_before:]
    if faults:
        raise InputError(faults)
    if len(years or lengths or ()) > MAX_PERIODS:
        where.fail(f"there are more planning periods than the limit of {MAX_PERIODS}.")
    if years is None:
        return Horizon.from_lengths(lengths or [1], start=1 if start is None else start, **options)
    if lengths is not None or start is not None:
        where.fail('give "Years" and "EndYear", or "PeriodLengths" and "StartYear"; not both.')
    return Horizon(years, end=keys.require("EndYear", as_number), **options)
