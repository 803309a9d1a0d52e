"""`Table`: a header and columns, found inside whatever a spreadsheet saved."""

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, NoReturn

import attrs
import numpy as np
import pandas as pd

from horae.common import cells
from horae.common.arrays import Floats, frozen_floats
from horae.common.errors import Fault, InputError, did_you_mean
from horae.common.writing import unescape_cell

MAX_CELLS = 100_000_000
_SAMPLE_ROWS = 60
_SPACES = " \t\r\n\u00a0\u200b\ufeff"
Row = tuple[int, list[Any]]


@attrs.frozen(slots=False, eq=False)
class Table:
    """Columns of trimmed cells, with "" for a blank, and the line that each row came from."""

    name: str
    header: list[str]
    columns: Sequence[Sequence[Any]]
    lines: Sequence[int]
    delimiter: str = ","
    _stamps: dict[tuple[str, bool | None], pd.DatetimeIndex] = attrs.field(factory=dict, init=False)

    def fail(self, cause: str, place: str = "") -> NoReturn:
        """Raises an `InputError` that names this file."""
        raise InputError(Fault(cause, place, self.name))

    @cached_property
    def _positions(self) -> dict[str, list[int]]:
        found: dict[str, list[int]] = {}
        for position, name in enumerate(self.header):
            found.setdefault(name.casefold(), []).append(position)
        return found

    def has(self, header: str) -> bool:
        """Whether a column has this header, in any letter case."""
        return header.casefold() in self._positions

    def column(self, header: str) -> Sequence[Any]:
        """The cells under this header. Letter case counts only where it tells two apart."""
        found = self._positions.get(header.casefold(), [])
        found = [position for position in found if self.header[position] == header] or found
        if not found:
            self.fail(f'there is no column "{header}".{did_you_mean(header, self.header)}')
        if len(found) > 1:
            self.fail(f'{len(found)} columns are called "{header}".')
        return self.columns[found[0]]

    @cached_property
    def date_column(self) -> str | None:
        """The header of the first column that begins with a date."""
        dated = (len(column) and cells.looks_like_date(column[0]) for column in self.columns)
        return next(itertools.compress(self.header, dated), None)

    @cached_property
    def _decimal(self) -> str | None:
        texts = (c for column in self.columns if isinstance(column, list) for c in column)
        return cells.decimal_mark(cell for cell in texts if isinstance(cell, str))

    def value(self, cell: Any, line: int) -> Any:
        """A cell as a number, a flag or text; None if it is blank."""
        if not isinstance(cell, str):
            return cell
        number = cells.to_number(cell, self._decimal or ".")
        if number is None:
            flag = cells.to_flag(cell)
            return (unescape_cell(cell) or None) if flag is None else flag
        # Semicolons come from places where 1.234 may be a thousand and more.
        if self._decimal is None and ("," in cell or ("." in cell and self.delimiter == ";")):
            mark = "comma" if "," in cell else "point"
            self.fail(
                f'"{cell}" is ambiguous: no number in the file shows whether its {mark} marks '
                "decimals or thousands. Drop a thousands separator, or add a trailing 0.",
                f"line {line}",
            )
        return number

    def numbers(self, header: str) -> Floats:
        """A column that must hold a number in every row. Blanks below its end do not count."""
        column = self.column(header)
        if isinstance(column, np.ndarray) and not np.isnan(column).any():
            return frozen_floats(column)
        if (plain := self._plain(column)) is not None:
            return plain
        end = len(column)
        while end and isinstance(column[end - 1], str) and not column[end - 1]:
            end -= 1
        if not end:
            self.fail("there are no values.", f'column "{header}"')
        values = list(map(self.value, column[:end], self.lines))
        wrong = [row for row, value in enumerate(values) if not _is_number(value)]
        if wrong:
            found = values[wrong[0]]
            cause = "is blank" if found is None else f'holds "{found}", which is not a number'
            others = ", ".join(str(self.lines[row]) for row in wrong[1:6])
            more = f" See also line {others}{', ...' * (len(wrong) > 6)}." if others else ""
            self.fail(f"line {self.lines[wrong[0]]} {cause}.{more}", f'column "{header}"')
        return frozen_floats(values)

    def _plain(self, column: Sequence[Any]) -> Floats | None:
        """The quick way through a column of numbers with a decimal point or none."""
        if self.delimiter != "," or self._decimal == "," or set(map(type, column)) != {str}:
            return None
        try:
            numbers = frozen_floats(column)
        except ValueError:
            return None
        return None if np.isnan(numbers).any() else numbers

    def stamps(self, header: str, *, day_first: bool | None = None) -> pd.DatetimeIndex:
        """A column of dates in any common spelling."""
        column = self.column(header)
        try:
            if (header, day_first) not in self._stamps:
                stamps = cells.to_stamps(column, self.lines, day_first=day_first)
                self._stamps[header, day_first] = stamps
            return self._stamps[header, day_first]
        except InputError as error:
            self.fail(str(error), f'column "{header}"')

    def frame(self) -> pd.DataFrame:
        """A column is numeric or boolean if all its cells are, and text otherwise."""
        if repeated := [name for name, n in Counter(self.header).items() if n > 1 and name]:
            self.column(repeated[0])
        names = (name or f"column {k}" for k, name in enumerate(self.header, start=1))
        return pd.DataFrame(dict(zip(names, map(self._typed, self.columns), strict=True)))

    def _typed(self, column: Sequence[Any]) -> Any:
        if isinstance(column, np.ndarray):
            return _whole_if_possible(column)
        first_line = dict(zip(reversed(column), reversed(self.lines), strict=True))
        meaning = {cell: self.value(cell, line) for cell, line in first_line.items()}
        filled = [value for value in meaning.values() if value is not None]
        if all(isinstance(value, bool) for value in filled) and filled:
            return [meaning[cell] for cell in column]
        if all(_is_number(value) or str(value).lower() == "nan" for value in filled):
            return _whole_if_possible(np.array([meaning[cell] for cell in column], dtype=float))
        return [(unescape_cell(c) or None) if isinstance(c, str) else c for c in column]


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and value == value


