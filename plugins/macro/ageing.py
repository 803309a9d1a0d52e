"""Macro's retirement by age, which keeps no vintages."""

from collections.abc import Iterator

import cvxpy as cp
import numpy as np

from horae.components.system import System
from horae.plugins.hooks import family
from horae.plugins.macro.rules import MacroAgeRule
from horae.plugins.model import Model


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
        for then in reversed(models):
            rules = [_rule(then.system, name) for name in parts.ids]
            here = np.array([[rule is not None] for rule in rules])
            # An asset that was absent for a period starts afresh, and nothing is forced as it does.
            present = present & here
            before = models[max(then.period - 1, 0)].system
            amounts = [
                [rule.min_retired_capacity if rule and _rule(before, name) else 0.0]
                for name, rule in zip(parts.ids, rules, strict=True)
            ]
            forced = present * np.array(amounts)
            aged = years[model.period] - years[then.period] >= parts.data("lifetime")
            due = present & (aged | (then.period < parts.data("retirement_period")))
            new, retired, converted = (
                then.get(name, parts.ids, default=0)
                for name in ("new_capacity", "retired_capacity", "retrofitted_capacity")
            )
            shortfall = shortfall + new.where(due) + forced - (retired + converted).where(present)
            binds = binds | due | (forced > 0)
        yield shortfall.where(binds) <= 0
