"""Retrofit options: assets made from templates, with capacity converted from other assets."""

from collections.abc import Iterator

import attrs

from horae.cases.parsing.blocks import Instance, merged
from horae.cases.parsing.context import Where
from horae.cases.reading.drafts import AssetDraft, EdgeDraft
from horae.common.errors import did_you_mean
from horae.common.json_values import JsonObject

OPTIONS = "retrofit_options"


@attrs.frozen
class Role:
    """An instance's part in retrofits: the ids of its options, or that it is one."""

    options: tuple[str, ...] = ()
    is_option: bool = False

    def mark(self, asset: AssetDraft) -> None:
        """Gives an asset's edges the retrofit ids that this role implies."""
        for edge in asset.edges.values():
            if self.is_option:
                edge.can_retrofit = False
                if edge.is_retrofit:
                    edge.values["can_expand"] = True
                    edge.retrofit_ids = [asset.id]
            elif self.options and edge.can_retrofit:
                edge.retrofit_ids = list(self.options)
        if self.is_option and not any(edge.is_retrofit for edge in asset.edges.values()):
            asset.where.fault('a retrofit option needs an edge with "is_retrofit".')


class Retrofits:
    """Makes the instances of retrofit options, and later ties their edges to the originals'."""

    def with_options(self, instances: list[Instance]) -> Iterator[tuple[Instance, Role]]:
        """The instances, each preceded by one for each of its retrofit options."""
        templates = {str(instance.peek("id")): instance for instance in instances}
        for instance in instances:
            options = _options(instance)
            if options:
                instance = attrs.evolve(instance, data=_without(instance.data, OPTIONS))
                options = self.offered(options, instance.where)
            for option in options:
                made = _from_template(option, templates, instance.where)
                if made:
                    yield made, Role(is_option=True)
            yield instance, Role(tuple(str(option.get("id")) for option in options))

    def link(self, assets: list[AssetDraft]) -> None:
        """Ties each edge that can be converted to the edges of its options."""
        edges = [(asset, edge) for asset in assets for edge in asset.edges.values()]
        edges_by_option: dict[str, list[str]] = {}
        for asset, edge in edges:
            if edge.is_retrofit:
                for option in edge.retrofit_ids:
                    edges_by_option.setdefault(option, []).append(asset.edge_id(edge))
        linked = set()
        for _, edge in edges:
            if not edge.can_retrofit:
                continue
            targets = self.targets(edge, edges_by_option)
            if targets:
                edge.values[OPTIONS] = targets
                linked.update(targets)
            else:
                self.lacks_option(edge)
        for asset, edge in edges:
            builds = edge.is_retrofit and edge.values.get("can_expand")
            if builds and asset.edge_id(edge) not in linked:
                self.lacks_original(edge)

    def offered(self, options: list[JsonObject], where: Where) -> list[JsonObject]:
        """Those of an instance's options that become assets."""
        return options

    def targets(self, edge: EdgeDraft, edges_by_option: dict[str, list[str]]) -> list[str]:
        """The ids of the edges into which this one can be converted."""
        return [target for name in edge.retrofit_ids for target in edges_by_option.get(name, ())]

    def lacks_option(self, edge: EdgeDraft) -> None:
        """Meets an edge that can be converted, but into nothing."""
        edge.where.fault(f'"can_retrofit" needs "{OPTIONS}", and the setting "Retrofitting".')

    def lacks_original(self, edge: EdgeDraft) -> None:
        """Meets an edge that grows by conversion, but from nothing."""
        edge.where.fault('it "is_retrofit" and can expand, but is the option of none.')


def _options(instance: Instance) -> list[JsonObject]:
    """The options that are written out as objects; a list of edges' ids is a plain field."""
    given = instance.data.get(OPTIONS)
    if not isinstance(given, list):
        return []
    objects = [option for option in given if isinstance(option, dict)]
    return objects if len(objects) == len(given) else []


def _from_template(
    option: JsonObject, templates: dict[str, Instance], where: Where
) -> Instance | None:
    name = str(option.get("template_id"))
    if name not in templates or "id" not in option:
        hint = "" if name in templates else did_you_mean(name, templates)
        where.fault(f'a retrofit option needs an "id", and an asset as "template_id".{hint}')
        return None
    template = templates[name]
    data = merged(_without(template.data, OPTIONS), _without(option, "template_id"), where)
    return Instance(template.type, data, where, template.caseless)


def _without(data: JsonObject, unwanted: str) -> JsonObject:
    return {key: value for key, value in data.items() if key != unwanted}
