"""Runs every family over the planning periods of a case."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import attrs
import cvxpy as cp
import pandas as pd

from horae.common.errors import InputError, PluginError
from horae.common.provenance import described
from horae.components.case import Case
from horae.plugins.ledger import Emitter, Ledger
from horae.plugins.model import Model
from horae.plugins.registry import Registry
from horae.plugins.term import Term, stack

# The solved planning quantities of one period: by name, a value for each id.
Plan = Mapping[str, "pd.Series[float]"]


@attrs.frozen
class Emission:
    """The ledger of one problem, and each of its periods' planning quantities by name."""

    ledger: Ledger
    planning: dict[int, dict[str, Term]]


def emit(case: Case, registry: Registry, *, settled: Sequence[Plan] | None = None) -> Emission:
    """The whole case; or, given the `settled` plans of earlier periods, the next one, myopic."""
    ledger, families = Ledger(), registry.families
    models: list[Model] = []
    for plan in settled or ():
        models.append(Model(case, models, ledger, True, registry.replaced))
        for name, values in plan.items():
            models[-1]._settle(name, Term(list(values.index), None, values.to_numpy()[:, None]))
    planning = {}
    for _ in range(len(case.systems) if settled is None else 1):
        model = Model(case, models, ledger, settled is not None, registry.replaced)
        for origin, family in families:
            model._emitter = Emitter(origin, family.name, model.period)
            try:
                _add_all(model, family.emit(model))
            except InputError as error:
                if origin.distribution == "horae":
                    raise
                said = f' (Found by {origin}, in the family "{family.name}".)'
                faults = (attrs.evolve(fault, cause=fault.cause + said) for fault in error.faults)
                raise InputError(faults) from error
            except (PluginError, MemoryError):
                raise
            except Exception as error:
                where = f'{origin} failed in the family "{family.name}"'
                raise PluginError(f"{where}: {described(error, family.emit)}") from error
        _refuse_unhandled_constraints(model)
        planning[model.period] = _planning_quantities(model)
        # Later periods and results need plans only; letting operations go saves memory.
        model._inflows.clear()
        model._claims.clear()
        models.append(model)
    return Emission(ledger, planning)


def _add_all(model: Model, emitted: Iterable[Any] | None) -> None:
    if isinstance(emitted, cp.Expression):
        raise TypeError("it returned an expression; yield constraints, and charge with add_cost")
    for constraint in [emitted] if isinstance(emitted, cp.Constraint) else emitted or ():
        model.add(constraint)


def _planning_quantities(model: Model) -> dict[str, Term]:
    found = {}
    for name, by_id in model._quantities.items():
        terms = list({id(term): term for term in by_id.values()}.values())
        if all(term.time is None and term.shape[1] == 1 for term in terms):
            found[name] = stack(terms).take(list(by_id))
    return found


def _refuse_unhandled_constraints(model: Model) -> None:
    system = model.system
    tables = (system.nodes, system.edges, system.storages, system.assets, {"the system": system})
    for table in tables:
        for name, item in table.items():
            level, other = ("system", "component") if item is system else ("component", "system")
            for rule in item.constraints:
                if isinstance(rule, tuple(model._handled[level])):
                    continue
                start = f'"{name}" has a {type(rule).__name__}, which'
                if isinstance(rule, tuple(model._handled[other])):
                    raise InputError(f"{start} belongs on a {other}.")
                raise InputError(
                    f"{start} no plugin turns into equations. Install its plugin, or pass it to "
                    "solve(plugins=...)."
                )
