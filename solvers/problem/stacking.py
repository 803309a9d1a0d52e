"""Merges the ledgers of several scenarios into one, in which what they share stands once.

The merged ledger is assembled, solved and judged like any other. Its emitters name their scenario.
"""

from collections import Counter
from collections.abc import Hashable, Iterator, Mapping, Sequence

import attrs
import cvxpy as cp
import numpy as np
from scipy import sparse

from horae.common.arrays import Bools, Floats, Ints, Matrix
from horae.common.errors import InputError
from horae.plugins.emission import Emission
from horae.plugins.ledger import Columns, Emitter, Ledger, Rows
from horae.plugins.origin import Origin
from horae.plugins.term import Term, affine_parts, compact_parts
from horae.solvers.problem.assembly import span_of
from horae.solvers.problem.sharing import Sharing

# A shared variable of one component: its period, family, name, id, and which one of that name.
Decision = tuple[int, str, str, str, int]
# The emitter of the rows and columns that state the objective; they limit no plan.
OBJECTIVE = Emitter(Origin("builtin", "horae"), "scenario_objective", 0)


@attrs.frozen(eq=False)
class Layer:
    """One scenario, in the columns of the merged ledger.

    Attributes:
        emission: Its variables, rows, reports and costs, the latter not weighted.
        cost: Its linear cost, as a term with one entry.
        own_rows: Its rows that hold some of its own operation.
    """

    emission: Emission
    cost: Term
    own_rows: list[Rows]


@attrs.frozen(eq=False)
class Stack:
    """The merged ledger, which has no costs yet and the first scenario's reports.

    Its first `shared_count` columns are shared.
    """

    ledger: Ledger
    layers: list[Layer]
    shared_count: int


def decisions_of(ledger: Ledger) -> dict[Decision, slice]:
    """Where each shared variable of each component stands in a merged ledger."""
    found, seen = {}, Counter[Hashable]()
    for block in ledger.columns:
        if block.emitter.scenario is None and block.emitter.family != OBJECTIVE.family:
            for row, decision in enumerate(_decisions(block, seen)):
                start = block.first + row * block.width
                found[decision] = slice(start, start + block.width)
    return found


def _decisions(block: Columns, seen: Counter[Hashable]) -> Iterator[Decision]:
    for item in block.ids:
        key = (block.emitter.period, block.emitter.family, block.name, item)
        yield *key, seen[key]
        seen[key] += 1


def stacked(emissions: Mapping[str, Emission], sharing: Sharing) -> Stack:
    """The stack of these scenarios, by name. Every scenario's limits on a shared column hold."""
    ledger = Ledger()
    decisions: dict[Decision, slice] = {}
    places = [
        _share(name, one.ledger, sharing, ledger, decisions) for name, one in emissions.items()
    ]
    shared_count, shared_blocks = ledger.column_count, _tightest(ledger, emissions, places)
    ledger.columns[:] = shared_blocks
    moves, own_blocks = [], []
    for scenario, (emission, place) in enumerate(zip(emissions.values(), places, strict=True)):
        own_blocks.append(list(_own_columns(emission.ledger, scenario, sharing, ledger, place)))
        moves.append(_Move(emission.ledger, scenario, place, ledger.column_count))
    rows = _merged_rows(dict(zip(emissions, moves, strict=True)), shared_count, ledger)
    layers = []
    for emission, move, blocks, new in zip(
        emissions.values(), moves, own_blocks, rows, strict=True
    ):
        layer = _layer(emission, move, shared_blocks + blocks, new, shared_count)
        layer.emission.ledger.column_count = ledger.column_count
        ledger.nonlinear += layer.emission.ledger.nonlinear
        layers.append(layer)
    ledger.reports += layers[0].emission.ledger.reports
    return Stack(ledger, layers, shared_count)


