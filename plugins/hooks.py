"""The hooks that a plugin may implement. The built-in equations use the same ones."""

from collections.abc import Callable, Iterable
from types import ModuleType
from typing import TYPE_CHECKING, Literal, Protocol, get_args

import attrs
import pluggy

from horae.components.asset import Asset
from horae.components.commodities import Commodity
from horae.components.constraint import Constraint

if TYPE_CHECKING:
    import cvxpy as cp

    from horae.plugins.model import Model

hookimpl = pluggy.HookimplMarker("horae")
hookspec = pluggy.HookspecMarker("horae")

Stage = Literal["variables", "constraints", "balances"]
STAGES: tuple[Stage, ...] = get_args(Stage)
FamilyFunction = Callable[["Model"], Iterable["cp.Constraint"] | None]


@attrs.frozen
class Family:
    """A named set of equations; see `family`."""

    name: str
    emit: FamilyFunction
    stage: Stage = attrs.field(default="constraints", validator=attrs.validators.in_(STAGES))
    replaces: bool = False


def family(
    name: str, *, stage: Stage = "constraints", replaces: bool = False
) -> Callable[[FamilyFunction], Family]:
    """Turns a function that takes a `Model` and yields cvxpy constraints into a `Family`.

    Args:
        name: Unique among all plugins. Messages and traces use it.
        stage: When it runs in each planning period. "variables" defines quantities for other
            families; "constraints" may use them all and add to balances; "balances" closes them.
        replaces: Run in place of the existing family of this name, at that family's turn.
    """
    if not isinstance(name, str):
        raise TypeError('a family needs a name: write @family("its_name")')
    return lambda emit: Family(name, emit, stage, replaces)


@hookspec
def horae_commodities() -> Iterable[Commodity]:
    """Commodities that case folders may name."""
    raise NotImplementedError


@hookspec
def horae_asset_types() -> Iterable[type[Asset]]:
    """Asset types that case folders may name, by their class names."""
    raise NotImplementedError


@hookspec
def horae_constraint_types() -> Iterable[type[Constraint]]:
    """Constraint types that case folders may name, by their class names."""
    raise NotImplementedError


@hookspec
def horae_families() -> Iterable[Family]:
    """The equations: variables, constraints, costs, balance terms and result tables."""
    raise NotImplementedError


class _BringsCommodities(Protocol):
    def horae_commodities(self) -> Iterable[Commodity]: ...


class _BringsAssetTypes(Protocol):
    def horae_asset_types(self) -> Iterable[type[Asset]]: ...


class _BringsConstraintTypes(Protocol):
    def horae_constraint_types(self) -> Iterable[type[Constraint]]: ...


class _BringsFamilies(Protocol):
    def horae_families(self) -> Iterable[Family]: ...


_WithHooks = _BringsCommodities | _BringsAssetTypes | _BringsConstraintTypes | _BringsFamilies
# What `plugins=` takes: a module, class or object with at least one hook, or a single family.
Plugin = ModuleType | type | _WithHooks | Family
