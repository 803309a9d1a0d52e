"""`Steering`: soft targets that tell a window what it cannot see.

Missing a target costs more than any ordinary choice, and less than leaving demand unserved.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence

import attrs
import numpy as np

from horae.common.arrays import Floats, Ints, Matrix
from horae.common.errors import some_of
from horae.components.case import Case
from horae.solvers.control import Control
from horae.solvers.problem.assembly import span_of
from horae.solvers.problem.matrices import entry_rows, indicator
from horae.solvers.runs.rolling.earlier_series import EarlierSeries
from horae.solvers.runs.rolling.stitching import View
from horae.solvers.runs.rolling.stocks import Level, Stock, stocks_of
from horae.solvers.runs.rolling.windows import Timeline, Window

# A store is seasonal if what it holds stays there longer than this, on average.
SEASONAL_HOURS = 72.0
# Where no demand may go unserved, a miss costs this many times the dearest choice.
_LAST_RESORT = 1e3
# An opening level is dearer to move than a target is to miss, or it would move to meet the target.
_OPENING = 1.5
_TIE_BREAK = 1e-3


@attrs.frozen(eq=False)
class Targets:
    """Rows that should lie within limits, and the price of each unit by which they do not."""

    matrix: Matrix
    lower: Floats
    upper: Floats
    price: Floats


class Steering:
    """The targets of each window.

    Attributes:
        expected: For each column, its value in the earlier result; NaN if that has none.
        followed: The ids of the seasonal stores that follow the earlier result.
        valued: The ids of the other stores, whose last level has a price from that result.
        unguided: The ids of those that look seasonal, and have nothing to follow.
        opened: For each id whose opening level is set, whether by the earlier result.
    """

    def __init__(
        self,
        case: Case,
        timeline: Timeline,
        windows: Sequence[Window],
        earlier: Mapping[int, EarlierSeries],
    ) -> None:
        self._case, self._timeline, self._windows = case, timeline, windows
        self._ends, self._sights = np.array([(one.end, one.sight) for one in windows]).T
        self._targets: dict[int, list[Targets]] = defaultdict(list)
        self.followed: dict[str, None] = {}
        self.valued: dict[str, None] = {}
        self.unguided: dict[str, None] = {}
        self.opened: dict[str, bool] = {}
        self.expected, self._hours = self._by_column(earlier)
        self._price = self._price_of_a_miss()
        for stock in stocks_of(case, timeline.problem):
            self._steer(stock, earlier[stock.period])
        self._narrow_spreads()

    def tell(self, control: Control) -> None:
        """Says which stocks have targets, and which lack them."""
        for is_guided, how in (
            (True, "at the earlier result's level"),
            (False, "as low as can be"),
        ):
            if ids := [item for item, guided in self.opened.items() if guided == is_guided]:
                control.note(f"Each cycle of {_quoted(ids)} opens {how}, and closes there.")
        if self.followed:
            control.note(
                f"Where it can, each window leaves {_quoted(list(self.followed))} as full as "
                "the earlier result did."
            )
        if self.valued:
            control.note(
                f"Each window values what it leaves in {_quoted(list(self.valued))} at the earlier "
                "result's mean price."
            )
        if self.unguided:
            control.warn(
                f"No earlier result gives levels for {_quoted(list(self.unguided))}, so no "
                "window stores anything for a later season. Give a result as capacities; one on "
                "typical days will do."
            )

    def of_stocks(self, number: int) -> list[Targets]:
        """A window's targets for levels, on all columns."""
        return self._targets[number]

    def of_budgets(self, view: View, window: Window) -> tuple[Ints, Targets]:
        """The rows of a view that sum steps beyond its sight, and their targets on its columns."""
        rows = self._timeline.rows
        start, end = rows.start[view.rows], rows.end[view.rows]
        is_sum = np.isnan(start) | ((start < window.sight) & (window.sight < end))
        partial = np.flatnonzero(view.is_partial & is_sum)
        matrix = view.program.matrix[partial]
        # A unit of the row is worth as much as the least of a step's column that moves it so far.
        hours = self._hours[view.columns[matrix.indices]] / np.abs(matrix.data)
        least = np.full(len(partial), np.inf)
        np.fmin.at(least, entry_rows(matrix), hours)
        kept = np.isfinite(least)
        partial, price = partial[kept], self._price * least[kept]
        return partial, Targets(
            matrix[kept], view.fair_lower[partial], view.fair_upper[partial], price
        )

    def _by_column(self, earlier: Mapping[int, EarlierSeries]) -> tuple[Floats, Floats]:
        """Each column's earlier value, and what an hourly cost of 1 on it adds to the objective."""
        ledger = self._timeline.problem.ledger
        expected, hours = np.full((2, ledger.column_count), np.nan)
        for block in ledger.columns:
            if block.time is None:
                continue
            period = block.emitter.period
            weight = self._case.horizon.yearly_weight(period)
            hours[span_of(block)] = np.tile(weight * block.time.yearly_hours, len(block.ids))
            by_id = expected[span_of(block)].reshape(-1, block.width)
            for row, item in enumerate(block.ids):
                values = earlier[period].means(block.name, item, block.time)
                # A whole-number variable counts units, and its table MW.
                if values is not None and not block.integer[row].any():
                    by_id[row] = values
        return expected, hours

    def _price_of_a_miss(self) -> float:
        problem = self._timeline.problem
        ordinary = ~problem.program.integer & ~np.isnan(self._hours)
        for block in problem.ledger.columns:
            ordinary[span_of(block)] &= block.name != "non_served_demand"
        dearest = float(np.abs(problem.program.cost / self._hours)[ordinary].max(initial=0))
        nodes = (node for system in self._case.systems for node in system.nodes.values())
        prices = [max(node.price_nsd) for node in nodes if node.price_nsd]
        shedding = min((price for price in prices if price > dearest), default=None)
        if shedding is None:
            return _LAST_RESORT * (dearest or 1.0)
        return min(
            max(math.sqrt(dearest * shedding), shedding / 10), _LAST_RESORT * dearest or math.inf
        )

    def _steer(self, stock: Stock, earlier: EarlierSeries) -> None:
        time = stock.end.time
        at = self._timeline.instants(time, stock.period)
        if at is None:
            return
        levels = earlier.levels(stock.name, stock.id, time)
        weight = self._case.horizon.yearly_weight(stock.period)
        weights = weight * time.step_weights
        if stock.calendar:
            self._follow_calendar(stock, stock.calendar, earlier, self._price * weight)
        else:
            self._open_cycles(stock, at, levels[0] if levels else None, self._price * weights)
        last_steps = self._last_steps_in_sight(stock, at)
        if not last_steps:
            return
        is_long = bool(stock.store and stock.store.long_duration)
        if not levels:
            if is_long or self._is_large(stock):
                self.unguided[stock.id] = None
            return
        level, (starts, aims) = stock.end, levels
        if is_long or _mean_stay(*levels, time.yearly_hours, time.step_weights) > SEASONAL_HOURS:
            self.followed[stock.id], price = None, self._price
            if stock.calendar:
                # A window would reach a level by moving its subperiod's opening, but not a gain.
                firsts = time.offsets[time.step_subperiods]
                level, aims = stock.gain_since(firsts), aims - starts[firsts]
        elif (worth := self._worth(stock, earlier)) > 0:
            self.valued[stock.id], price = None, min(worth, self._price / 2)
            aims = np.full(len(aims), aims.max())
        else:
            return
        for number, step in last_steps.items():
            self._add(number, level, [step], aims[step], np.inf, price * weights[step])

    def _open_cycles(self, stock: Stock, at: Floats, starts: Floats | None, prices: Floats) -> None:
        """Sets the opening level of each cycle whose first window does not see its end."""
        firsts = stock.cycles[:-1]
        numbers = np.searchsorted(self._ends, at[firsts], "right")
        unseen = self._sights[numbers] < at[stock.cycles[1:]]
        for number, step in zip(numbers[unseen], firsts[unseen], strict=True):
            if stock.start.matrix[[step]].nnz:
                value = stock.empty if starts is None else starts[step]
                self._add(number, stock.start, [step], value, value, _OPENING * prices[step])
                self.opened[stock.id] = starts is not None

    def _last_steps_in_sight(self, stock: Stock, at: Floats) -> dict[int, int]:
        """By window, the last step that it sees; unless that closes a cycle, and so has a level."""
        goes_on = self._case.horizon.continuous and stock.period + 1 < len(self._case.systems)
        closing = at[stock.cycles[1 : -1 if goes_on else None]]
        inside = (at[0] < self._sights) & (self._sights <= at[-1]) & ~np.isin(self._sights, closing)
        steps = np.searchsorted(at, self._sights[inside]) - 1
        return dict(zip(np.flatnonzero(inside).tolist(), steps.tolist(), strict=True))

    def _worth(self, stock: Stock, earlier: EarlierSeries) -> float:
        """What a unit in a store would fetch at its node's mean price in the earlier result.

        One mean for the period tells a window nothing of what comes when.
        """
        edges = self._case.systems[stock.period].edges
        edge = edges.get(stock.store.discharge or "") if stock.store else None
        time = stock.end.time
        if edge is None or (prices := earlier.means("price", edge.end or "", time)) is None:
            return 0.0
        mean = np.average(prices, weights=time.yearly_hours)
        return float(mean * np.min(edge.efficiency))

    def _follow_calendar(
        self, stock: Stock, level: Level, earlier: EarlierSeries, price: float
    ) -> None:
        """Typical periods are not in the calendar's order, so every window aims at all of that."""
        firsts = level.time.offsets[:-1]
        levels = earlier.levels(stock.name, stock.id, level.time)
        values = levels[0][firsts] if levels else stock.empty
        numbers = [k for k, window in enumerate(self._windows) if window.period == stock.period]
        # A calendar that is shorter than the year stands for it several times.
        price *= stock.end.time.yearly_hours.sum() / level.time.durations.sum()
        if len(numbers) > 1:
            self.opened[stock.id] = bool(levels)
            for number in numbers:
                # What one period misses is missed in all that follow.
                self._add(number, level, firsts, values, values, price / len(firsts))

    def _narrow_spreads(self) -> None:
        """A linked store's steps follow its lowest occurrence. Too low a guess would trap it."""
        problem = self._timeline.problem
        for block in problem.ledger.columns:
            if block.name == "opening_spread" and block.upper.any():
                zeros = np.zeros(block.size)
                price = zeros + _TIE_BREAK * self._price
                wide = indicator(block.first + np.arange(block.size), problem.ledger.column_count)
                for number, window in enumerate(self._windows):
                    if window.period == block.emitter.period:
                        self._targets[number].append(Targets(wide, zeros, zeros, price))

    def _is_large(self, stock: Stock) -> bool:
        """Whether a store would take days to empty at full power."""
        if stock.store is None:
            return False
        sizes: dict[str, float] = {}
        for block in self._timeline.problem.ledger.columns:
            if block.name == "capacity" and block.emitter.period == stock.period:
                values = self._timeline.problem.program.lower[span_of(block)]
                sizes |= dict(zip(block.ids, values, strict=False))
        power = sizes.get(stock.store.discharge or "", math.inf)
        return bool(sizes.get(stock.id, 0.0) > SEASONAL_HOURS * power > 0)

    def _add(
        self,
        number: int | np.integer,
        level: Level,
        steps: Ints | list[int],
        lower: Floats | float,
        upper: Floats | float,
        price: float,
    ) -> None:
        constant = level.constant[steps]
        prices = np.full(len(constant), price)
        targets = Targets(level.matrix[steps], lower - constant, upper - constant, prices)
        self._targets[int(number)].append(targets)


def _quoted(ids: Sequence[str]) -> str:
    return some_of([f'"{item}"' for item in ids], 6)


def _mean_stay(starts: Floats, ends: Floats, hours: Floats, weights: Floats) -> float:
    """The hours for which a unit stays: what is held above the lowest level, over what leaves."""
    leaving = float(np.maximum(starts - ends, 0) @ weights)
    return float((ends - ends.min()) @ hours) / leaving if leaving > 1e-6 else 0.0