def _share(
    name: str, source: Ledger, sharing: Sharing, merged: Ledger, decisions: dict[Decision, slice]
) -> Ints:
    """Adds the shared columns that are new, and gives each one's place; -1 for the others."""
    place = np.full(source.column_count, -1, dtype=np.int32)
    seen = Counter[Hashable]()
    for block in filter(sharing.covers, source.columns):
        keys, width = list(_decisions(block, seen)), block.width
        if new := [row for row, key in enumerate(keys) if key not in decisions]:
            first, ids = merged.column_count, [block.ids[row] for row in new]
            free = (-np.inf, np.inf)
            merged.add_columns(
                block.emitter, block.name, ids, None, width, free, block.integer[new]
            )
            for number, row in enumerate(new):
                decisions[keys[row]] = slice(first + number * width, first + (number + 1) * width)
        for row, key in enumerate(keys):
            span, start = decisions[key], block.first + row * width
            if span.stop - span.start != width:
                raise _unlike(name, block.ids[row], f'the number of its "{block.name}" variables')
            place[start : start + width] = np.arange(span.start, span.stop)
    return place


def _tightest(
    merged: Ledger, emissions: Mapping[str, Emission], places: Sequence[Ints]
) -> list[Columns]:
    """The shared blocks, with the bounds of all scenarios."""
    lower, upper = np.full(merged.column_count, -np.inf), np.full(merged.column_count, np.inf)
    integer: Bools = np.concatenate([[], *(b.integer for b in merged.columns)], axis=None) != 0
    for (name, emission), place in zip(emissions.items(), places, strict=True):
        for block in emission.ledger.columns:
            at = place[span_of(block)].reshape(block.lower.shape)
            if (at < 0).any():
                continue
            for row in np.flatnonzero((integer[at] != block.integer).any(axis=1)):
                raise _unlike(name, block.ids[row], f'whether "{block.name}" is a whole number')
            lower[at] = np.maximum(lower[at], block.lower)
            upper[at] = np.minimum(upper[at], block.upper)

    def table(values: Floats, block: Columns) -> Floats:
        return values[span_of(block)].reshape(block.lower.shape)

    return [attrs.evolve(b, lower=table(lower, b), upper=table(upper, b)) for b in merged.columns]


def _own_columns(
    source: Ledger, scenario: int, sharing: Sharing, merged: Ledger, place: Ints
) -> Iterator[Columns]:
    """Adds the columns that are the scenario's own, and notes their places."""
    for block in source.columns:
        if not sharing.covers(block):
            emitter = attrs.evolve(block.emitter, scenario=scenario)
            own = attrs.evolve(block, emitter=emitter, first=merged.column_count)
            place[span_of(block)] = np.arange(own.first, own.first + own.size)
            merged.columns.append(own)
            merged.column_count += own.size
            yield own


@attrs.frozen(eq=False)
class _Move:
    """Restates one scenario's terms in merged columns, of which it uses none beyond `width`."""

    source: Ledger
    scenario: int
    place: Ints
    width: int

    def emitter(self, emitter: Emitter) -> Emitter:
        return attrs.evolve(emitter, scenario=self.scenario)

    def term(self, term: Term) -> Term:
        old, constant = compact_parts(term)
        moved = attrs.evolve(old, steady=self._matrix(old.steady), rest=self._matrix(old.rest))
        return Term(term.ids, term.time, constant, moved, term.shape[1])

    def _matrix(self, old: "Matrix | None") -> "Matrix | None":
        if old is None:
            return None
        # The entries are copied, since sorting would shuffle them under the terms that share them.
        entries = (old.data.astype(np.float64), self.place[old.indices], old.indptr.copy())
        matrix: Matrix = sparse.csr_array(entries, shape=(old.shape[0], self.width))
        matrix.sum_duplicates()
        return matrix

    def expression(self, tree: cp.Expression | cp.Constraint) -> cp.Expression | cp.Constraint:
        if isinstance(tree, Term):
            return self.term(tree)
        if isinstance(tree, cp.Variable):
            return cp.reshape(self.term(self.source.term_of(tree)), tree.shape, order="C")
        return tree.copy([self.expression(arg) for arg in tree.args]) if tree.args else tree

    def linear_cost(self) -> Term:
        count = max(self.source.column_count, 1)
        cost, offset = np.zeros(count), 0.0
        for item in self.source.costs:
            if isinstance(item.yearly, Term):
                matrix, constant = affine_parts(item.yearly, count)
                cost += item.optimised.ravel() @ matrix
                offset += float(item.optimised.ravel() @ constant)
        return self.term(Term(["cost"], None, offset, sparse.csr_array(cost[None, :])))


