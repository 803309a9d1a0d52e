"""Tells which variables belong to the plan, and which to its operation.

Scenarios share the former, and a given plan fixes them. A variable with steps is operation. So are
some without: a seasonal store's opening levels, or the excess over a yearly cap. A plugin does not
say which of its own are, so its rows and costs have to show it.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence

import attrs
import cvxpy as cp
import numpy as np

from horae.common.errors import InputError, did_you_mean
from horae.plugins.ledger import Columns, Ledger
from horae.plugins.term import Term, affine_parts
from horae.results.tables.accounts import FIXED_COSTS
from horae.solvers.problem.assembly import span_of

# Horae's own families whose variables decide what is built and retired.
DECIDING = ("capacity", "retirement", "build_decisions", "upkeep")
# Those whose variables without steps are operation.
_OPERATING = ("linked_storage", "yearly_limits")
# A family and the name of one of its variables without steps.
Variable = tuple[str, str]


def variable_of(block: Columns) -> Variable:
    """What the block is the columns of, in any period and scenario."""
    return block.emitter.family, block.name


def is_plugins(block: Columns) -> bool:
    """Whether a plugin adds these columns to those of the built-in families."""
    emitter = block.emitter
    return not emitter.origin.is_horae and emitter.family not in (*DECIDING, *_OPERATING)


@attrs.frozen
class Sharing:
    """The variables of the plan, and what was inferred for each name of a plugin's.

    Those with a running cost are `doubtful`: a peak may be contracted ahead, or only measured.
    """

    shared: frozenset[Variable]
    inferred: Mapping[str, bool]
    doubtful: frozenset[str]

    def covers(self, block: Columns) -> bool:
        """Whether these columns belong to the plan."""
        return block.time is None and variable_of(block) in self.shared

    def tell(self, note: Callable[[str], None], warn: Callable[[str], None]) -> None:
        """Says what was inferred."""
        for name, is_shared in self.inferred.items():
            taken = "part of the plan, as a size is" if is_shared else "part of the operation"
            line = f'A plugin\'s variable "{name}" is taken to be {taken}.'
            if name in self.doubtful:
                warn(f"{line} Its cost may mean otherwise; say which with shared_variables.")
            else:
                note(line)


def sharing_of(ledgers: Sequence[Ledger], stated: Mapping[str, bool]) -> Sharing:
    """The plan's variables in these ledgers, one a scenario. `stated` decides for plugins' own."""
    is_shared: dict[Variable, bool] = {}
    open_ones: dict[Variable, None] = {}
    of_plugins = set()
    for block in (block for ledger in ledgers for block in ledger.columns if block.time is None):
        variable, is_ours = variable_of(block), block.emitter.origin.is_horae
        if not is_ours:
            of_plugins.add(block.name)
        if not is_ours and block.name in stated:
            is_shared[variable] = stated[block.name]
        elif not is_plugins(block):
            is_shared[variable] = block.emitter.family in DECIDING
        else:
            open_ones[variable] = None
    for name in stated.keys() - of_plugins:
        raise InputError(
            f'shared_variables names "{name}", but no plugin has a variable of that name without '
            f"time steps.{did_you_mean(name, of_plugins)}"
        )
    capital, running = set[Variable](), set[Variable]()
    if open_ones:
        capital = capital.union(*(_charged(ledger, capital=True) for ledger in ledgers))
        running = running.union(*(_charged(ledger, capital=False) for ledger in ledgers)) - capital
        limits = {variable for ledger in ledgers for variable in _limits(ledger, list(open_ones))}
        # One with a running cost that only caps horae's own quantities is a measured peak.
        peaks = running.difference(*map(_with_own_rules, ledgers))
        is_shared |= _inferred(ledgers, set(open_ones), capital | (limits - peaks), is_shared)
    shared = frozenset(variable for variable, yes in is_shared.items() if yes)
    inferred = {name: (family, name) in shared for family, name in open_ones}
    return Sharing(shared, inferred, frozenset(name for _, name in running & open_ones.keys()))


def _inferred(
    ledgers: Sequence[Ledger],
    open_ones: set[Variable],
    sizes: set[Variable],
    known: Mapping[Variable, bool],
) -> dict[Variable, bool]:
    """Sizes are shared. Another variable is too, unless a row ties it to operation."""
    undecided = open_ones - sizes
    operation = {None, *(variable for variable, yes in known.items() if not yes)}
    ties = [tie for ledger in ledgers for tie in _ties(ledger)] if undecided else []
    while found := {one for tie in ties if tie & operation for one in tie & undecided}:
        operation |= found
        undecided -= found
    return {variable: variable not in operation for variable in open_ones}


def _limits(ledger: Ledger, candidates: list[Variable]) -> Iterator[Variable]:
    """Those that hold operation in step after step."""
    count = ledger.column_count
    number, is_lone = np.full(count, -1), np.zeros(count, dtype=bool)
    for block in ledger.columns:
        if block.time is None and variable_of(block) in candidates:
            number[span_of(block)] = candidates.index(variable_of(block))
            is_lone[span_of(block)] = block.width == 1
    used = [np.zeros(0, dtype=int)]
    for _, constraint in ledger.nonlinear:
        terms = [term for side in constraint.args for term in _terms(ledger, side)]
        if any(term.time for term in terms):
            columns = np.concatenate([affine_parts(term, count)[0].indices for term in terms])
            used.append(columns[is_lone[columns]])
    for rows in ledger.rows:
        if (time := rows.term.time) is None:
            continue
        entries = affine_parts(rows.term, count)[0].tocoo()
        at = number[entries.col] >= 0
        item = entries.row[at].astype(np.int64) // len(time)
        pairs, steps = np.unique(item * count + entries.col[at], return_counts=True)
        columns = pairs % count
        # An opening level enters one step of each subperiod, and does so in an equation.
        throughout = (steps > len(time.repeats)) | (steps == len(time))
        used.append(columns[throughout | (is_lone[columns] & (not rows.equality))])
    yield from (candidates[k] for k in np.unique(number[np.concatenate(used)]) if k >= 0)


def _with_own_rules(ledger: Ledger) -> Iterator[Variable]:
    """Those that meet steps in an equation, or meet a plugin's own variable with steps."""
    for rows in ledger.rows:
        blocks = _blocks_in(ledger, [rows.term])
        if any(block.time and (rows.equality or is_plugins(block)) for block in blocks):
            yield from map(variable_of, blocks)


