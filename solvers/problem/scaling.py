"""Brings a program's numbers near 1, whatever units the user chose."""

import attrs
import numpy as np
from scipy import sparse

from horae.common.arrays import Bools, Floats, Ints
from horae.common.progress import advance
from horae.solvers.problem.checks import spending
from horae.solvers.problem.magnitudes import Magnitudes, magnitudes
from horae.solvers.problem.matrices import (
    Substitution,
    entry_rows,
    largest_by,
    row_sums,
    sum_by,
    with_entries,
)
from horae.solvers.problem.program import Program
from horae.solvers.problem.proposal import Proposal

# Branch and bound prunes by an absolute tolerance, so its costs are scaled up by this.
INTEGER_PRICES = 256.0
# Groups that differ by less than this factor share one scale; solvers equilibrate the rest.
_ALIKE, _ALIKE_AT_SECOND_TRY = 1e3, 16.0
# A limit this many times the largest amount is idle, and a price this many times the usual one
# is prohibitive.
_IDLE, _PROHIBITIVE = 1e5, 1e5
# What an interior-point method leaves of a column with a prohibitive price, as a share of its size,
# and the share above which a plan has really used it.
_TRACE, _USED = 1e-8, 1e-6
# A cost counts for at most this many times the usual one when money is scaled.
_DEAR = 100.0
# A lowered price makes one step cost this many usual years.
_UNAFFORDABLE = 100.0
# A scaled cost that is only a solver's rounding.
_NOTHING = 1e-9


@attrs.frozen(eq=False)
class Scaling:
    """A scaled program. One unit of its columns, rows and objective is worth these originals.

    A simplified program is a relaxation: its idle limits are dropped and its prohibitive prices
    lowered. If its optimum needs neither, it is the true one, and the judge will see that.

    Attributes:
        sizes: Each column's usual size, unscaled.
        prohibitive: The columns whose price was lowered.
        drops_limits: Whether any limit was dropped.
    """

    original: Program
    program: Program
    columns: Floats
    rows: Floats
    money: float
    sizes: Floats
    prohibitive: Bools
    drops_limits: bool

    @property
    def is_simplified(self) -> bool:
        """Whether the scaled program is only a relaxation of the original."""
        return self.drops_limits or bool(self.prohibitive.any())

    def unscale(self, proposal: Proposal) -> Proposal:
        """A proposal for the scaled program as one for the original."""
        x, ray, duals, farkas = proposal.x, proposal.ray, proposal.duals, proposal.farkas
        if x is not None:
            x = x * self.columns
            x[self.prohibitive & (x < _TRACE * self.sizes)] = 0
        claim, bound = proposal.claim, proposal.bound
        if self.is_simplified and "unbounded" in claim:
            claim = "unfinished"
        if x is not None and not self.resolves_costs(x):
            bound = None
        return attrs.evolve(
            proposal,
            claim=claim,
            x=x,
            ray=None if ray is None else ray * self.columns,
            duals=None if duals is None else duals * self.money / self.rows,
            farkas=None if farkas is None else farkas * self.money / self.rows,
            bound=None if bound is None else bound * self.money,
        )

    def resolves_costs(self, x: Floats) -> bool:
        """Whether a plan's costs stood clear of the solver's absolute tolerances.

        The judge cannot check a branch-and-bound bound, so one is passed on only if they did.
        """
        spent = spending(attrs.evolve(self.original, offset=0.0), x)
        paying = np.count_nonzero(self.original.cost * x)
        return spent < _NOTHING * self.money or spent >= self.money * max(paying / 100, 10)


