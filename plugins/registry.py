"""Finds plugins, checks them, and gathers what they bring."""

import inspect
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property, partial
from importlib import metadata
from types import SimpleNamespace
from typing import TypeVar

import attrs
import pluggy

from horae.common.attribution import described, distribution_of, source_hash
from horae.common.errors import PluginError, did_you_mean
from horae.components.asset import Asset
from horae.components.commodities import Commodity
from horae.components.constraint import Constraint
from horae.components.groups import GroupLimit
from horae.plugins import builtin, hooks
from horae.plugins.hooks import STAGES, Family, Plugin
from horae.plugins.origin import Origin

_HOOK_NAMES = [name for name in vars(hooks) if name.startswith("horae_")]
_MACRO = Origin("macro", "horae")
_T = TypeVar("_T")
# What a plugin brings. Each has a name: an attribute, or that of its class.
_Offer = TypeVar("_Offer", bound=Commodity | Family | type)


class Registry:
    """The built-in plugin, every installed one, and those passed in.

    A passed plugin is a module or object with hook implementations, or a single `Family`.
    """

    def __init__(self, plugins: Iterable[Plugin] = (), *, macro_equations: bool = False) -> None:
        self._manager = pluggy.PluginManager("horae")
        self._manager.add_hookspecs(hooks)
        self.origins: dict[str, Origin] = {}
        self.files: dict[Origin, str] = {}
        # Which plugin brought each thing, by its kind (such as "family") and its name.
        self.providers: dict[tuple[str, str], Origin] = {}
        self.replaced: set[str] = set()
        self._given: list[Plugin] = []
        self._register(builtin, Origin("builtin", "horae"))
        if macro_equations:
            from horae.plugins import macro

            self._register(macro, _MACRO)
        for entry in sorted(metadata.entry_points(group="horae"), key=lambda entry: entry.name):
            distribution = f"{entry.dist.name} {entry.dist.version}" if entry.dist else entry.value
            origin = Origin(entry.name, distribution)
            self._register(_guarded(origin, "on import", entry.load), origin)
        for plugin in plugins if isinstance(plugins, Iterable) else [plugins]:
            if plugin not in self._given:
                self._register(plugin, _origin_of(plugin))

    def _register(self, given: Plugin, origin: Origin) -> None:
        self._given.append(given)
        plugin = _guarded(origin, "on being created", lambda: _with_hooks(given))
        if origin.plugin in self.origins:
            raise PluginError(f"{origin} has the same name as {self.origins[origin.plugin]}.")
        self._refuse_stray_hooks(plugin, origin)
        _guarded(origin, "on registering", lambda: self._manager.register(plugin, origin.plugin))
        if not self._manager.get_hookcallers(plugin):
            raise PluginError(
                f"{origin} implements none of {', '.join(_HOOK_NAMES)}.{_missing_hook(plugin)}"
            )
        self.origins[origin.plugin] = origin
        self.files[origin] = getattr(inspect.getmodule(given), "__file__", None) or "no file"

    def _refuse_stray_hooks(self, plugin: object, origin: Origin) -> None:
        """pluggy would silently never call a hook that is misspelt or not marked."""
        for name in dir(plugin):
            marked = self._manager.parse_hookimpl_opts(plugin, name)
            meant = name.startswith("horae_") and inspect.isroutine(getattr(plugin, name))
            specname = marked.get("specname") if marked else None
            hook = specname or name
            if (marked is not None or meant) and hook not in _HOOK_NAMES:
                hint = did_you_mean(name, _HOOK_NAMES)
                raise PluginError(f'{origin} implements "{name}", which is no hook.{hint}')
            if marked is None and name in _HOOK_NAMES:
                raise PluginError(f'{origin} defines "{name}" without @horae.hookimpl.')

    def _returned(self, hook: str) -> Iterator[tuple[Origin, object]]:
        """All that the plugins return from a hook, unchecked, in the order of registration."""
        for impl in getattr(self._manager.hook, hook).get_hookimpls():
            origin = self.origins[impl.plugin_name]
            for item in _guarded(origin, f"in {hook}", partial(_listed, impl.function)):
                yield origin, item

    def _instances(self, hook: str, kind: type[_T]) -> list[tuple[Origin, _T]]:
        offers = []
        for origin, item in self._returned(hook):
            if not isinstance(item, kind):
                raise _wrong_offer(origin, item, hook, kind.__name__)
            offers.append((origin, item))
        return offers

    def _subclasses(self, hook: str, base: type[_T]) -> list[tuple[Origin, type[_T]]]:
        offers = []
        for origin, item in self._returned(hook):
            if not (isinstance(item, type) and issubclass(item, base)):
                raise _wrong_offer(origin, item, hook, f"subclass of {base.__name__}")
            offers.append((origin, item))
        return offers

    def _named(self, kind: str, offers: Iterable[tuple[Origin, _Offer]]) -> dict[str, _Offer]:
        """The offers by name, noting who brought each. Two things may not share a name."""
        found: dict[str, _Offer] = {}
        for origin, item in offers:
            name = item.__name__ if isinstance(item, type) else item.name
            if found.setdefault(name, item) != item:
                other = self.providers[kind, name]
                raise PluginError(f'{origin} reuses the name "{name}", which {other} has.')
            self.providers.setdefault((kind, name), origin)
        return found

    @cached_property
    def commodities(self) -> dict[str, Commodity]:
        """Commodities by name."""
        return self._named("commodity", self._instances("horae_commodities", Commodity))

    @cached_property
    def asset_types(self) -> dict[str, type[Asset]]:
        """Asset types by name."""
        return self._named("asset type", self._subclasses("horae_asset_types", Asset))

    @cached_property
    def constraint_types(self) -> dict[str, type[Constraint]]:
        """Constraint types by name."""
        offers = self._subclasses("horae_constraint_types", Constraint)
        # A plugin may have had this name before horae did, and keeps it.
        if any(kind.__name__ == "GroupLimit" and kind is not GroupLimit for _, kind in offers):
            offers = [(origin, kind) for origin, kind in offers if kind is not GroupLimit]
        return self._named("constraint type", offers)

    @cached_property
    def families(self) -> list[tuple[Origin, Family]]:
        """The families in the order in which they run, replacements in place."""
        offers = self._instances("horae_families", Family)
        originals = [(origin, family) for origin, family in offers if not family.replaces]
        replacements = [(origin, family) for origin, family in offers if family.replaces]
        found = self._named("family", _with_room_for_plugins(originals))
        for origin, replacement in replacements:
            name = replacement.name
            if name not in found:
                hint = did_you_mean(name, found)
                raise PluginError(f'{origin} replaces "{name}", which is no family.{hint}')
            # A user's replacement goes ahead of Macro's equations, which are registered first.
            if name in self.replaced and self.providers["family", name] != _MACRO:
                other = self.providers["family", name]
                raise PluginError(f'{origin} and {other} both replace the family "{name}".')
            found[name] = attrs.evolve(replacement, stage=found[name].stage)
            self.providers["family", name] = origin
            self.replaced.add(name)
        ordered = sorted(found.values(), key=lambda family: STAGES.index(family.stage))
        return [(self.providers["family", family.name], family) for family in ordered]


