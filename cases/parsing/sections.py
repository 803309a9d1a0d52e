"""Parts of a case that stand inline or in a file, and values that differ by planning period."""

from pathlib import Path
from typing import Any

from horae.cases.parsing.context import Where, shown
from horae.common import cells
from horae.common.errors import InputError
from horae.components.pathways import ByPeriod

BY_PERIOD = "by_period"


def reference(value: Any) -> Any:
    """The path that a value stands for, or None if it is content."""
    if isinstance(value, dict) and value.keys() == {"path"}:
        return value["path"] or ""
    return value if isinstance(value, str) else None


def section(value: Any, where: Where, file_name: str) -> tuple[Any, Where]:
    """A part's content and place. A path to a folder means the `file_name` in it."""
    if (text := reference(value)) is None:
        return value, where
    path = where.existing(text)
    if path.is_dir():
        path = where.existing(f"{text}/{file_name}")
    return content_of(path, where), where.in_file(path)


def content_of(path: Path, where: Where) -> Any:
    """A JSON file as it applies to the period being read."""
    return in_period(where.context.folder.json(path), where.in_file(path))


def in_period(value: Any, where: Where, key: str = "") -> Any:
    """The value with every `{"by_period": ...}` replaced by that of the period being read."""
    if isinstance(value, list):
        return [in_period(item, where, key) for item in value]
    if not isinstance(value, dict):
        return value
    if value.keys() == {BY_PERIOD}:
        try:
            chosen = _chosen(value[BY_PERIOD], where)
        except InputError as error:
            where.fail(f'"{key}", by period: {error}')
        return in_period(chosen, where, key)
    if isinstance(name := value.get("id"), str):
        where = where.inside(f'"{name}"')
    return {name: in_period(item, where, name) for name, item in value.items()}


def _chosen(values: Any, where: Where) -> Any:
    horizon, period = where.context.horizon, where.context.period
    if isinstance(values, list):
        if len(values) != len(horizon):
            raise InputError(f"{len(values)} values are given for {len(horizon)} periods.")
        return values[period]
    if not isinstance(values, dict):
        raise InputError(f"it takes a list, or an object with years as keys, not {shown(values)}.")
    by_year = {cells.to_number(year) or year: value for year, value in values.items()}
    return ByPeriod(by_year).at(horizon.years[period], horizon)
