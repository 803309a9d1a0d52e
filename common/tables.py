"""`Table`: a header and columns, read as numbers or as a frame."""

from collections import Counter
from collections.abc import Mapping, Sequence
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
# Joins the cells of a header of several rows into one name.
LEVELS = " / "


@attrs.frozen(slots=False, eq=False)
class Table:
    """Columns of trimmed cells, with "" for a blank, and the line that each row came from."""

    name: str
    header: list[str]
    columns: Sequence[Column]
    lines: Sequence[int]
    delimiter: str = ","
    # The decimal mark, if the user states it.
    decimal: str | None = None
    # Rows of the header that stand above and below `header`, such as groups and units.
    above: Sequence[Sequence[str]] = ()
    below: Sequence[Sequence[str]] = ()
    # The text around the table, and the empty lines that were dropped from inside it.
    preamble: str = ""
    has_footer: bool = False
    empty_lines: Sequence[int] = ()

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
        return bool(self._matching(header))

    def captions(self, position: int) -> list[str]:
        """A column's cells in all rows of the header."""
        return [row[position] for row in (*self.above, self.header, *self.below) if row[position]]

    def _matching(self, header: str) -> list[int]:
        if header.casefold() in self._positions:
            found = self._positions[header.casefold()]
            return [position for position in found if self.header[position] == header] or found
        parts = {part.strip() for part in header.casefold().split(LEVELS)}
        return sorted(set.intersection(*(self._captioned.get(part, set()) for part in parts)))

    @cached_property
    def _captioned(self) -> dict[str, set[int]]:
        """The columns that have each text in any row of their header."""
        found: dict[str, set[int]] = {}
        for position in range(len(self.header)):
            for caption in self.captions(position):
                found.setdefault(caption.casefold(), set()).add(position)
        return found

    def position(self, header: str) -> int:
        """Where the column with this header is. Letter case counts only to tell two apart."""
        found = self._matching(header)
        if not found:
            advice = did_you_mean(header, self.header)
            # Publishers add a unit and an area to a name.
            if longer := [name for name in self.header if f"{header} ".lower() in name.lower()]:
                advice = f' Did you mean "{longer[0]}"?'
            if any(len(column) and column[0] == header for column in self.columns):
                advice = f" It stands in line {self.lines[0]}; remove the row of names above that."
            self.fail(f'there is no column "{header}".{advice}')
        if len(found) > 1:
            names = [LEVELS.join(self.captions(position)) for position in found]
            advice = f' Name one in full, as "{names[0]}".' if names.count(names[0]) == 1 else ""
            self.fail(f'{len(found)} columns are called "{header}".{advice}')
        return found[0]

    def column(self, header: str) -> Column:
        """The cells under this header."""
        return self.columns[self.position(header)]

    def where(self, wanted: Mapping[str, str]) -> "Table":
        """The rows that hold these texts in these columns."""
        rows: Sequence[int] = range(len(self.lines))
        for header, text in wanted.items():
            spelt = [spelling(cell) for cell in self.column(header)]
            kept = [row for row in rows if spelt[row].casefold() == text.casefold()]
            if not kept:
                known = '", "'.join(list(dict.fromkeys(spelt[row] for row in rows))[:8])
                self.fail(f'no row holds "{text}"; there are "{known}".', f'column "{header}"')
            rows = kept
        return self.only(rows)

    def only(self, rows: Sequence[int]) -> "Table":
        """The rows at these positions."""
        return attrs.evolve(
            self,
            columns=[[column[row] for row in rows] for column in self.columns],
            lines=[self.lines[row] for row in rows],
            decimal=self._decimal,
        )

    @cached_property
    def _decimal(self) -> str | None:
        texts = (cell for column in self.columns if isinstance(column, list) for cell in column)
        return self.decimal or cells.decimal_mark(cell for cell in texts if isinstance(cell, str))

    def may_hold_thousands(self, header: str) -> str | None:
        """A cell such as 1.234 between tabs, if no number shows what its point marks."""
        if self.delimiter != "\t" or self._decimal is not None:
            return None
        texts = (cell for cell in self.column(header) if isinstance(cell, str))
        return next((text for text in texts if "." in text and cells.to_number(text)), None)

    @property
    def notation(self) -> tuple[str, str | None]:
        """The delimiter and the decimal mark, on which a cell's `value` depends."""
        return self.delimiter, self._decimal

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
                "decimals or thousands. Drop a thousands separator, add a trailing 0, or for a "
                'series set "decimal".',
                f"line {line}",
            )
        return number

    def numbers(self, header: str) -> Floats:
        """A column that must hold a number in every row. Blanks below its end do not count."""
        values = self.numbers_with_gaps(header)
        self.refuse(header, np.flatnonzero(np.isnan(values)).tolist())
        return values

    def numbers_with_gaps(self, header: str) -> Floats:
        """The same, with NaN for a blank or a mark that stands for one."""
        column = self.column(header)
        if isinstance(column, np.ndarray):
            return frozen_floats(column)
        plain = self._plain(column)
        if plain is not None:
            return plain
        end = len(column)
        while end and column[end - 1] == "":
            end -= 1
        if not end:
            self.fail("there are no values.", f'column "{header}"')
        values = list(map(self.value, column[:end], self.lines))
        others = [row for row, value in enumerate(values) if not _is_number(value)]
        self.refuse(header, [row for row in others if not cells.is_gap(column[row])])
        for row in others:
            values[row] = np.nan
        return frozen_floats(values)

    def refuse(self, header: str, rows: Sequence[int], advice: str = "") -> None:
        """Fails if there are any `rows`, which lack a number in this column."""
        if not rows:
            return
        found = self.column(header)[rows[0]]
        cause = "is blank" if found == "" else f'holds "{found}", which is not a number'
        others = ", ".join(str(self.lines[row]) for row in rows[1:6])
        more = f" See also line {others}{', ...' * (len(rows) > 6)}." if others else ""
        self.fail(f"line {self.lines[rows[0]]} {cause}.{more}{advice}", f'column "{header}"')

    def _plain(self, column: Column) -> Floats | None:
        """The quick way through a column of numbers with a decimal point or none."""
        if self.delimiter != "," or self._decimal == "," or set(map(type, column)) != {str}:
            return None
        try:
            numbers = frozen_floats(column)
        except ValueError:
            return None
        return None if np.isnan(numbers).any() else numbers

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


def spelling(cell: Cell) -> str:
    """A cell as text, with no decimals after a whole number."""
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)


def _text(cell: str) -> str | None:
    return unescape_cell(cell) or None


def _is_number(value: Cell | None) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and value == value


def _whole_if_possible(numbers: Floats) -> Floats | Ints:
    whole = (np.abs(numbers) < 2**53).all() and (numbers == np.round(numbers)).all()
    return numbers.astype(np.int64) if whole else numbers
