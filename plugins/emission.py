"""Runs every family over the planning periods of a case."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial

import attrs
import cvxpy as cp

from horae.common.attribution import described
from horae.common.errors import InputError, PluginError
from horae.common.progress import advance
from horae.components.case import Case
from horae.components.constraint import Constraint
from horae.components.system import System
from horae.plugins.hooks import Family
from horae.plugins.ledger import Emitter, Ledger
from horae.plugins.model import Model
from horae.plugins.origin import Origin
from horae.plugins.period_state import PeriodState
from horae.plugins.quantities import Quantities
from horae.plugins.registry import Registry
from horae.plugins.settled import PlanningValues, SettledQuantities
from horae.plugins.term import Term


@attrs.frozen
class Emission:
    """The ledger of one problem, and each of its periods' planning quantities by name.

    `quantities` has those with steps too. They take memory, so they are kept only on request.
    """

    ledger: Ledger
    planning: dict[int, dict[str, Term]]
    quantities: dict[int, Quantities] = attrs.field(factory=dict)


def emit(
    case: Case,
    registry: Registry,
    *,
    settled: Sequence[PlanningValues] | None = None,
    keep_quantities: bool = False,
) -> Emission:
    """The whole case; or, given the `settled` values of earlier periods, the next one, myopic."""
    if case.scenarios:
        raise InputError(
            "this takes a case without scenarios. Make one of them a case of its own, or leave "
            "them out (--no-scenarios, or scenarios=[])."
        )
    ledger, families, myopic = Ledger(), registry.families, settled is not None
    models: list[Model] = []
    for values in settled or ():
        state = PeriodState(SettledQuantities(values))
        models.append(Model(case, models, ledger, state, myopic, registry.replaced))
    planning, quantities = {}, {}
    periods = 1 if myopic else len(case.systems)
    for period in range(periods):
        state = PeriodState()
        model = Model(case, models, ledger, state, myopic, registry.replaced)
        for done, (origin, family) in enumerate(families, period * len(families)):
            state.emitter = Emitter(origin, family.name, model.period)
            _run(
                family, origin, model, partial(advance, family.name, done, periods * len(families))
            )
        _refuse_unhandled_constraints(model.system, state)
        planning[model.period] = state.quantities.planning()
        if keep_quantities:
            quantities[model.period] = state.quantities
        state.finish()
        models.append(model)
    return Emission(ledger, planning, quantities)


def _run(family: Family, origin: Origin, model: Model, progress: Callable[[], None]) -> None:
    """Runs one family, and names it and its plugin in whatever goes wrong."""
    progress()
    try:
        for constraint in _constraints(family.emit(model)):
            model.add(constraint)
            progress()
    except InputError as error:
        if origin.is_horae:
            raise
        said = f' (Found by {origin}, in the family "{family.name}".)'
        faults = (attrs.evolve(fault, cause=fault.cause + said) for fault in error.faults)
        raise InputError(faults) from error
    except (PluginError, MemoryError):
        raise
    except Exception as error:
        where = f'{origin} failed in the family "{family.name}"'
        raise PluginError(f"{where}: {described(error, family.emit)}") from error


def _constraints(emitted: Iterable[cp.Constraint] | None) -> Iterable[cp.Constraint]:
    if isinstance(emitted, cp.Expression):
        raise TypeError("it returned an expression; yield constraints, and charge with add_cost")
    return [emitted] if isinstance(emitted, cp.Constraint) else emitted or ()


def _refuse_unhandled_constraints(system: System, state: PeriodState) -> None:
    """A constraint that no family asked for would otherwise be dropped without a word."""
    on_components, on_system = tuple(state.handled_on_components), tuple(state.handled_on_system)
    for table in (system.nodes, system.edges, system.storages, system.assets):
        for name, item in table.items():
            for rule in item.constraints:
                if not isinstance(rule, on_components):
                    raise _unhandled(name, rule, "system" if isinstance(rule, on_system) else None)
    for rule in system.constraints:
        if not isinstance(rule, on_system):
            belongs_on = "component" if isinstance(rule, on_components) else None
            raise _unhandled("the system", rule, belongs_on)


def _unhandled(owner: str, rule: Constraint, belongs_on: str | None) -> InputError:
    start = f'"{owner}" has a {type(rule).__name__}, which'
    if belongs_on:
        return InputError(f"{start} belongs on a {belongs_on}.")
    return InputError(
        f"{start} no plugin turns into equations. Install its plugin, or pass it to "
        "solve(plugins=...)."
    )