def source_hashes(plugins: Iterable[Plugin]) -> dict[str, str | None]:
    """For each plugin, by its name, a hash of its code; None if that is in no file."""
    return {
        _origin_of(plugin).plugin: source_hash(
            plugin.emit if isinstance(plugin, Family) else plugin
        )
        for plugin in plugins
    }


def _with_room_for_plugins(offers: list[tuple[Origin, Family]]) -> list[tuple[Origin, Family]]:
    """A plugin may have had a family "group_limits" before horae did. Ours then steps aside."""
    named = [index for index, (_, family) in enumerate(offers) if family.name == "group_limits"]
    if len(named) < 2:
        return offers
    origin, ours = offers[named[0]]
    renamed = (origin, attrs.evolve(ours, name="builtin_group_limits"))
    return [*offers[: named[0]], renamed, *offers[named[0] + 1 :]]


def _guarded(origin: Origin, when: str, call: Callable[[], _T]) -> _T:
    """Runs a plugin's own code, and names the plugin if that fails."""
    try:
        return call()
    except Exception as error:
        raise PluginError(f"{origin} failed {when}: {described(error)}") from error


def _missing_hook(plugin: object) -> str:
    """The hook that would offer the asset types that a module defines, if it has any."""
    own = vars(plugin).values() if inspect.ismodule(plugin) else ()
    names = [
        item.__name__
        for item in own
        if isinstance(item, type) and issubclass(item, Asset) and inspect.getmodule(item) is plugin
    ]
    if not names:
        return ""
    return f" Add:\n\n@horae.hookimpl\ndef horae_asset_types():\n    return [{', '.join(names)}]"


def _listed(hook: Callable[[], Iterable[object]]) -> list[object]:
    return list(hook())


def _wrong_offer(origin: Origin, item: object, hook: str, wanted: str) -> PluginError:
    return PluginError(f"{origin} returned {item!r} from {hook}; it is no {wanted}.")


def _with_hooks(plugin: Plugin) -> object:
    """The object that pluggy searches for hooks."""
    if isinstance(plugin, Family):
        return SimpleNamespace(horae_families=hooks.hookimpl(lambda: [plugin]))
    return plugin() if isinstance(plugin, type) else plugin


def _origin_of(plugin: Plugin) -> Origin:
    if isinstance(plugin, Family):
        return Origin(plugin.name, distribution_of(plugin.emit))
    return Origin(getattr(plugin, "__name__", type(plugin).__name__), distribution_of(plugin))
