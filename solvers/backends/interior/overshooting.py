"""Steps that go past the first few bounds in their way.

Among a million pairs, those of a few scarce hours end most steps early. So the step goes on, and
they stay behind. That breaks their equations a little, which the next iterations mend.
"""

import numpy as np

from horae.common.arrays import Floats
from horae.solvers.backends.interior.compiled import Places, kernel
from horae.solvers.backends.interior.team import Team

# The share of all values that may overshoot, and the multiples of the safe step that are tried.
_FEW = 0.01
_MULTIPLES = np.geomspace(1.0, 6.0, 16)
# A value overshoots if a step would leave it less than this share. It keeps that share instead.
_TOO_LITTLE, _KEPT = 0.1, 0.3


def longer_step(team: Team, value: Floats, direction: Floats, safe: float) -> float:
    """The longest step in which few values overshoot; at least the safe one, and at most 1."""
    steps = np.minimum(safe * _MULTIPLES, 1.0)

    def count(values: Floats, directions: Floats) -> Places:
        counts = np.zeros(len(steps), np.int64)
        _count(values, directions, steps, counts)
        return counts

    counts = np.sum(team.split(count, value, direction), axis=0)
    return float(steps[counts <= int(_FEW * len(value))].max(initial=safe))


@kernel
def advance(value: Floats, direction: Floats, step: float) -> None:
    """value += step * direction, but for those that overshoot."""
    for j in range(len(value)):
        moved = value[j] + step * direction[j]
        value[j] = _KEPT * value[j] if moved < _TOO_LITTLE * value[j] else moved


@kernel
def _count(value: Floats, direction: Floats, steps: Floats, counts: Places) -> None:
    """For each of these ascending steps, how many values overshoot."""
    for j in range(len(value)):
        most_loss = (1 - _TOO_LITTLE) * value[j]
        if most_loss + steps[-1] * direction[j] < 0:
            for k in range(len(steps)):
                counts[k] += most_loss + steps[k] * direction[j] < 0
