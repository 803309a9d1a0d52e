"""`Model`: what a family is handed, once for each planning period."""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar, get_args, overload

import cvxpy as cp
import numpy as np
from numpy.typing import ArrayLike

from horae.common.errors import InputError, did_you_mean
from horae.components.asset import Asset
from horae.components.case import Case
from horae.components.constraint import Constraint
from horae.components.edges import Edge
from horae.components.nodes import Node
from horae.components.sized import Sized
from horae.components.storages import Storage
from horae.plugins.batch import Batch, Component, own_grid
from horae.plugins.costs import yearly_cost
from horae.plugins.finite import refuse_non_finite
from horae.plugins.items import Items, ids_of
from horae.plugins.ledger import Cost, Ledger, Report, Rows, Sampling
from horae.plugins.period_state import PeriodState
from horae.plugins.tagged import grid_of
from horae.plugins.term import Term, is_stretched, required_time
from horae.timedata.grid import TimeData

_Item = TypeVar("_Item", bound=Component)
_Asset = TypeVar("_Asset", bound=Asset)
_Rule = TypeVar("_Rule", bound=Constraint)
# Picks the components for which it gives something true.
Filter = Callable[[_Item], object]


class Model:
    """One planning period of the problem being built.

    Attributes:
        system: This period's system.
        horizon: All planning periods.
        period: This period's place among them, from 0.
        earlier: The models of the periods before. In a myopic run their quantities are numbers.
        myopic: Whether this period is solved without regard to later ones.
    """

    def __init__(
        self,
        case: Case,
        earlier: Sequence["Model"],
        ledger: Ledger,
        state: PeriodState,
        myopic: bool,
        replaced: set[str],
    ) -> None:
        self.period = len(earlier)
        self.system = case.systems[self.period]
        self.horizon = case.horizon
        self.earlier = tuple(earlier)
        self.myopic = myopic
        self._ledger = ledger
        self._replaced = replaced
        self._state = state

    # Components

    def nodes(self, where: Filter[Node] | None = None) -> list[Batch[Node]]:
        """The nodes for which `where` is true, in one batch for each grid."""
        return self._batches(filter(where, self.system.nodes.values()))

    def edges(
        self, where: Filter[Edge] | None = None, *, having: type[Constraint] | None = None
    ) -> list[Batch[Edge]]:
        """The edges for which `where` is true, in one batch for each grid.

        With `having`, those that carry a constraint of this type, or are the sized edge of an
        asset that does; `data` then gives its parameters.
        """
        if having is None:
            return self._batches(filter(where, self.system.edges.values()))
        pairs = []
        for batch in self.having(having):
            for item, rule in zip(batch, batch.rules or (), strict=True):
                edge = item.main if isinstance(item, Asset) else item
                if not isinstance(edge, Edge):
                    raise InputError(f'"{item.id}" has a {having.__name__}, which needs an edge.')
                if where is None or where(edge):
                    pairs.append((edge, rule))
        return self._ruled_batches(pairs)

    def storages(self, where: Filter[Storage] | None = None) -> list[Batch[Storage]]:
        """The storages for which `where` is true, in one batch for each grid."""
        return self._batches(filter(where, self.system.storages.values()))

    @overload
    def assets(self, *, where: Filter[Asset] | None = None) -> list[Batch[Asset]]: ...
    @overload
    def assets(
        self, kind: type[_Asset], where: Filter[_Asset] | None = None
    ) -> list[Batch[_Asset]]: ...
    def assets(
        self, kind: type[Asset] = Asset, where: Callable[..., object] | None = None
    ) -> list[Batch]:
        """The assets of a type for which `where` is true, in one batch for each grid."""
        of_kind = (asset for asset in self.system.assets.values() if isinstance(asset, kind))
        return self._batches(filter(where, of_kind))

    def having(self, kind: type[Constraint]) -> list[Batch]:
        """The components that carry a constraint of this type; `data` gives its parameters."""
        self._state.handled_on_components.add(kind)
        system, batches = self.system, []
        for table in (system.nodes, system.edges, system.storages, system.assets):
            pairs = (
                (item, rule)
                for item in table.values()
                for rule in item.constraints
                if isinstance(rule, kind)
            )
            batches += self._ruled_batches(pairs)
        return batches

    def system_constraints(self, kind: type[_Rule]) -> list[_Rule]:
        """The constraints of this type on the system as a whole."""
        self._state.handled_on_system.add(kind)
        return [rule for rule in self.system.constraints if isinstance(rule, kind)]

    def _grid(self, item: Component) -> TimeData:
        """The grid of a component's equations. Edges and storages use that of their asset."""
        return own_grid(self.system.asset_of[item.id] if isinstance(item, Sized) else item)

    def _batches(self, items: Iterable[_Item]) -> list[Batch[_Item]]:
        groups: dict[TimeData, list[_Item]] = {}
        for item in items:
            groups.setdefault(self._grid(item), []).append(item)
        return [Batch(tuple(group), time) for time, group in groups.items()]

    def _ruled_batches(self, pairs: Iterable[tuple[_Item, Constraint]]) -> list[Batch[_Item]]:
        """Batches in which each component comes with the constraint that it was picked for."""
        groups: dict[TimeData, list[tuple[_Item, Constraint]]] = {}
        for item, rule in pairs:
            groups.setdefault(self._grid(item), []).append((item, rule))
        return [
            Batch(tuple(item for item, _ in group), time, tuple(rule for _, rule in group))
            for time, group in groups.items()
        ]

    # Variables and named quantities

    def variable(
        self,
        name: str,
        items: Items,
        *,
        time: TimeData | None = None,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = np.inf,
        integer: ArrayLike = False,
    ) -> Term:
        """A variable for each component and step. Plain ids need a `time`."""
        time = time or getattr(items, "time", None)
        if time is None:
            raise ValueError(f'the variable "{name}" needs a batch with a time grid, or `time`')
        bounds = (lower, upper)
        return self._ledger.add_columns(
            self._state.emitter, name, ids_of(items), time, len(time), bounds, integer
        )

    def planning_variable(
        self,
        name: str,
        items: Items,
        *,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = np.inf,
        integer: ArrayLike = False,
        width: int = 1,
    ) -> Term:
        """A variable for each component (or `width` of them) that holds for the whole period."""
        bounds = (lower, upper)
        return self._ledger.add_columns(
            self._state.emitter, name, ids_of(items), None, width, bounds, integer
        )

    def constant(self, values: ArrayLike, items: Items, *, time: TimeData | None = None) -> Term:
        """Data as a term, so that it has a grid and the helpers that go with one."""
        time = time or getattr(items, "time", None)
        own = grid_of(values)
        term = Term(ids_of(items), own or time, values)
        return term.on(time) if own and time else term

    def stock(
        self,
        name: str,
        inflow: Term,
        *,
        loss: ArrayLike = 0.0,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = np.inf,
    ) -> Term:
        """A level that a net `inflow` fills and that closes on itself in each subperiod.

        `loss` is the share of it that leaks each hour.
        """
        hours = required_time(inflow).durations
        level = self.variable(name, inflow.ids, time=inflow.time, lower=lower, upper=upper)
        self.add(level == (1 - np.asanyarray(loss)) ** hours * level.previous() + hours * inflow)
        return level

    def define(self, name: str, term: cp.Expression) -> Term:
        """Makes a term available to other families and later periods through `get`."""
        quantity = self._ledger.flatten(self._state.emitter, term)
        self._state.claim("quantity", name, quantity)
        self._state.quantities.define(name, quantity)
        return quantity

    def get(self, name: str, items: Items, *, default: float | None = None) -> Term:
        """A quantity that a family has defined; `default` stands in for ids that lack it."""
        return self._state.quantities.get(name, ids_of(items), default)

    def flow(self, edges: Items) -> Term:
        """The mean rate at which each edge takes from its start, in each step."""
        return self.get("flow", edges)

    def capacity(self, parts: Items) -> Term:
        """The capacity that each edge or storage has in this period."""
        return self.get("capacity", parts)

    def is_replaced(self, family: str) -> bool:
        """Whether a plugin has replaced this family, so that its usual rows cannot be assumed."""
        return family in self._replaced

    # Constraints, balances and costs

    def add(self, constraint: cp.Constraint, *, price: str | None = None) -> None:
        """Adds a constraint, as yielding it does.

        With `price`, its dual becomes the result table of that name, in the period's own money:
        for `a == b` the cost of one more unit of b, for an inequality the worth of loosening it.
        """
        rows = self._ledger.add_constraint(self._state.emitter, constraint)
        if price is not None:
            if rows is None:
                raise ValueError(f'the price "{price}" needs a linear constraint')
            self._report(price, rows, "mean")

    def add_to_balance(self, rate: cp.Expression, vertices: Items) -> None:
        """Lets each row of `rate` flow into the node or storage named for it; negative is out."""
        term, targets = self._ledger.flatten(self._state.emitter, rate), ids_of(vertices)
        if len(targets) != len(term.ids):
            raise ValueError(f"{len(targets)} vertices were named for {len(term.ids)} rows")
        for target in targets:
            if target not in self.system.nodes and target not in self.system.storages:
                raise KeyError(
                    f'"{target}" is no node or storage.{did_you_mean(target, self.system.nodes)}'
                )
            if closer := self._state.closed_balances.get(target):
                raise ValueError(
                    f'the family "{closer.family}" of {closer.origin} has closed the balance of '
                    f'"{target}". Add to balances before the stage "balances"; read them in it'
                )
        refuse_non_finite(term, "a balance term")
        self._state.inflows.append((term, targets))

    def net_inflow(self, vertices: Batch[Component]) -> Term:
        """All that flows into each node or storage, less all that flows out.

        Nothing can be added to these balances afterwards, so call it in the "balances" stage.
        """
        if not isinstance(vertices, Batch) or vertices.time is None:
            raise TypeError("net_inflow takes a batch from model.nodes or model.storages")
        wanted = set(vertices.ids)
        for vertex in wanted:
            self._state.closed_balances.setdefault(vertex, self._state.emitter)
        net = self.constant(0.0, vertices)
        for term, targets in self._state.inflows:
            if not wanted.isdisjoint(targets):
                net = net + term.sum_into(targets, vertices.ids).on(vertices.time)
        return net

    def add_cost(self, cost: cp.Expression, category: str) -> None:
        """Charges a convex cost: money per hour if it has time steps, else money per year."""
        years = self.horizon.lengths[self.period]
        weight = self.horizon.yearly_weight(self.period)
        self.add_payments(cost, category, optimised=weight, discounted=weight, undiscounted=years)

    def add_payments(
        self,
        cost: cp.Expression,
        category: str,
        *,
        optimised: ArrayLike,
        discounted: ArrayLike,
        undiscounted: ArrayLike,
    ) -> None:
        """Charges a cost that does not simply recur in each year of the period.

        The three factors say what 1 of it counts for in the objective, in the discounted
        accounts and in the undiscounted ones.
        """
        ids, yearly = yearly_cost(self._ledger, self._state.emitter, cost, category)
        factors = (
            np.broadcast_to(factor, (len(ids), 1))
            for factor in (optimised, discounted, undiscounted)
        )
        self._ledger.costs.append(Cost(self._state.emitter, category, ids, yearly, *factors))

    # Results

    def report(self, name: str, term: cp.Expression, *, sampling: Sampling = "mean") -> None:
        """Adds a term's values to the result table of this name.

        A component's results stand on its own grid. Where that is coarser than the term's,
        `sampling` takes the "mean" of a rate, or a level at the "end" or "start" of the step.
        """
        if sampling not in get_args(Sampling):
            raise ValueError(f"sampling is {sampling!r}; it takes one of {get_args(Sampling)}")
        term = self._ledger.flatten(self._state.emitter, term)
        if is_stretched(term) and term.time is None:
            raise ValueError(f'the table "{name}" needs a grid; give it one with term.on(time)')
        self._report(name, term, sampling)

    def _report(self, name: str, subject: Term | Rows, sampling: Sampling) -> None:
        # The name becomes part of a file's name.
        if not re.fullmatch(r"\w[\w -]*", name):
            raise ValueError(f"a table's name takes letters, digits, _, - and spaces, not {name!r}")
        self._state.claim("table", name, subject if isinstance(subject, Term) else subject.term)
        self._ledger.reports.append(Report(self.period, name, subject, sampling))