def _whole_if_possible(numbers: Floats) -> Any:
    whole = (np.abs(numbers) < 2**53).all() and (numbers == np.round(numbers)).all()
    return numbers.astype(np.int64) if whole else numbers


def check_cells(count: int, name: str) -> None:
    """Refuses a table past the limit, before it takes up memory."""
    if count > MAX_CELLS:
        raise InputError(Fault(f"it holds more than the limit of {MAX_CELLS:,} cells.", file=name))


def from_text(text: str, name: str) -> Table:
    """A table from delimited text."""
    text = re.sub(r"\r\r?\n?", "\n", text)
    if declared := re.match(r'"?sep=(.)"?.*', text):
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
        holding = [delimiter in line.strip(" \n") for line in lines]
        if any(holding) and all(holding[holding.index(True) :]) and sum(holding) > (len(lines) > 1):
            return delimiter
    with_commas = [line.strip() for line in lines if "," in line]
    if with_commas and "," not in lines[0]:
        numbers = (cells.to_number(line, ",") for line in with_commas)
        if all(number is not None for number in numbers):
            return ";"
    return max(",;\t", key=lambda delimiter: sum(delimiter in line for line in lines))


def _plain_numbers(text: str, sample: list[Row], delimiter: str, name: str) -> Table | None:
    """The quick way through a long file of nothing but numbers under a header."""
    if delimiter != "," or len(sample) < _SAMPLE_ROWS or len(header := sample[0][1]) < 2:
        return None
    if not all(header) or _header_row(sample) != 0 or "\n\n" in text.rstrip("\n"):
        return None
    first = sample[0][0]
    try:
        numbers = np.loadtxt(io.StringIO(text), delimiter=",", skiprows=first, comments=None)
    except ValueError:
        return None
    if numbers.shape[1:] != (len(header),):
        return None
    lines = range(first + 1, first + 1 + len(numbers))
    return Table(name, list(map(unescape_cell, header)), list(numbers.T), lines)


def _filled(row: list[Any]) -> int:
    return sum(cell != "" for cell in row)


def _is_text(cell: Any) -> bool:
    if not isinstance(cell, str) or cells.looks_like_date(cell):
        return False
    return all(cells.to_number(cell, mark) is None for mark in ".,")


def _header_row(rows: list[Row]) -> int | None:
    """Titles and notes above the header fill few cells, starting with the first."""
    filled = [(k, row) for k, (_, row) in enumerate(rows[:_SAMPLE_ROWS]) if _filled(row)]
    width = max((_filled(row) for _, row in filled), default=0)
    has_numbers = any(not _is_text(cell) for _, row in filled for cell in row)
    for (position, row), (_, following) in itertools.pairwise(filled):
        sparse = _filled(row) <= width / 2 or (width == 1 and has_numbers)
        is_title = row[0] != "" and (sparse or str(row[0]).startswith("#"))
        if not (is_title and (_filled(following) <= width / 2 or all(map(_is_text, following)))):
            return position
    return filled[-1][0] if filled else None


def from_rows(rows: list[Row], name: str, delimiter: str = ",") -> Table:
    """A table from rows of cells, without titles, empty rows and empty columns."""
    start = _header_row(rows)
    if start is None:
        raise InputError(Fault("the file is empty.", file=name))
    header = [unescape_cell(str(cell)) for cell in rows[start][1]]
    used = [k for k in range(start + 1, len(rows)) if _filled(rows[k][1])]
    if used and _filled(header) == 1 and header[0]:
        # In a lone column an empty row is a missing value; dropping it would shift the rest.
        used = list(range(used[0], used[-1] + 1))
    body = [rows[k] for k in used]
    check_cells(len(header) * len(body), name)
    for line, row in body:
        if _filled(row[len(header) :]):
            cause = f"it has more cells than the header's {len(header)}."
            hint = " Is a decimal comma unquoted?" if delimiter == "," else ""
            raise InputError(Fault(cause + hint, f"line {line}", name))
    columns = {
        k: column
        for k, title in enumerate(header)
        if _filled(column := [row[k] if k < len(row) else "" for _, row in body]) or title
    }
    lines = [line for line, _ in body]
    return Table(name, [header[k] for k in columns], list(columns.values()), lines, delimiter)
