"""The author's system on the grids that the kit tries."""

from collections.abc import Iterator

import attrs
import numpy as np

from horae.components.system import System, Times
from horae.components.walk import rewritten
from horae.timedata.grid import TimeData
from horae.timedata.profile import Profile
from horae.timedata.resampling import boundaries

_STEPS, _SUBPERIODS = 24, 2
_EVEN = [[1.0] * _STEPS] * _SUBPERIODS
_IN_TURN = [0, 1, 0, 1]

PLAIN = TimeData.uniform(_STEPS * _SUBPERIODS)
HOURLY = TimeData.from_subperiods(_EVEN, period_map=_IN_TURN)
# These differ from HOURLY in their weights alone or their step lengths alone, so that a
# coefficient on one can be compared with the same coefficient on another.
TYPICAL = TimeData.from_subperiods(_EVEN, period_map=[0, 1, 1, 0, 1, 0, 1])
SHORT, LONG = (
    TimeData.from_subperiods(np.resize(lengths, (_SUBPERIODS, _STEPS)), period_map=_IN_TURN)
    for lengths in ([0.25, 0.5, 0.125, 0.375, 0.5, 0.25], [3, 5, 2, 4, 1.5, 2.5])
)
COARSE = HOURLY.coarsened(2)


def typical_year(system: System) -> TimeData:
    """Typical days that stand for as many hours as the system's own, so yearly limits still fit."""
    hours = next(iter(system.time.values())).yearly_hours.sum()
    return attrs.evolve(TYPICAL, total_hours=float(hours))


def per_commodity(system: System) -> Iterator[tuple[str, dict[str, TimeData]]]:
    """Each commodity in turn on 3 h steps, which do not nest in the others' 2 h."""
    for name in system.time:
        yield name, dict.fromkeys(system.time, COARSE) | {name: HOURLY.coarsened(3)}


def moved(system: System, time: Times) -> System:
    """The system on other grids. Its series are read hour by hour, repeated or cut to fit."""
    same_steps = isinstance(time, TimeData) and len(time) == len(HOURLY)

    def rewrite(value: object, _: str, old: TimeData | None) -> object:
        if not isinstance(value, np.ndarray) or old is None:
            return value
        # Each hour takes the value that the old series, repeated, has at its middle.
        instants = boundaries(old.durations)
        middles = (np.arange(len(HOURLY)) + 0.5) % instants[-1]
        values = value[np.searchsorted(instants, middles, side="right") - 1]
        return values if same_steps else Profile(values)

    return System(
        time,
        [rewritten(node, rewrite) for node in system.nodes.values()],
        [rewritten(asset, rewrite).replace(time=None) for asset in system.assets.values()],
        constraints=system.constraints,
    )