def scale(
    program: Program,
    *,
    amounts: float = 1.0,
    prices: float = 1.0,
    hint: Floats | None = None,
    drop_limits: bool = False,
    lower_prices: bool = False,
) -> Scaling:
    """Scales so that a typical demand comes to `amounts` and a typical cost to `prices`.

    Args:
        hint: A plan from an earlier solve, which tells what is typical better than the data do.
        drop_limits: Whether idle limits may go.
        lower_prices: Whether prohibitive prices may be lowered.
    """
    advance("scaling")
    p, natural = program, magnitudes(program, hint)
    sizes = natural.columns[p.groups.columns]
    continuous = _column_scales(p, natural, is_known=hint is not None) / _power_of_two(amounts)
    columns = np.where(p.integer, 1.0, continuous)
    entries = columns[p.matrix.indices]
    entries *= p.matrix.data
    rows = _row_scales(p, entries, natural)
    entries /= np.repeat(rows, np.diff(p.matrix.indptr))

    advance("scaling")
    # What each column would cost if its whole group stood at its usual size.
    steps = np.bincount(p.groups.columns)[p.groups.columns]
    yearly = np.abs(p.cost) * sizes * steps
    usual_cost = _usual_cost(p, yearly, sizes, hint)
    prohibitive = (yearly > _PROHIBITIVE * usual_cost) & (p.cost > 0) & (p.lower == 0)
    prohibitive &= lower_prices
    if hint is not None:
        prohibitive &= ~np.isin(p.groups.columns, p.groups.columns[hint > _USED * sizes])
    # The lowered price still makes a single step cost far more than a usual year.
    times_usual = np.minimum(_UNAFFORDABLE * steps, _PROHIBITIVE)
    cost = p.cost.copy()
    cost[prohibitive] *= (usual_cost * times_usual / np.where(prohibitive, yearly, 1))[prohibitive]
    money = _money(cost * columns, yearly, usual_cost, columns / sizes)
    # A demand far larger than most must not become cheap to shed, unit for unit.
    cost[prohibitive] = np.clip(times_usual * money / columns, cost, p.cost)[prohibitive]
    money /= float(_power_of_two(prices))

    given = [p.row_lower, p.row_upper, p.lower, p.upper]
    limits = _without_idle_limits(p, natural, hint) if drop_limits else given
    row_lower, row_upper, lower, upper = limits
    dropped = _count_infinite(limits) - _count_infinite(given)
    convex = p.convex
    if convex:
        stated = convex.substitution
        usual = sizes if stated is None else abs(stated.matrix) @ sizes + np.abs(stated.constant)
        change = Substitution(sparse.diags_array(columns).tocsr(), np.zeros(len(columns)))
        convex = attrs.evolve(
            convex.substituted(change), money=money, usual=np.where(usual > 0, usual, 1.0)
        )
    scaled = Program(
        with_entries(p.matrix, entries),
        row_lower / rows,
        row_upper / rows,
        cost * columns / money,
        p.offset / money,
        lower / columns,
        upper / columns,
        p.integer,
        p.groups,
        convex,
    )
    return Scaling(p, scaled, columns, rows, money, sizes, prohibitive, bool(dropped))


def _count_infinite(limits: list[Floats]) -> int:
    return sum(int(np.isinf(limit).sum()) for limit in limits)


def _power_of_two(values: Floats | float) -> Floats:
    # Scaling by powers of two rounds nothing.
    return np.asarray(np.exp2(np.round(np.log2(values))))


