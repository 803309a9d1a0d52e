"""Retrofit options: assets made from templates, with capacity converted from other assets."""

from collections.abc import Iterator
from typing import Any

import attrs

from horae.cases.parsing import notes
from horae.cases.parsing.blocks import Instance, merged
from horae.cases.reading.drafts import AssetDraft
from horae.common.errors import did_you_mean

_KEY = "retrofit_options"


@attrs.frozen
class Retrofit:
    """An instance's part in retrofits: the ids of its options, or that it is one."""

    options: tuple[str, ...] = ()
    is_option: bool = False


def _options(instance: Instance) -> list[dict[str, Any]]:
    given = instance.data.get(_KEY)
    return given if isinstance(given, list) and all(isinstance(o, dict) for o in given) else []


def _without(data: dict[str, Any], *keys: str) -> dict[str, Any]:
    return {key: value for key, value in data.items() if key not in keys}


def with_options(instances: list[Instance], enabled: bool) -> Iterator[tuple[Instance, Retrofit]]:
    """The instances, each preceded by one for each of its retrofit options."""
    templates = {str(instance.peek("id")): instance for instance in instances}
    for instance in instances:
        options, where = _options(instance), instance.where
        if options:
            instance = attrs.evolve(instance, data=_without(instance.data, _KEY))
        if options and not enabled:
            where.note(f'"{_KEY}" needs the setting "Retrofitting".', notes.SWITCHED_OFF)
            options = []
        for option in options:
            name = str(option.get("template_id"))
            if name not in templates or "id" not in option:
                hint = "" if name in templates else did_you_mean(name, templates)
                where.fault(
                    f'a retrofit option needs an "id", and an asset as "template_id".{hint}'
                )
                continue
            template = templates[name]
            data = merged(_without(template.data, _KEY), _without(option, "template_id"), where)
            yield Instance(template.type, data, where, template.caseless), Retrofit(is_option=True)
        yield instance, Retrofit(tuple(str(option.get("id")) for option in options))


def mark(asset: AssetDraft, role: Retrofit) -> None:
    """Gives an asset's edges the retrofit ids that its role implies."""
    for edge in asset.edges.values():
        if role.is_option:
            edge.extras["can_retrofit"] = False
            if edge.extras.get("is_retrofit"):
                edge.values["can_expand"] = True
                edge.extras["retrofit_id"] = [asset.id]
        elif role.options and edge.extras.get("can_retrofit"):
            edge.extras["retrofit_id"] = list(role.options)
    if role.is_option and not any(edge.extras.get("is_retrofit") for edge in asset.edges.values()):
        asset.where.fault('a retrofit option needs an edge with "is_retrofit".')


def link(assets: list[AssetDraft], enabled: bool) -> None:
    """Ties each edge that can be converted to the edges of its options."""
    targets: dict[str, list[str]] = {}
    for asset in assets:
        for name, edge in asset.edges.items():
            for option in (
                edge.extras.get("retrofit_id", ()) if edge.extras.get("is_retrofit") else ()
            ):
                targets.setdefault(option, []).append(asset.edge_id(name))
    linked = set()
    for edge in (edge for asset in assets for edge in asset.edges.values()):
        if not edge.extras.get("can_retrofit"):
            continue
        options = [
            t for option in edge.extras.get("retrofit_id", ()) for t in targets.get(option, ())
        ]
        if options and enabled:
            edge.values[_KEY] = options
            linked.update(options)
        elif edge.where.context.quirks:
            edge.where.quirk('"can_retrofit" without an option lets capacity vanish at no cost.')
            edge.extras["vanishes"] = True
        else:
            edge.where.fault(f'"can_retrofit" needs "{_KEY}", and the setting "Retrofitting".')
    for asset in assets:
        for name, edge in asset.edges.items():
            builds = edge.extras.get("is_retrofit") and edge.values.get("can_expand")
            if builds and asset.edge_id(name) not in linked:
                if edge.where.context.quirks:
                    edge.where.quirk('"is_retrofit" without a link is plain new capacity.')
                else:
                    edge.where.fault('it "is_retrofit" and can expand, but is the option of none.')
