"""Macro's equations where they differ from ours. `Case.macro_equations` switches this on."""

from collections.abc import Iterable

from horae.components.constraint import Constraint
from horae.plugins.hooks import Family, hookimpl
from horae.plugins.macro.rules import MacroAgeRule, MacroOpeningLevels


@hookimpl
def horae_constraint_types() -> Iterable[type[Constraint]]:
    return (MacroAgeRule, MacroOpeningLevels)


@hookimpl
def horae_families() -> Iterable[Family]:
    # Imported here because the equations need cvxpy, and checking a case does not.
    from horae.plugins.macro.families import FAMILIES

    return FAMILIES