def _middle(values: Floats) -> float:
    """The median of the distinct sizes. A number that many components share has one vote."""
    # Sizes within a quarter of a doubling count as the same.
    distinct = np.unique(np.round(4 * np.log2(values)))
    return float(np.exp2(distinct[(len(distinct) - 1) // 2] / 4))


def _unless_alike(ratios: Floats, alike: float) -> Floats:
    return np.where((ratios > alike) | (ratios < 1 / alike), ratios, 1.0)


def _column_scales(p: Program, natural: Magnitudes, is_known: bool) -> Floats:
    """One typical amount for all columns, but for those in other units or of another size."""
    if not len(p.cost):
        return np.zeros(0)
    group = p.groups.columns
    # An existing capacity of 1e10 must not dwarf the flows in its rows.
    sizes = np.minimum(natural.columns, _ALIKE * natural.column_reach / 2) / natural.units
    typical = float(np.quantile(sizes[np.unique(group)], 0.5, method="lower"))
    # A tiny neighbour has tiny amounts or, scaled up, tiny costs. Half of each is the least
    # harm, until a plan has failed that way.
    exponent = 1 if is_known else 0.5
    units = _unless_alike(natural.units, _ALIKE_AT_SECOND_TRY if is_known else _ALIKE)
    factors = units * _unless_alike(sizes / typical, _ALIKE) ** exponent
    demands = np.abs(np.r_[p.row_lower, p.row_upper])
    ordinary = demands[(demands < _ALIKE * typical) & (demands > typical / _ALIKE)]
    if len(ordinary):
        typical = float(np.median(ordinary))
    return _power_of_two(typical) * _power_of_two(factors)[group]


def _row_scales(p: Program, entries: Floats, natural: Magnitudes) -> Floats:
    """The middle of a row's sizes: a yearly sum shrinks, and a row of flows stays as it is."""
    counts, sizes = np.diff(p.matrix.indptr), np.abs(entries)
    largest = largest_by(entry_rows(p.matrix), sizes, len(counts))
    logs = with_entries(p.matrix, np.log2(sizes, out=sizes))
    middle = np.sqrt(np.exp2(row_sums(logs) / np.maximum(counts, 1)) * largest)
    return _power_of_two(np.where(counts > 0, middle, natural.rows[p.groups.rows]))


def _usual_cost(p: Program, yearly: Floats, sizes: Floats, hint: Floats | None) -> float:
    """What an ordinary group of columns costs in all."""
    if hint is not None and (spent := spending(attrs.evolve(p, offset=0.0), hint)):
        return spent / max(len(np.unique(p.groups.columns[p.cost * hint != 0])), 1)
    by_group = sum_by(p.groups.columns, np.abs(p.cost) * sizes)
    if by_group.any():
        return _middle(by_group[by_group > 0])
    return 1.0


def _money(cost: Floats, yearly: Floats, usual_cost: float, shares: Floats) -> float:
    """The median scaled cost. Tie-breaking costs are left out, and dear ones count as less dear."""
    counted = yearly > usual_cost / _ALIKE
    if counted.any():
        capped = np.abs(cost[counted]) * np.minimum(_DEAR * usual_cost / yearly[counted], 1)
        return float(_power_of_two(float(np.median(capped))))
    if len(cost):
        return float(_power_of_two(usual_cost * float(np.median(shares)) / len(cost)))
    return 1.0


def _breaking(values: Floats, lower: Floats, upper: Floats, groups: Ints) -> Floats:
    """For each row or column, the largest value in its group that is outside its limits."""
    outside = np.abs(values) * ((values < lower) | (values > upper))
    return largest_by(groups, outside, int(groups.max(initial=0)) + 1)[groups]


def _without_idle_limits(p: Program, natural: Magnitudes, hint: Floats | None) -> list[Floats]:
    """The rows' limits and the columns' bounds, infinite where they are far beyond all amounts."""
    of_rows = np.maximum(natural.row_reach, natural.rows)[p.groups.rows]
    of_columns = np.maximum(natural.column_reach, natural.columns)[p.groups.columns]
    if hint is not None:
        # A limit that an earlier plan broke is not idle.
        activity = p.matrix @ hint
        of_rows = np.maximum(of_rows, _breaking(activity, p.row_lower, p.row_upper, p.groups.rows))
        of_columns = np.maximum(of_columns, _breaking(hint, p.lower, p.upper, p.groups.columns))
    # An integer column counts units, of which any number may be needed.
    of_columns[p.integer] = np.inf
    return [
        np.where(p.row_lower < -_IDLE * of_rows, -np.inf, p.row_lower),
        np.where(p.row_upper > _IDLE * of_rows, np.inf, p.row_upper),
        np.where(p.lower < -_IDLE * of_columns, -np.inf, p.lower),
        np.where(p.upper > _IDLE * of_columns, np.inf, p.upper),
    ]
