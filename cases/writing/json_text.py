"""JSON that a person can read and any parser accepts."""

import json
import math
import os
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np

from horae.common.errors import InputError
from horae.common.json_values import Json, JsonObject

# Columns for an object on one line, not counting the key in front of it.
_WIDTH = 80


def write_json(content: object, path: Path) -> None:
    """Writes short objects and all lists of numbers on one line."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(_text(_plain(content), "") + "\n", encoding="utf-8")


def _plain(value: object) -> Json:
    """The value in JSON's own types. Raises `InputError` for anything that is not data."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return _number(value)
    if isinstance(value, os.PathLike):
        return str(os.fspath(value))
    if not isinstance(value, str | int | None):
        raise InputError(f"{value!r} cannot be saved: a case folder holds data only.")
    return value


def _number(number: float) -> Json:
    if number == math.inf:
        return "Inf"
    return int(number) if number.is_integer() and abs(number) < 1e15 else number


def _text(value: Json, indent: str) -> str:
    inner = indent + "  "
    if isinstance(value, list) and not _is_flat(value):
        lines = [inner + _text(item, inner) for item in value]
        return "[\n" + ",\n".join(lines) + f"\n{indent}]"
    if isinstance(value, dict) and not _fits_one_line(value, indent):
        lines = [f"{inner}{_line(key)}: {_text(item, inner)}" for key, item in value.items()]
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    return _line(value)


def _line(value: Json) -> str:
    return json.dumps(value, ensure_ascii=False)


def _is_flat(items: Iterable[Json]) -> bool:
    return not any(isinstance(item, dict | list) for item in items)


def _fits_one_line(value: JsonObject, indent: str) -> bool:
    return _is_flat(value.values()) and len(indent) + len(_line(value)) < _WIDTH
