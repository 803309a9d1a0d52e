"""Finds the table inside whatever a spreadsheet saved: its delimiter, its header and its rows."""

import csv
import io
import itertools
import re
from collections.abc import Iterator, Sequence

import numpy as np

from horae.common import cells
from horae.common.cells import Cell
from horae.common.errors import Fault, InputError
from horae.common.tables import Table
from horae.common.writing import unescape_cell

MAX_CELLS = 100_000_000
_SAMPLE_ROWS = 60
_SPACES = " \t\r\n\u00a0\u200b\ufeff"
# A line's number and its cells.
Row = tuple[int, Sequence[Cell]]


def check_cells(count: int, name: str) -> None:
    """Refuses a table past the limit, before it takes up memory."""
    if count > MAX_CELLS:
        raise InputError(Fault(f"it holds more than the limit of {MAX_CELLS:,} cells.", file=name))


def from_text(text: str, name: str) -> Table:
    """A table from delimited text."""
    text = re.sub(r"\r\r?\n?", "\n", text)
    declared = re.match(r'"?sep=(.)"?.*', text)
    if declared:
        delimiter, text = declared[1], text[declared.end() :]
    else:
        delimiter = _delimiter(text)
    check_cells(text.count(delimiter) + text.count("\n"), name)
    rows = _rows(text, delimiter, name)
    sample = list(itertools.islice(rows, _SAMPLE_ROWS))
    return _plain_numbers(text, sample, delimiter, name) or from_rows(
        [*sample, *rows], name, delimiter
    )


def _rows(text: str, delimiter: str, name: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            yield reader.line_num, [cell.strip(_SPACES) for cell in row]
    except csv.Error as error:
        raise InputError(
            Fault(f"cannot be read: {error}.", f"line {reader.line_num}", name)
        ) from None


def _delimiter(text: str) -> str:
    sample = (line for line in io.StringIO(text) if line.strip() and not line.startswith("#"))
    lines = [re.sub(r'"[^"]*"', "", line) for line in itertools.islice(sample, _SAMPLE_ROWS)]
    for delimiter in ";\t|":
        # It must be in every line below the titles, and not in the last one alone.
        holding = [delimiter in line.strip(" \n") for line in lines]
        if any(holding) and all(holding[holding.index(True) :]) and sum(holding) > (len(lines) > 1):
            return delimiter
    # Commas below a header that has none are decimal marks in a lone column.
    with_commas = [line.strip() for line in lines if "," in line]
    if with_commas and "," not in lines[0]:
        numbers = (cells.to_number(line, ",") for line in with_commas)
        if all(number is not None for number in numbers):
            return ";"
    return max(",;\t", key=lambda delimiter: sum(delimiter in line for line in lines))


def _plain_numbers(text: str, sample: list[Row], delimiter: str, name: str) -> Table | None:
    """The quick way through a long file of nothing but numbers under a header."""
    if delimiter != "," or len(sample) < _SAMPLE_ROWS:
        return None
    first, header = sample[0]
    if (
        len(header) < 2
        or not all(header)
        or _header_row(sample) != 0
        or "\n\n" in text.rstrip("\n")
    ):
        return None
    try:
        numbers = np.loadtxt(io.StringIO(text), delimiter=",", skiprows=first, comments=None)
    except ValueError:
        return None
    if numbers.shape[1:] != (len(header),):
        return None
    lines = range(first + 1, first + 1 + len(numbers))
    return Table(name, [unescape_cell(str(title)) for title in header], list(numbers.T), lines)


def _filled(row: Sequence[Cell]) -> int:
    return sum(cell != "" for cell in row)


def _is_text(cell: Cell) -> bool:
    if not isinstance(cell, str) or cells.looks_like_date(cell):
        return False
    return all(cells.to_number(cell, mark) is None for mark in ".,")


def _header_row(rows: Sequence[Row]) -> int | None:
    """Titles and notes above the header fill few cells, starting with the first."""
    filled = [(index, row) for index, (_, row) in enumerate(rows[:_SAMPLE_ROWS]) if _filled(row)]
    width = max((_filled(row) for _, row in filled), default=0)
    has_numbers = any(not _is_text(cell) for _, row in filled for cell in row)
    for (position, row), (_, following) in itertools.pairwise(filled):
        sparse = _filled(row) <= width / 2 or (width == 1 and has_numbers)
        is_title = row[0] != "" and (sparse or str(row[0]).startswith("#"))
        header_is_below = is_title and (
            _filled(following) <= width / 2 or all(map(_is_text, following))
        )
        if not header_is_below:
            return position
    return filled[-1][0] if filled else None


def from_rows(rows: Sequence[Row], name: str, delimiter: str = ",") -> Table:
    """A table from rows of cells, without titles, empty rows and empty columns."""
    start = _header_row(rows)
    if start is None:
        raise InputError(Fault("the file is empty.", file=name))
    header = [unescape_cell(str(cell)) for cell in rows[start][1]]
    used = [index for index in range(start + 1, len(rows)) if _filled(rows[index][1])]
    if used and _filled(header) == 1 and header[0]:
        # In a lone column an empty row is a missing value; dropping it would shift the rest.
        used = list(range(used[0], used[-1] + 1))
    body = [rows[index] for index in used]
    check_cells(len(header) * len(body), name)
    for line, row in body:
        if _filled(row[len(header) :]):
            cause = f"it has more cells than the header's {len(header)}."
            hint = " Is a decimal comma unquoted?" if delimiter == "," else ""
            raise InputError(Fault(cause + hint, f"line {line}", name))
    titles, columns = [], []
    for index, title in enumerate(header):
        column = [row[index] if index < len(row) else "" for _, row in body]
        if title or _filled(column):
            titles.append(title)
            columns.append(column)
    return Table(name, titles, columns, [line for line, _ in body], delimiter)
