"""`--vary` and `--variants`: what a sweep changes from run to run."""

import argparse
import re
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from horae.commands import change_flag

if TYPE_CHECKING:
    from horae.common.tables import Table
    from horae.solvers.sweeps.variants import Variant

_NAME = "name"
# With three digits after it, the comma may mark thousands.
_FACTOR_WITH_COMMA = re.compile(r"^(\*\d+),(?!\d{3}$)(\d+)$")
_THOUSANDS = re.compile(r"0\d\d")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declares the flags."""
    add = parser.add_argument_group("variants").add_argument
    add(
        "--vary",
        action="append",
        type=change_flag.name_and_text,
        metavar="ID.KEY=A,B,...",
        help="values as for --set; if repeated, every combination is run",
    )
    add("--variants", metavar="FILE", help="changes in JSON, or a table with a row for each run")


def variants(arguments: argparse.Namespace) -> list["Variant"]:
    """Each variant of the file, with each combination of the values."""
    from horae.common.errors import InputError
    from horae.solvers.sweeps.variants import variants_of

    if not (arguments.vary or arguments.variants):
        raise InputError("say what to vary: give --vary, --variants, or both.")
    grid: dict[str, list[object]] = {}
    for name, text in arguments.vary or ():
        if name in grid:
            raise InputError(f'--vary names "{name}" twice; list its values once, with commas.')
        values = list(_between_commas(text))
        if "" in values:
            raise InputError(f'--vary "{name}={text}" has an empty value.')
        if any(map(_THOUSANDS.fullmatch, values)):
            raise InputError(f'--vary "{name}={text}": write numbers without commas in them.')
        grid[name] = [change_flag.value_of(name, value) for value in values]
    return variants_of(_read(Path(arguments.variants)) if arguments.variants else None, grid)


def _between_commas(text: str) -> Iterator[str]:
    """The text cut at each comma that lies outside brackets and quotes."""
    depth, start, is_quoted = 0, 0, False
    for at, letter in enumerate(text):
        is_quoted ^= letter == '"' and text[at - 1 : at] != "\\"
        if not is_quoted:
            depth += (letter in "[{") - (letter in "]}")
            if letter == "," and not depth:
                yield text[start:at].strip()
                start = at + 1
    yield text[start:].strip()


def _read(path: Path) -> Any:
    """Whatever the file holds; `variants_of` checks it."""
    from horae.common import reading

    if path.name.lower().endswith(reading.JSON_SUFFIXES):
        return reading.read_json(path) or []
    return _in_rows(reading.parse_table(reading.read_bytes(path, str(path)), str(path)))


def _in_rows(table: "Table") -> list[dict[str, object]] | dict[str, dict[str, object]]:
    """Each header is the name of a change, and a blank cell leaves that value as it is."""
    from horae.common.tables import spelling

    for header in table.header:
        if table.header.count(header) > 1:
            table.fail(f'two columns are called "{header}".')
    rows = []
    for line, cells in zip(table.lines, zip(*table.columns, strict=True), strict=True):
        changes: dict[str, object] = {}
        for header, cell in zip(table.header, cells, strict=True):
            if header.lower() != _NAME and (value := table.value(cell, line)) is not None:
                changes[header] = value
                if isinstance(value, str):
                    text = _FACTOR_WITH_COMMA.sub(r"\1.\2", value)
                    changes[header] = change_flag.value_of(header, text)
        rows.append(changes)
    if not table.has(_NAME):
        return rows
    names = [spelling(cell) for cell in table.column(_NAME)]
    for line, name in zip(table.lines, names, strict=True):
        if not name or names.count(name) > 1:
            table.fail("each variant needs a name of its own.", f"line {line}")
    return dict(zip(names, rows, strict=True))
