"""Parts of a case that stand inline or in a file, and values that differ by planning period."""

from pathlib import Path

from horae.cases.parsing.context import Where
from horae.cases.parsing.values import shown
from horae.common.errors import InputError
from horae.common.json_values import Json, JsonObject

BY_PERIOD = "by_period"
_NESTING = (dict, list)


def reference(value: Json) -> Json:
    """What a value gives as a path, be that text or not; None if the value is content."""
    if isinstance(value, dict) and value.keys() == {"path"}:
        return value["path"] or ""
    return value if isinstance(value, str) else None


def path_in(value: Json, where: Where) -> str | None:
    """The path that a value stands for, or None if it is content."""
    text = reference(value)
    if not isinstance(text, str | None):
        where.fail(f"a path is text, not {shown(text)}.")
    return text


def section(value: Json, where: Where, file_name: str) -> tuple[Json, Where]:
    """A part's content and place. A path to a folder means the `file_name` in it."""
    text = path_in(value, where)
    if text is None:
        return value, where
    path = where.existing(text)
    if path.is_dir():
        path = where.existing(f"{text}/{file_name}")
    return content_of(path, where), where.in_file(path)


def content_of(path: Path, where: Where) -> Json:
    """A JSON file as it applies to the period being read."""
    return in_period(where.context.folder.json(path), where.in_file(path))


def in_period(value: Json, where: Where, key: str = "") -> Json:
    """The value with every `{"by_period": ...}` replaced by that of the period being read."""
    if isinstance(value, list):
        return [
            in_period(item, where, key) if isinstance(item, _NESTING) else item for item in value
        ]
    if not isinstance(value, dict):
        return value
    if BY_PERIOD in value and len(value) == 1:
        try:
            chosen = where.context.pick_period(value[BY_PERIOD])
        except InputError as error:
            where.fail(f'"{key}", by period: {error}')
        return in_period(chosen, where, key)
    owner = value.get("id")
    if isinstance(owner, str):
        where = where.inside(f'"{owner}"')
    return {
        name: in_period(item, where, name) if isinstance(item, _NESTING) else item
        for name, item in value.items()
    }


def object_in_period(data: JsonObject, where: Where) -> JsonObject:
    """`in_period` for an object that must remain one."""
    chosen = in_period(data, where)
    if not isinstance(chosen, dict):
        where.fail(f'"{BY_PERIOD}" gives {shown(chosen)}, where an object belongs.')
    return chosen