def _merged_rows(
    moves: Mapping[str, _Move], shared_count: int, merged: Ledger
) -> list[dict[Rows, Rows]]:
    """Adds all rows, those that scenarios repeat only once. Gives each one's old and new rows."""
    terms = [{rows: move.term(rows.term) for rows in move.source.rows} for move in moves.values()]
    keys = [
        {rows: _content(rows, term) for rows, term in own.items() if _is_shared(term, shared_count)}
        for own in terms
    ]
    _refuse_unlike_equations(list(moves), terms, keys)
    holders = Counter(key for own in keys for key in set(own.values()))
    known: dict[Hashable, Rows] = {}
    found = []
    for move, own_terms, own_keys in zip(moves.values(), terms, keys, strict=True):
        new = {}
        for rows, term in own_terms.items():
            key = own_keys.get(rows, rows)
            if key not in known:
                is_common = rows in own_keys and holders[key] == len(moves)
                emitter = rows.emitter if is_common else move.emitter(rows.emitter)
                known[key] = attrs.evolve(rows, emitter=emitter, term=term)
                merged.rows.append(known[key])
            new[rows] = known[key]
        found.append(new)
    return found


def own_parts(term: Term) -> tuple[Matrix, Floats]:
    """As `affine_parts`, with the matrix no wider than it happens to be."""
    coefficients, constant = compact_parts(term)
    return coefficients.matrix(), np.broadcast_to(constant, term.shape).ravel()


def _is_shared(term: Term, shared_count: int) -> bool:
    """Whether the term has no steps and no column of operation."""
    return term.time is None and bool((own_parts(term)[0].indices < shared_count).all())


def _content(rows: Rows, term: Term) -> Hashable:
    matrix, constant = own_parts(term)
    numbers = (matrix.indptr, matrix.indices, matrix.data, constant)
    return rows.emitter, rows.equality, term.ids, *(array.tobytes() for array in numbers)


def _refuse_unlike_equations(
    names: list[str], terms: list[dict[Rows, Term]], shared: Sequence[Mapping[Rows, Hashable]]
) -> None:
    """Two versions of one equation on shared columns leave no plan, or one that nobody meant."""
    first: dict[tuple[Emitter, str], set[Hashable]] = {}
    for name, own_terms, own_shared in zip(names, terms, shared, strict=True):
        own: dict[tuple[Emitter, str], set[Hashable]] = {}
        for rows in (rows for rows in own_shared if rows.equality):
            term = own_terms[rows]
            matrix, constant = own_parts(term)
            for row in np.flatnonzero(np.diff(matrix.indptr)):
                at = slice(*matrix.indptr[row : row + 2])
                equation = (*matrix.indices[at], *matrix.data[at], constant[row])
                own.setdefault((rows.emitter, term.ids[row // term.shape[1]]), set()).add(equation)
        for (emitter, item), equations in own.items():
            if first.setdefault((emitter, item), equations) != equations:
                what = "what stands and retires, such as its existing_capacity or lifetime"
                if not emitter.origin.is_horae:
                    what = f'an equation of the family "{emitter.family}" on shared_variables'
                raise _unlike(name, item, what)


def _unlike(scenario: str, item: str, what: str) -> InputError:
    return InputError(
        f'the scenario "{scenario}" differs from those before it for "{item}", in {what}. All '
        "scenarios share one plan, so they must agree in that."
    )


def _layer(
    emission: Emission,
    move: _Move,
    columns: list[Columns],
    rows: Mapping[Rows, Rows],
    shared_count: int,
) -> Layer:
    source, moved = emission.ledger, move.expression
    ledger = Ledger(
        columns=columns,
        rows=list(dict.fromkeys(rows.values())),
        nonlinear=[(move.emitter(emitter), moved(rule)) for emitter, rule in source.nonlinear],
        costs=[
            attrs.evolve(cost, emitter=move.emitter(cost.emitter), yearly=moved(cost.yearly))
            for cost in source.costs
        ],
        reports=[
            attrs.evolve(r, subject=rows[s] if isinstance(s := r.subject, Rows) else move.term(s))
            for r in source.reports
        ],
    )
    planning = {
        period: {name: move.term(term) for name, term in quantities.items()}
        for period, quantities in emission.planning.items()
    }
    own_rows = [one for one in ledger.rows if not _is_shared(one.term, shared_count)]
    return Layer(Emission(ledger, planning), move.linear_cost(), own_rows)
