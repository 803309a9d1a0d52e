"""Finds the table inside whatever a spreadsheet saved: its delimiter, its header and its rows."""

import csv
import itertools
import re
from collections.abc import Iterator, Sequence

import numpy as np

from horae.common import cells
from horae.common.arrays import frozen_floats
from horae.common.cells import Cell
from horae.common.errors import Fault, InputError
from horae.common.tables import Table
from horae.common.writing import unescape_cell

MAX_CELLS = 100_000_000
SAMPLE_ROWS = 60
_SPACES = " \t\r\n\u00a0\u200b\ufeff"
# A spreadsheet that does not split at commas saves each line of a quoted file as one cell.
_WRAPPED = re.compile(r'"[^"\n]*(,""[^"\n]*"")+"\n')
# A line's number and its cells.
Row = tuple[int, Sequence[Cell]]


def check_cells(count: int, name: str) -> None:
    """Refuses a table past the limit, before it takes up memory."""
    if count > MAX_CELLS:
        raise InputError(Fault(f"it holds more than the limit of {MAX_CELLS:,} cells.", file=name))


def from_text(text: str, name: str) -> Table:
    """A table from delimited text."""
    text, delimiter = prepared(text, name)
    rows = split(text, delimiter, name)
    sample = list(itertools.islice(rows, SAMPLE_ROWS))
    return plain_numbers(text, sample, delimiter, name) or from_rows(
        [*sample, *rows], name, delimiter
    )


def prepared(text: str, name: str) -> tuple[str, str]:
    """The text as a CSV reader needs it, with every line in its place; and its delimiter."""
    if "\r" in text:
        text = re.sub(r"\r\r?\n?", "\n", text)
    if text.startswith("```"):
        text = re.sub(r"(?m)^```.*", "", text)
    if _WRAPPED.match(text):
        text = re.sub(r'(?m)^"(.*)"$', lambda line: line[1].replace('""', '"'), text)
    if comments := re.match(r"(#.*\n)+", text):
        # An open quote in a comment would swallow the lines below it.
        lines = comments[0].splitlines(keepends=True)
        closed = (line.replace('"', "") if line.count('"') % 2 else line for line in lines)
        text = "".join(closed) + text[comments.end() :]
    declared = re.match(r'"?sep=(.)"?.*', text)
    if declared:
        delimiter, text = declared[1], text[declared.end() :]
    else:
        delimiter = _delimiter(text)
    check_cells(text.count(delimiter) + text.count("\n"), name)
    return text, delimiter


def _lines(text: str) -> Iterator[str]:
    """The lines one by one, without a copy of the whole text."""
    start = 0
    while start < len(text):
        end = text.find("\n", start) + 1 or len(text)
        yield text[start:end]
        start = end


def split(text: str, delimiter: str, name: str) -> Iterator[Row]:
    """The rows of delimited text."""
    reader = csv.reader(_lines(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            yield reader.line_num, [cell.strip(_SPACES) for cell in row]
    except csv.Error as error:
        raise InputError(
            Fault(f"cannot be read: {error}.", f"line {reader.line_num}", name)
        ) from None


def _delimiter(text: str) -> str:
    sample = (line for line in _lines(text) if line.strip() and not line.startswith("#"))
    lines = [re.sub(r'"[^"]*"', "", line) for line in itertools.islice(sample, SAMPLE_ROWS)]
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


def plain_numbers(text: str, sample: Sequence[Row], delimiter: str, name: str) -> Table | None:
    """The quick way through a long file of nothing but numbers under a header."""
    if delimiter != "," or len(sample) < SAMPLE_ROWS:
        return None
    first, header = sample[0]
    if len(header) < 2 or not all(header) or header_row(sample) != 0 or "\n\n" in text.rstrip("\n"):
        return None
    try:
        numbers = np.loadtxt(text.split("\n"), delimiter=",", skiprows=first, comments=None)
    except ValueError:
        return None
    if numbers.shape[1:] != (len(header),):
        return None
    lines = range(first + 1, first + 1 + len(numbers))
    # Read-only, so that all who use a column can share it.
    return Table(name, titles(header), [frozen_floats(one) for one in numbers.T], lines)


def filled(row: Sequence[Cell]) -> int:
    """How many cells are not blank."""
    return len(row) - row.count("")


def is_comment(row: Sequence[Cell]) -> bool:
    """Whether a row begins with a `#` that is no spreadsheet's error, as `#N/A` is."""
    return bool(row) and str(row[0]).startswith("#") and not cells.is_gap(row[0])


def header_row(rows: Sequence[Row]) -> int | None:
    """Titles and notes above the header fill few cells, starting with the first."""
    used = [(index, row) for index, (_, row) in enumerate(rows[:SAMPLE_ROWS]) if filled(row)]
    width = max((filled(row) for _, row in used if not is_comment(row)), default=0)
    has_numbers = any(not cells.is_text(cell) for _, row in used for cell in row)
    for (position, row), (_, following) in itertools.pairwise(used):
        sparse = filled(row) <= width / 2 or (width == 1 and has_numbers)
        is_title = row[0] != "" and (sparse or str(row[0]).startswith("#"))
        header_is_below = is_title and (
            filled(following) <= width / 2
            or all(map(cells.is_text, following))
            or (is_comment(row) and is_comment(following))
        )
        if not header_is_below:
            return position
    return used[-1][0] if used else None


def from_rows(rows: Sequence[Row], name: str, delimiter: str = ",") -> Table:
    """A table from rows of cells, without titles, empty rows and empty columns."""
    start = header_row(rows)
    if start is None:
        raise InputError(Fault("the file is empty.", file=name))
    return tabulated([titles(rows[start][1])], 0, rows[start + 1 :], name, delimiter)


def titles(row: Sequence[Cell]) -> list[str]:
    """A row of the header as text."""
    return [unescape_cell(str(cell)) for cell in row]


def tabulated(
    heading: list[list[str]], main: int, rows: Sequence[Row], name: str, delimiter: str
) -> Table:
    """A table from its rows and the equally long rows of its header, whose `main` one names it."""
    header = heading[main]
    used = [index for index, (_, row) in enumerate(rows) if filled(row)]
    inside = range(used[0], used[-1] + 1) if used else range(0)
    if filled(header) == 1 and header[0]:
        # In a lone column an empty row is a missing value; dropping it would shift the rest.
        used = list(inside)
    body = [rows[index] for index in used]
    check_cells(len(header) * len(body), name)
    for line, row in body:
        if len(row) > len(header) and filled(row[len(header) :]):
            cause = f"it has more cells than the header's {len(header)}."
            hint = " Is a decimal comma unquoted?" if delimiter == "," else ""
            raise InputError(Fault(cause + hint, f"line {line}", name))
    kept, columns = [], []
    for index, title in enumerate(header):
        column = [row[index] if index < len(row) else "" for _, row in body]
        if title or filled(column):
            kept.append(index)
            columns.append(column)
    heading = [[row[index] for index in kept] for row in heading]
    empty = sorted(set(inside) - set(used)) if len(used) < len(inside) else []
    return Table(
        name,
        heading[main],
        columns,
        [line for line, _ in body],
        delimiter,
        above=heading[:main],
        below=heading[main + 1 :],
        empty_lines=[rows[index][0] for index in empty],
    )
