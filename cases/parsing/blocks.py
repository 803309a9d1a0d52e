"""Instances, and the blocks in which JSON states them."""

from collections.abc import Iterator

import attrs

from horae.cases.parsing.context import Where
from horae.cases.parsing.keys import ABSENT, Keys, peeked
from horae.cases.parsing.values import as_text, is_empty, shown
from horae.common.errors import did_you_mean
from horae.common.json_values import Json, JsonObject

_BLOCK_KEYS = ("type", "global_data", "instance_data")


@attrs.frozen
class Instance:
    """One node or asset as it is written, with its block's `global_data` merged in."""

    type: str
    data: JsonObject
    where: Where
    caseless: bool = False

    def keys(self, word: str) -> tuple[str, Keys]:
        """Its id, and its keys at a place that names it as a "node" or an "asset"."""
        keys = Keys(self.data, self.where, caseless=self.caseless)
        name = keys.require("id", as_text)
        if not name:
            self.where.fail(f'"id" is empty; give the {word} a name.')
        keys.where = self.place_of(word, name)
        return name, keys

    def place_of(self, word: str, name: str) -> Where:
        """Its place, as that of the "node" or "asset" with this id."""
        line = f" on {self.where.place}" if self.caseless else ""
        return Where(self.where.context, self.where.file, f'{word} "{name}"{line}', name)

    def peek(self, key: str) -> Json:
        """The value of a top-level key, or None."""
        value = peeked(self.data, key, caseless=self.caseless)
        return None if value is ABSENT or is_empty(value) else value


def merged(shared: JsonObject, own: JsonObject, where: Where) -> JsonObject:
    """Objects merge key by key; otherwise the instance's own value wins."""
    result = shared | own
    for key in shared.keys() & own.keys():
        general, particular = shared[key], own[key]
        if isinstance(general, dict) and isinstance(particular, dict):
            result[key] = merged(general, particular, where)
        elif isinstance(general, list) and isinstance(particular, list):
            result[key] = where.context.strictness.merged_list(general, particular, key, where)
    return result


def is_block(value: JsonObject) -> bool:
    """Whether an object is meant as a block, and not as a group of them."""
    return "global_data" in value or "instance_data" in value or isinstance(value.get("type"), str)


def instances_in_block(block: JsonObject, where: Where) -> Iterator[Instance]:
    """The instances of one block."""
    kind = block.get("type")
    if kind:
        where = where.inside(f"block of {shown(kind)}")
    extra = [key for key in block if key not in _BLOCK_KEYS]
    if extra:
        hint = did_you_mean(extra[0], _BLOCK_KEYS)
        where.dropped(f'A block of {shown(kind)} has the unknown key "{extra[0]}".{hint}')
        return
    if not isinstance(kind, str) or "instance_data" not in block:
        where.fail('a block needs a "type", as text, and "instance_data".')
    shared, own = block.get("global_data", {}), block["instance_data"]
    for number, item in enumerate(own if isinstance(own, list) else [own], start=1):
        if not isinstance(item, dict) or not isinstance(shared, dict):
            where.fail('"global_data" takes an object, and "instance_data" one or a list of them.')
        yield Instance(kind, merged(shared, item, where), where.inside(f"instance {number}"))
