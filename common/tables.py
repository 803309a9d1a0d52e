"""`Table`: a header and columns, read as numbers, time stamps or a frame."""

import itertools
from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from typing import NoReturn

import attrs
import numpy as np
import pandas as pd

from horae.common import cells
from horae.common.arrays import Floats, Ints, frozen_floats
from horae.common.cells import Cell
from horae.common.errors import Fault, InputError, did_you_mean
from horae.common.writing import unescape_cell

# An array where the file is known to hold nothing but numbers there.
Column = list[Cell] | Floats


@attrs.frozen(slots=False, eq=False)
class Table:
    """Columns of trimmed cells, with "" for a blank, and the line that each row came from."""

    name: str
    header: list[str]
    columns: Sequence[Column]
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

    def column(self, header: str) -> Column:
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
        texts = (cell for column in self.columns if isinstance(column, list) for cell in column)
        return cells.decimal_mark(cell for cell in texts if isinstance(cell, str))

    def value(self, cell: Cell, line: int) -> Cell | None:
        """A cell as a number, a flag or text; None if it is blank."""
        if not isinstance(cell, str):
            return cell
        number = cells.to_number(cell, self._decimal or ".")
        if number is None:
            flag = cells.to_flag(cell)
            return _text(cell) if flag is None else flag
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
        plain = self._plain(column)
        if plain is not None:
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

    def _plain(self, column: Column) -> Floats | None:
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
                stamps = cells.to_stamps(list(column), self.lines, day_first=day_first)
                self._stamps[header, day_first] = stamps
            return self._stamps[header, day_first]
        except InputError as error:
            self.fail(str(error), f'column "{header}"')

    def frame(self) -> pd.DataFrame:
        """A column is numeric or boolean if all its cells are, and text otherwise."""
        for name, count in Counter(self.header).items():
            if name and count > 1:
                self.fail(f'{count} columns are called "{name}".')
        names = (name or f"column {number}" for number, name in enumerate(self.header, start=1))
        return pd.DataFrame(dict(zip(names, map(self._typed, self.columns), strict=True)))

    def _typed(self, column: Column) -> Floats | Ints | list[Cell | None]:
        if isinstance(column, np.ndarray):
            return _whole_if_possible(column)
        # Each distinct cell is read once, and a fault names the first line that holds it.
        first_line = dict(zip(reversed(column), reversed(self.lines), strict=True))
        meaning = {cell: self.value(cell, line) for cell, line in first_line.items()}
        filled = [value for value in meaning.values() if value is not None]
        if all(isinstance(value, bool) for value in filled) and filled:
            return [meaning[cell] for cell in column]
        if all(_is_number(value) or str(value).lower() == "nan" for value in filled):
            return _whole_if_possible(np.array([meaning[cell] for cell in column], dtype=float))
        return [_text(cell) if isinstance(cell, str) else cell for cell in column]


def _text(cell: str) -> str | None:
    return unescape_cell(cell) or None


def _is_number(value: Cell | None) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and value == value


def _whole_if_possible(numbers: Floats) -> Floats | Ints:
    whole = (np.abs(numbers) < 2**53).all() and (numbers == np.round(numbers)).all()
    return numbers.astype(np.int64) if whole else numbers
