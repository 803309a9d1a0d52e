"""What the loader and Macro's equations share: inputs that no field of ours can hold."""

import math

import numpy as np

from horae.components.constraint import Constraint
from horae.components.edges import Edge
from horae.components.parameters import number, parameter


class MacroAgeRule(Constraint):
    """All that has retired must cover the new capacity that has reached its lifetime."""

    lifetime = number(math.inf, "years", "Age at which new capacity is due.", above=0)
    retirement_period = number(0, "", "The last period whose new capacity is due.", at_least=0)
    min_retired_capacity = number(0, "unit", "Further capacity due in this period.", at_least=0)


class MacroOpeningLevels(Constraint):
    """Bounds on the level at which a long-duration store opens each calendar period.

    Of a series, the first step of the period's representative counts.
    """

    min = parameter(0, doc="Floor, as a share of capacity.", at_least=0)
    max = parameter(1, doc="Ceiling, as a share of capacity.", at_least=0, infinite=True)


def needs_two_splits(edge: Edge) -> bool:
    """Whether it matters that each end of a lossy link splits the flow in its own way.

    One pair of directions can take and deliver whatever two can, in no more capacity. Only the
    signed flow differs, and only a cost or a ramp on it can tell.
    """
    ramps = min(edge.ramp_up_fraction, edge.ramp_down_fraction) < math.inf
    watched = ramps or np.any(edge.variable_om_cost)
    return bool(not edge.unidirectional and np.any(edge.loss_fraction) and watched)
