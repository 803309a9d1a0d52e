"""Types that nobody defines. Each is one fault, which says what a plugin would have to declare."""

import textwrap
from collections.abc import Collection, Iterator

from horae.cases.parsing.blocks import Instance
from horae.cases.reading.stated import StatedSystem
from horae.common.errors import Fault, did_you_mean, some_of
from horae.common.json_values import JsonObject

_FILES_SHOWN = 12
_WIDTH = 100
_ADVICE = (
    "If it is written in Julia, port it to a plugin with the hook horae_asset_types "
    "(docs/porting-a-julia-type.md). Name a plugin's file with --plugin."
)


def known_name(instance: Instance, known: Collection[str]) -> str | None:
    """Which of these names its type means, if any. In a table, letter case does not count."""
    if instance.type in known:
        return instance.type
    folded = instance.type.casefold()
    return next((name for name in known if instance.caseless and name.casefold() == folded), None)


def unknown_types(stated: list[StatedSystem], asset_types: Collection[str]) -> Iterator[Fault]:
    """A fault for each unknown type, over all planning periods."""
    by_type: dict[str, list[Instance]] = {}
    all_known: dict[str, None] = {}
    for system in stated:
        known = dict.fromkeys([*asset_types, *system.commodities])
        all_known |= known
        for instance in system.instances:
            if known_name(instance, known) is None:
                by_type.setdefault(instance.type, []).append(instance)
    for name, instances in by_type.items():
        first = instances[0]
        files = sorted({instance.where.file for instance in instances})
        # What has edges is no node, so a commodity would be a poor guess.
        hint = did_you_mean(name, asset_types if first.peek("edges") else all_known)
        details = [f"Used in {some_of(files, _FILES_SHOWN)}.", *_keys_in_use(instances)]
        lines = [
            f'the type "{name}" is no commodity or asset type.{hint} {_ADVICE}',
            *(line for detail in details for line in _wrapped(detail)),
        ]
        yield Fault("\n".join(lines), first.where.place if first.caseless else "", first.where.file)


def _keys_in_use(instances: list[Instance]) -> Iterator[str]:
    """A sentence for each part. Edges that have the same keys share one."""
    by_part: dict[str, dict[str, None]] = {}
    for instance in instances:
        for part, keys in _parts(instance.data):
            by_part.setdefault(part, {}).update(dict.fromkeys(keys))
    by_keys: dict[frozenset[str], list[str]] = {}
    for part, names in by_part.items():
        if names:
            by_keys.setdefault(frozenset(names), []).append(part)
    for parts in by_keys.values():
        yield f"Keys of {', '.join(parts)}: {', '.join(by_part[parts[0]])}."


def _parts(data: JsonObject) -> Iterator[tuple[str, list[str]]]:
    """The name and the keys of the top level, and of each part that is nested in it."""
    nested = {
        key: value
        for key, value in data.items()
        if key.casefold() in ("transforms", "storage", "edges") and isinstance(value, dict)
    }
    yield "the top level", [key for key in data if key not in nested]
    for key, content in nested.items():
        if key.casefold() != "edges":
            yield key, list(content)
            continue
        for edge, own in content.items():
            if isinstance(own, dict):
                yield edge, list(own)


def _wrapped(text: str) -> list[str]:
    return textwrap.wrap(
        text,
        _WIDTH,
        initial_indent="  ",
        subsequent_indent="    ",
        break_long_words=False,
        break_on_hyphens=False,
    )