def _charged(ledger: Ledger, *, capital: bool) -> set[Variable]:
    """The variables without steps that have a cost of capital, or else any other cost."""
    costs = (cost for cost in ledger.costs if (cost.category in FIXED_COSTS) == capital)
    terms = [term for cost in costs for term in _terms(ledger, cost.yearly)]
    return {variable for variable in _variables_in(ledger, terms) if variable}


def _ties(ledger: Ledger) -> Iterator[set[Variable | None]]:
    """The variables that meet in each constraint."""
    for rows in ledger.rows:
        yield _variables_in(ledger, [rows.term])
    for _, rule in ledger.nonlinear:
        yield _variables_in(ledger, [term for side in rule.args for term in _terms(ledger, side)])


def _variables_in(ledger: Ledger, terms: list[Term]) -> set[Variable | None]:
    """The variables of these terms; None stands for any that has steps."""
    return {None if block.time else variable_of(block) for block in _blocks_in(ledger, terms)}


def _blocks_in(ledger: Ledger, terms: list[Term]) -> list[Columns]:
    firsts = [block.first for block in ledger.columns]
    columns = [affine_parts(term, ledger.column_count)[0].indices for term in terms]
    places = np.searchsorted(firsts, np.concatenate([[], *columns]), side="right") - 1
    return [ledger.columns[place] for place in np.unique(places)]


def _terms(ledger: Ledger, expression: cp.Expression) -> list[Term]:
    return [ledger.term_of(leaf) for leaf in expression.variables()]
