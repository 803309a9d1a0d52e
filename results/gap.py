"""The gap between a lower and an upper bound."""

import math

# A cost below this share of the problem's scale of money cannot be told from 0.
_ZERO = 1e-7


def gap_denominator(lower: float, upper: float, money: float) -> float:
    """The bound that is smaller in size, which is never the kinder choice; 0 if they straddle 0.

    If both bounds are as good as 0, it is `money`, the problem's scale of money.
    """
    if max(abs(lower), abs(upper)) <= _ZERO * money:
        return money
    return min(abs(lower), abs(upper)) if (lower > 0) == (upper > 0) else 0.0


def relative_gap(lower: float, upper: float, money: float = 0.0) -> float:
    """The distance between the bounds over `gap_denominator`. Bounds that cross are apart too."""
    if lower == upper and math.isfinite(upper):
        return 0.0
    size = gap_denominator(lower, upper, money)
    return abs(upper - lower) / size if 0 < size < math.inf else math.inf
