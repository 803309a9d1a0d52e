"""Numbers and units as text."""

import math


def number(value: float) -> str:
    """About four significant digits, with no exponent."""
    digits = 3 - math.floor(math.log10(abs(value))) if value and math.isfinite(value) else 0
    text = f"{value:,.{min(max(digits, 0), 6)}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def rate_unit(unit: str) -> str:
    """The unit of a flow whose amounts are in `unit`."""
    return unit[:-1] if unit.endswith("Wh") else f"{unit}/h"


def capacity_unit(kind: str, unit: str) -> str:
    """The unit of a component's capacity: an amount for a storage, and a rate for an edge."""
    return unit if kind == "storage" else rate_unit(unit)


def percent(share: float) -> str:
    """A share in per cent; rounding noise is not shown as a figure."""
    return "under 0.0001 %" if 0 < share < 1e-6 else f"{number(100 * share)} %"
