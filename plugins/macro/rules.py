"""Inputs of Macro's that no field of ours can hold. The loader attaches them."""

import math

from horae.components.constraint import Constraint
from horae.components.parameters import number


class MacroAgeRule(Constraint):
    """All that has retired must cover the new capacity that has reached its lifetime."""

    lifetime = number(math.inf, "years", "Age at which new capacity is due.", above=0)
    retirement_period = number(0, "", "The last period whose new capacity is due.", at_least=0)
    min_retired_capacity = number(0, "unit", "Further capacity due in this period.", at_least=0)


class MacroOpeningLevels(Constraint):
    """Bounds on the level at which a long-duration store opens each calendar period."""

    min = number(0, "", "Floor, as a share of capacity.", at_least=0)
    max = number(1, "", "Ceiling, as a share of capacity.", at_least=0, infinite=True)
