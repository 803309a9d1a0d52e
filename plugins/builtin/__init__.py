"""The built-in plugin. It uses the hooks and helpers that any other plugin has."""

from collections.abc import Iterable

from horae.components import catalogue
from horae.components.asset import Asset
from horae.components.commodities import BUILT_IN, Commodity
from horae.components.constraint import Constraint
from horae.components.general import GENERAL_ASSETS
from horae.components.groups import GroupLimit
from horae.plugins.hooks import Family, hookimpl


@hookimpl
def horae_commodities() -> Iterable[Commodity]:
    return BUILT_IN


@hookimpl
def horae_asset_types() -> Iterable[type[Asset]]:
    return (*GENERAL_ASSETS, *dict.fromkeys(getattr(catalogue, name) for name in catalogue.__all__))


@hookimpl
def horae_constraint_types() -> Iterable[type[Constraint]]:
    return (GroupLimit,)


@hookimpl
def horae_families() -> Iterable[Family]:
    # Imported here because the equations need cvxpy, and checking a case does not.
    from horae.plugins.builtin.families import FAMILIES

    return FAMILIES
