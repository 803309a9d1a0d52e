"""JSON that a person can read and any parser accepts."""

import json
import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from horae.common.errors import InputError

_WIDTH = 100


def write_json(content: Any, path: Path) -> None:
    """Writes short objects and all lists of numbers on one line."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(_text(_plain(content), "") + "\n", encoding="utf-8")


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return "Inf" if value == math.inf else int(value) if _is_whole(value) else value
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if not isinstance(value, str | int | None):
        raise InputError(f"{value!r} cannot be saved: a case folder holds data only.")
    return value


def _is_whole(number: float) -> bool:
    return number.is_integer() and abs(number) < 1e15


def _text(value: Any, indent: str) -> str:
    items = value.values() if isinstance(value, dict) else value
    flat = not isinstance(value, dict | list) or not any(isinstance(i, dict | list) for i in items)
    if flat:
        line = json.dumps(value, ensure_ascii=False)
        if not isinstance(value, dict) or len(indent) + len(line) < _WIDTH - 20:
            return line
    inner = indent + "  "
    if isinstance(value, list):
        return "[\n" + ",\n".join(inner + _text(item, inner) for item in value) + f"\n{indent}]"
    lines = (f"{inner}{_text(key, '')}: {_text(item, inner)}" for key, item in value.items())
    return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
