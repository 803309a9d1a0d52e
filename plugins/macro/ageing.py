"""Macro's retirement by age, which keeps no vintages."""

from collections.abc import Iterator

import cvxpy as cp
import numpy as np

from horae.common.arrays import Floats
from horae.components.system import System
from horae.plugins.hooks import family
from horae.plugins.macro.rules import MacroAgeRule
from horae.plugins.model import Model
from horae.plugins.term import Term, compact_parts

_LAST_DIGITS = 1e-14


def _rule(system: System, name: str) -> MacroAgeRule | None:
    part = system.edges.get(name) or system.storages.get(name)
    rules = part.constraints if part else ()
    return next((rule for rule in rules if isinstance(rule, MacroAgeRule)), None)


@family("macro_age_rule")
def age_rule(model: Model) -> Iterator[cp.Constraint]:
    """Capacity built a lifetime ago, plus forced retirements, <= all that has left so far."""
    models, years = (*model.earlier, model), model.horizon.years
    for parts in model.having(MacroAgeRule):
        shortfall = model.constant(0.0, parts.ids)
        present = np.ones((len(parts), 1), dtype=bool)
        binds = ~present
        lifetime, retirement_period = parts.data("lifetime"), parts.data("retirement_period")
        history = [[_rule(then.system, name) for name in parts.ids] for then in models]
        for then in reversed(models):
            rules, before = history[then.period], history[max(then.period - 1, 0)]
            here = np.array([rule is not None for rule in rules])[:, None]
            # An asset that was absent for a period starts afresh, and nothing is forced as it does.
            present = present & here
            amounts = [
                rule.min_retired_capacity if rule and earlier else 0.0
                for rule, earlier in zip(rules, before, strict=True)
            ]
            forced = present * np.array(amounts)[:, None]
            aged = years[model.period] - years[then.period] >= lifetime
            due = present & (aged | (then.period < retirement_period))
            new, retired, converted = (
                then.get(name, parts.ids, default=0)
                for name in ("new_capacity", "retired_capacity", "retrofitted_capacity")
            )
            shortfall = shortfall + new.where(due) + forced - (retired + converted).where(present)
            binds = binds | due | (forced > 0)
        if model.myopic and model.earlier:
            shortfall = _without_rounding(shortfall, model)
        yield shortfall.where(binds) <= 0


def _without_rounding(shortfall: Term, model: Model) -> Term:
    """Where all that stands is due, the row asks for exactly that.

    Earlier solves met their equations only to a tolerance. What they left over could make it ask
    for a trace more than there is.
    """

    def numbers(then: Model, name: str) -> Floats:
        return _constant(then.get(name, shortfall.ids, default=0))

    error = np.zeros(shortfall.shape)
    for then in model.earlier:
        gained = numbers(then, "existing_capacity") + numbers(then, "new_capacity")
        lost = numbers(then, "retired_capacity") + numbers(then, "retrofitted_capacity")
        error += np.abs(gained - lost - numbers(then, "capacity")) + _LAST_DIGITS * gained
    standing = numbers(model, "existing_capacity") - numbers(model, "retired_by_age")
    due = _constant(shortfall)
    is_all_due = np.abs(due - standing) <= error
    # In two steps, so that no digit of a small capacity is lost.
    return shortfall - due * is_all_due + standing * is_all_due


def _constant(term: Term) -> Floats:
    """The term with every variable at 0."""
    return np.broadcast_to(compact_parts(term)[1], term.shape)
