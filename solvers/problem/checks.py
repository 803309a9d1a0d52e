"""The arithmetic behind a verdict: breaches, bounds from dual values, and certificates."""

import attrs
import numpy as np

from horae.common.arrays import Bools, Floats
from horae.solvers.problem.convex import Minorant
from horae.solvers.problem.magnitudes import Magnitudes, magnitudes
from horae.solvers.problem.matrices import ROUNDING, absolute, entry_rows, largest_by
from horae.solvers.problem.program import Program

# A row holds if it is met to this share of its scale.
FEASIBILITY = 1e-5
# A bound may assume that an optimum lies within this many times the largest amount of the plan.
REACH = 10.0
# The share of a certificate that may rest on the assumed limits.
_CERTIFICATE_NOISE = 1e-6
# A dual value is a real price if its row is worth this share of the problem's money.
_REAL = 1e-5


def breaches(program: Program, x: Floats) -> Floats:
    """By how much each row is broken, beyond the rounding of its own sum."""
    activity = program.matrix @ x
    missed = np.maximum(program.row_lower - activity, activity - program.row_upper)
    return np.maximum(missed - ROUNDING * (absolute(program.matrix) @ np.abs(x)), 0.0)


def relative_breaches(program: Program, x: Floats, missed: Floats, sizes: Magnitudes) -> Floats:
    """Breaches as shares of each row's scale: its demand, its needed terms, or an idle row's."""
    group = program.groups.rows
    demands = np.abs(np.clip(0.0, program.row_lower, program.row_upper))
    terms = np.minimum(absolute(program.matrix) @ np.abs(x), sizes.rows[group])
    scales: Floats = np.maximum(np.maximum(demands, terms), sizes.idle_rows[group])
    return missed / scales


@attrs.frozen
class DualBound:
    """The Lagrangian bound of some dual values.

    A reduced cost of the wrong sign, however small, leaves no finite bound if its column has no
    limit. `limited` is the bound if no column is further from the plan than an assumed limit,
    `assumed` is what those reduced costs are worth there, and `strict` assumes nothing.
    """

    limited: float
    assumed: float
    strict: float

    def value(self, noise: float) -> float:
        """The bound. The assumption is made only for reduced costs worth less than `noise`."""
        return self.limited if self.assumed <= noise else self.strict


def dual_bound(
    program: Program, duals: Floats, minorant: Minorant | None, x: Floats, sizes: Magnitudes
) -> DualBound:
    """What no plan can beat, by weak duality. `x` and `sizes` only set the assumed limits."""
    duals, side = _binding(program, duals, x, sizes)
    cost = program.cost + minorant.slope if minorant else program.cost
    reduced_costs = cost - duals @ program.matrix
    gross_costs = np.abs(cost) + np.abs(duals) @ absolute(program.matrix)
    # Each column goes to the end that its reduced cost prefers.
    is_rounding = np.abs(reduced_costs) <= ROUNDING * gross_costs
    ends = np.where(is_rounding, x, np.where(reduced_costs > 0, program.lower, program.upper))
    # A real price that nothing offsets is no rounding, however small the entry that it acts on.
    money = max(money_scale(program, x, sizes), abs(minorant.constant if minorant else 0))
    is_real = _real_costs(program, duals, sizes, money) > 0.9 * gross_costs
    is_real &= np.abs(reduced_costs) > gross_costs / 2
    if np.isinf(ends[is_real]).any():
        return DualBound(-np.inf, 0.0, -np.inf)
    limits = np.where(is_real, np.inf, _assumed_limits(program, x, sizes))
    limited = np.clip(ends, x - limits, x + limits)
    beyond = limited != ends

    # Columns at their upper bound go into the limits first, where 1e12 cancels 1e12 exactly.
    held = np.where(limited == program.upper, limited, 0.0)
    side -= program.matrix @ held
    rest = limited - held
    # With a reduced cost of as good as 0, a flow that only goes round must not add rounding.
    usual = sizes.columns[program.groups.columns[is_rounding]]
    rest[is_rounding] = np.minimum(np.abs(rest[is_rounding]), usual)
    constant = program.offset + (minorant.constant if minorant else 0.0)
    gross = np.abs(duals) @ np.abs(side) + np.abs(cost) @ np.abs(held) + abs(constant)
    rounding = ROUNDING * (gross_costs @ np.abs(rest) + gross)
    bound = float(constant + cost @ held + duals @ side + reduced_costs @ rest - rounding)
    assumed = float(np.abs(reduced_costs[beyond]) @ limits[beyond])
    strict = bound + float(reduced_costs[beyond] @ (ends[beyond] - limited[beyond]))
    if minorant and minorant.assumed:
        return DualBound(bound - minorant.assumed, assumed + minorant.assumed, -np.inf)
    return DualBound(bound, assumed, strict)


def _binding(
    program: Program, duals: Floats, x: Floats, sizes: Magnitudes
) -> tuple[Floats, Floats]:
    """The dual values, and the limit that each is for.

    Any dual values give a bound, so those on a limit that is far from binding are set to 0.
    """
    reach = absolute(program.matrix) @ np.abs(x)
    reach = REACH * np.maximum(sizes.row_reach[program.groups.rows], reach)
    side = np.where(duals > 0, program.row_lower, program.row_upper)
    lowers_bound = (duals > 0) == (side < 0)
    useless = np.isinf(side) | ((np.abs(side) > reach) & lowers_bound)
    side[useless] = 0
    return np.where(useless, 0.0, duals), side


