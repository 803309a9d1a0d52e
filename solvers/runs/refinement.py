"""Improves a reduced model by what the validation of its plan has shown."""

from collections.abc import Mapping
from itertools import zip_longest

import numpy as np

from horae.aggregation.reduction import Reducer
from horae.common.arrays import Floats, Ints
from horae.solvers.runs.excess import excess_costs
from horae.solvers.runs.job import Solved
from horae.solvers.runs.validation import Validation

# The share of the excess cost that the periods of one round are to account for.
_MOST = 0.5
# So many periods may always be added in one round.
_FEW = 3
# Beyond this share of the full series, a larger round would take about as long as all of it.
_LARGE = 0.25
# A period with less than this share of the largest excess shows a solver's rounding.
_ROUNDING = 1e-6
# A planning period from 0, and one of its calendar periods from 1.
_Place = tuple[int, int]


class Refiner:
    """Has the reducers keep more calendar periods, round by round."""

    def __init__(self, reducers: Mapping[int, Reducer], period_hours: float) -> None:
        self._reducers, self._period_hours = reducers, period_hours
        self._added = 0

    def learn(self, reduced: Solved, validation: Validation) -> None:
        """Keeps the periods that are to blame for a plan that missed, or else all."""
        reducers, unkept = self._reducers.values(), self._worst_followed()
        size = sum(reducer.size_in_periods for reducer in reducers)
        is_large = size > _LARGE * sum(reducer.period_count for reducer in reducers)
        if not unkept or (is_large and self._added >= _FEW):
            self.give_up_reducing()
            return
        blame = self._blame(reduced, validation)
        blamed = sorted(filter(blame.__contains__, unkept), key=lambda place: -blame[place])
        so_far = np.cumsum([0, *(blame[place] for place in blamed)])
        needed = int(np.searchsorted(so_far, _MOST * so_far[-1]))
        # An error that is spread over many periods is mended with fewer steps by finer ones.
        most = max(round(size), _FEW)
        # Doubling what was added reaches the full series in a few rounds, if it comes to that.
        count = max(min(needed, most), self._added, 1)
        chosen = list(dict.fromkeys([*blamed, *unkept]))[:count]
        self._added += len(chosen)
        for period, reducer in self._reducers.items():
            numbers = [number for own, number in chosen if own == period]
            if numbers or needed > most:
                reducer.keep(numbers, finer=needed > most)

    def give_up_reducing(self) -> None:
        """Makes the next round one on the full series."""
        for reducer in self._reducers.values():
            reducer.keep_all()

    def _worst_followed(self) -> list[_Place]:
        """All that is not kept: the worst of each planning period, then the second worst, ..."""
        ranked = (
            [(period, number) for number in reducer.worst_followed()]
            for period, reducer in self._reducers.items()
        )
        return [place for rank in zip_longest(*ranked) for place in rank if place]

    def _blame(self, reduced: Solved, validation: Validation) -> dict[_Place, float]:
        """The periods that err in the direction in which the estimate did, and by how much."""
        estimate, true_cost = reduced.verdict.objective, validation.cost
        if validation.solved.verdict.x is None or estimate is None:
            return {}
        sign = 1 if true_cost is None or true_cost > estimate else -1
        blame: dict[_Place, float] = {}
        for period, reducer in self._reducers.items():
            excess = sign * excess_costs(reduced, validation.solved, period, self._period_hours)
            for number, amount in enumerate(_netted(excess, reducer.stand_ins).tolist(), 1):
                blame[period, number] = amount
        noise = _ROUNDING * max(blame.values())
        return {place: amount for place, amount in blame.items() if amount > noise}


def _netted(excess: Floats, stand_ins: Ints) -> Floats:
    """The excess of each typical period as a whole, shared among its members that cost more.

    Some members always cost more than their mean and some less; only the balance is an error.
    """
    # A long last step may reach into periods in which no step starts.
    excess = excess[: len(stand_ins)]
    dearer = np.maximum(excess, 0)
    net, gross = (np.bincount(stand_ins, amounts) for amounts in (excess, dearer))
    return np.asarray(dearer * (np.maximum(net, 0) / np.where(gross > 0, gross, 1))[stand_ins])