def _real_costs(program: Program, duals: Floats, sizes: Magnitudes, money: float) -> Floats:
    """What each column pays and earns, with no sign, at its own cost and at real prices."""
    worth = np.abs(duals) * sizes.rows[program.groups.rows]
    is_real = worth > _REAL * max(worth.max(initial=0), money)
    pulls = np.abs(duals[is_real]) @ absolute(program.matrix[is_real])
    # An equation passes the pull on a capacity to what is built, so its dual value is real too.
    rows = program.groups.single_rows
    rows = rows[(program.row_lower[rows] == program.row_upper[rows]) & ~is_real[rows]]
    ties = absolute(program.matrix[rows])
    row, column = entry_rows(ties), ties.indices
    charges = np.abs(duals[rows])[row] * ties.data
    passes = program.groups.planning[column] & (pulls[column] > 0) & (charges > pulls[column] / 10)
    np.add.at(pulls, column, charges * np.isin(row, row[passes]))
    costs: Floats = np.abs(program.cost) + pulls
    return costs


def _assumed_limits(program: Program, x: Floats, sizes: Magnitudes) -> Floats:
    """How far from the plan each column is taken to be able to move."""
    groups = program.groups.columns
    # A column near a huge bound, as a dump's unserved demand is, is as large as its distance to it.
    amounts = np.minimum(np.abs(x), np.maximum(program.upper - x, 0))
    amounts = largest_by(groups, amounts, len(sizes.columns))
    limits: Floats = REACH * np.max([sizes.column_reach, sizes.stock, amounts], axis=0)[groups]
    return limits


def has_crossed_bounds(program: Program) -> bool:
    """Whether some column has no value between its bounds, or no whole one."""
    lower, upper = whole_bounds(program)
    return bool((lower - upper > ROUNDING * np.abs(lower)).any())


def whole_bounds(program: Program) -> tuple[Floats, Floats]:
    """The columns' bounds, those of integer columns rounded inwards."""
    return rounded_inwards(program.lower, program.upper, program.integer)


def rounded_inwards(lower: Floats, upper: Floats, integer: Bools) -> tuple[Floats, Floats]:
    """Bounds, as whole numbers where they are those of an integer."""
    if not integer.any():
        return lower, upper
    # 0.3 MW in units of 0.1 MW are 3 units, though the quotient is just below that.
    slack = 1e-9
    return (
        np.where(integer, np.ceil(lower - slack), lower),
        np.where(integer, np.floor(upper + slack), upper),
    )


def proves_infeasible(program: Program, farkas: Floats, minorant: Minorant | None) -> bool:
    """Farkas' lemma: with no costs, these multipliers bound the cost above 0."""
    if not np.isfinite(farkas).all():
        return False
    free = program.without_costs()
    rest = np.clip(0.0, program.lower, program.upper)
    bound = dual_bound(free, farkas, minorant, rest, magnitudes(program))
    return bound.value(_CERTIFICATE_NOISE * bound.limited) > 0


def proves_descent(program: Program, ray: Floats) -> bool:
    """Whether the cost falls along a direction that no row, bound or convex term stops."""
    if not np.isfinite(ray).all():
        return False
    # A direction may not move towards any finite limit.
    lower, upper, row_lower, row_upper = (
        np.where(np.isinf(bound), bound, 0.0)
        for bound in (program.lower, program.upper, program.row_lower, program.row_upper)
    )
    ray = np.clip(ray, lower, upper)
    if program.convex:
        ray[program.convex.columns] = 0
    # An interior-point method leaves traces on every column.
    moves = np.abs(ray) / magnitudes(program).units[program.groups.columns]
    for trace in (0.0, 1e-9, 1e-6):
        clean = np.where(moves > trace * moves.max(initial=0), ray, 0.0)
        change, gross = program.matrix @ clean, absolute(program.matrix) @ np.abs(clean)
        is_free = (np.maximum(row_lower - change, change - row_upper) <= 1e-9 * gross).all()
        if is_free and program.cost @ clean < -1e-7 * (np.abs(program.cost) @ np.abs(clean)):
            return True
    return False


def may_descend(program: Program) -> bool:
    """Whether anything earns money without a bound of its own, as an unbounded cost needs."""
    cheapest_end = np.where(program.cost < 0, program.upper, program.lower)
    earning = (program.cost != 0) & np.isinf(cheapest_end)
    return bool(earning.any() or (program.convex and program.convex.may_earn))


def spending(program: Program, x: Floats) -> float:
    """All that a plan pays and earns, with no sign."""
    convex = abs(program.convex.cost(x)) if program.convex else 0.0
    return float(np.abs(program.cost) @ np.abs(x)) + abs(program.offset) + convex


def money_scale(program: Program, x: Floats, sizes: Magnitudes) -> float:
    """The problem's own scale of money: the plan's spending, or the cheapest thing on offer.

    The cheapest counts, so that a prohibitive price cannot make a real cost look like 0.
    """
    usual = sizes.columns[program.groups.columns]
    offers = np.bincount(program.groups.columns, np.abs(program.cost) * usual)
    offers = np.r_[offers, abs(program.offset)]
    if program.convex:
        offers = np.r_[offers, program.convex.usual_cost(usual)]
    offers = offers[(offers > 0) & np.isfinite(offers)]
    return max(spending(program, x), float(offers.min()) if len(offers) else 0.0)


def least_cost(program: Program) -> float:
    """What the linear costs come to at the least, by the columns' bounds alone; may be -inf."""
    cost = program.cost
    paying, earning = cost > 0, cost < 0
    least = cost[paying] @ program.lower[paying] + cost[earning] @ program.upper[earning]
    return float(least) + program.offset
