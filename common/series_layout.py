"""Finds a series' table among the preamble, rows of units, totals and footer of a download."""

import itertools
import math
import re
from collections.abc import Sequence

import attrs

from horae.common import cells, spreadsheets
from horae.common.cells import Cell
from horae.common.spreadsheets import Row, filled, is_comment, titles
from horae.common.tables import LEVELS, Table

# The header is looked for among so many rows.
HEAD_ROWS = 200
_SUM = re.compile(r"(?i)(grand |annual |jahres)?(totals?|sum(me)?|gesamt)\b")
_TOTAL = re.compile(rf"{_SUM.pattern}|(annual )?(mean|average)\b")
# "about 12" and "12 MW" are faulty values, not units.
_HOLDS_NUMBER = re.compile(r"(^|\s)[~<>(-]?[.,]?\d")


class Head:
    """The first rows of a file, in which the header is looked for."""

    def __init__(self, rows: Sequence[Row]) -> None:
        self.rows = rows[:HEAD_ROWS]
        self._by_shape = spreadsheets.header_row(self.rows)
        first = [] if self._by_shape is None else titles(self.rows[self._by_shape][1])
        self._names = set(map(str.casefold, first))
        # A header that stands first, right above numbers, needs no search.
        is_first = self._by_shape == 0 and len(rows) > 1 and not is_comment(first)
        self._is_plain = is_first and _is_data(rows[1][1])
        # Each row is looked at once, since a file may have thousands of columns to look for.
        self._names_by_row: dict[int, set[str]] = {}
        self._remarks: dict[int, bool] = {}

    def row_naming(self, header: str) -> int | None:
        """The row of the header that holds this name, or else the last part of it."""
        if self._is_plain and header.casefold() in self._names:
            return 0
        found = self._row_holding(header.casefold())
        if found is None and LEVELS in header:
            return self._row_holding(header.casefold().split(LEVELS)[-1].strip())
        return found

    def likeliest_names(self) -> list[str]:
        """The cells of `likeliest_row`."""
        at = self.likeliest_row()
        return [] if at is None else titles(self.rows[at][1])

    def likeliest_row(self) -> int | None:
        """The header when no name helps: the row above the dates, or the first full one."""
        dated = [any(map(cells.looks_like_date, row)) for _, row in self.rows]
        runs = (at for at in range(1, len(dated) - 1) if dated[at] and dated[at + 1])
        below = next(runs, 0)
        above = [at for at in range(below) if filled(self.rows[at][1]) and not dated[at]]
        if not above or (self._by_shape is not None and above[-1] - self._by_shape == 1):
            return self._by_shape
        return above[-1]

    def _row_holding(self, name: str) -> int | None:
        if not cells.is_text(name):
            # A name such as "2030" may also be a value, so its row must look like a header.
            starts = (at for at, (_, row) in enumerate(self.rows) if _is_data(row))
            likely = (self._by_shape, self.likeliest_row(), next(starts, 0) - 1)
            known = (at for at in likely if at is not None and at >= 0)
            return next((at for at in known if name in titles(self.rows[at][1])), None)
        found = None
        # A title may be the name too.
        first = self._by_shape if self._by_shape and name in self._names else 0
        for at, (_, row) in enumerate(self.rows[first:], start=first):
            if found is not None and _is_data(row):
                break
            if name not in self._names_in(at) or self._is_remark(at):
                continue
            # Details above the header may mention the name too; a repeated header is a fault.
            if found is None or (all(map(cells.is_text, row)) and row != self.rows[found][1]):
                found = at
        return found

    def _names_in(self, at: int) -> set[str]:
        if at not in self._names_by_row:
            self._names_by_row[at] = set(map(str.casefold, titles(self.rows[at][1])))
        return self._names_by_row[at]

    def _is_remark(self, at: int) -> bool:
        """Whether a row is data or a comment, in which a name is no header."""
        if at not in self._remarks:
            self._remarks[at] = self._looks_like_remark(at)
        return self._remarks[at]

    def _looks_like_remark(self, at: int) -> bool:
        row = self.rows[at][1]
        if at == self._by_shape:
            return False
        if is_comment(row):
            return not any(_is_data(below) for _, below in self.rows[at + 1 : at + 2])
        return _is_data(row) or any(map(cells.looks_like_date, row))


def table_under(main: int, rows: Sequence[Row], name: str, delimiter: str) -> Table:
    """The table whose columns are named by row `main`."""
    top = main
    while top and _is_caption(rows[top - 1][1]):
        top -= 1
    body = _without_comments(rows[main + 1 :])
    first = _first_data_row(body)
    below = [row for _, row in body[:first] if filled(row)]
    end = _footer_start(body, first)
    heading = _squared([titles(row) for _, row in rows[top : main + 1]], list(map(titles, below)))
    width = len(heading[0])
    data = [
        _without_remark(row, width) if len(row[1]) > width else row
        for row in body[first if below else 0 : end]
    ]
    return attrs.evolve(
        spreadsheets.tabulated(heading, main - top, data, name, delimiter),
        preamble="\n".join(", ".join(titles(row)) for _, row in rows[:main]),
        has_footer=any(filled(row) for _, row in body[end:]),
    )


def _is_data(row: Sequence[Cell]) -> bool:
    return not cells.is_text(next((cell for cell in row if cell != ""), ""))


def _is_word(cell: Cell) -> bool:
    return cells.is_text(cell) and not cells.is_gap(cell)


def _is_caption(row: Sequence[Cell]) -> bool:
    return bool(filled(row)) and not is_comment(row) and all(map(cells.is_text, row))


def _without_comments(rows: Sequence[Row]) -> list[Row]:
    """The rows but comments. Where `#1` is a row's label, numbers follow it."""

    def goes(row: Sequence[Cell]) -> bool:
        commented_out = cells.looks_like_date(str(row[0]).lstrip("# "))
        return commented_out or all(map(cells.is_text, row[1:]))

    return [row for row in rows if not (is_comment(row[1]) and goes(row[1]))]


def _first_data_row(rows: Sequence[Row]) -> int:
    """Where the values begin, below any further rows of the header."""
    head = [row for _, row in rows[:HEAD_ROWS]]
    model = next((row for row in head if _is_data(row)), None) or next(
        (row for row in head if not all(map(cells.is_text, row))), []
    )
    for at, row in enumerate(head):
        if filled(row) and not _is_heading(row, model):
            return at
    return len(head)


def _is_heading(row: Sequence[Cell], model: Sequence[Cell]) -> bool:
    """Whether a row has words where the `model` row of data has its stamp, or its numbers."""
    misfits = [
        (str(cell), usual)
        for cell, usual in zip(row, model, strict=False)
        if _is_word(cell) and not cells.is_text(usual) and not _HOLDS_NUMBER.search(str(cell))
    ]
    if any(map(cells.looks_like_date, row)):
        return False
    if any(cells.looks_like_date(usual) or _TOTAL.match(word) for word, usual in misfits):
        return True
    # Dashes may be units or a first gap; only a missing stamp tells.
    lacks_stamp = any(map(cells.looks_like_date, model))
    return (bool(misfits) or lacks_stamp) and all(map(cells.is_text, row))


def _footer_start(rows: Sequence[Row], first: int) -> int:
    """Where the rows of totals, legends and notices below the values begin."""
    end = len(rows)
    while end > first + 1 and _is_footer(rows[end - 1][1], rows[first][1]):
        end -= 1
    return end - 1 if end > first + 2 and _adds_up(rows, first, end - 1) else end


def _is_footer(row: Sequence[Cell], model: Sequence[Cell]) -> bool:
    if all(map(cells.is_text, row)):
        if any(cell != "" and cells.is_gap(cell) for cell in row):
            return False
        # Without stamps, a row with nothing but its label is a blank one of the table.
        pairs = itertools.zip_longest(row, model, fillvalue="")
        is_label = all(cell == "" or usual == "" or _is_word(usual) for cell, usual in pairs)
        return not filled(row) or not is_label or any(map(cells.looks_like_date, model))
    for position, (cell, usual) in enumerate(zip(row, model, strict=False)):
        if cells.looks_like_date(usual):
            return _is_word(cell) and not str(cell)[0].isdigit()
        if position == 0 and not cells.is_text(usual) and _TOTAL.match(str(cell)):
            return True
    return False


def _adds_up(rows: Sequence[Row], first: int, last: int) -> bool:
    """Whether the last row, labelled as a total or not at all, sums a column above it."""
    row, previous = rows[last][1], rows[last - 1][1]
    lost_label = row[0] == "" and rows[first][1][0] != "" and previous[:1] != [""]
    if not lost_label and not any(_SUM.match(str(cell)) for cell in row):
        return False
    if any(map(cells.looks_like_date, row)):
        return False
    numeric = [position for position, cell in enumerate(row) if not cells.is_text(cell)]
    for position, mark in itertools.product(numeric[-1:], ".,"):
        column = [other[position] for _, other in rows[first : last + 1] if position < len(other)]
        *parts, total = (_amount(cell, mark) for cell in column)
        if total and math.isclose(sum(parts), total, rel_tol=1e-6):
            return True
    return False


def _amount(cell: Cell, mark: str) -> float:
    number = cells.to_number(cell, mark) if isinstance(cell, str) else cell
    return number if isinstance(number, int | float) else 0.0


def _squared(upper: list[list[str]], lower: list[list[str]]) -> list[list[str]]:
    """The rows of a header at one length, with a group's name over each of its columns."""
    width = max(map(len, [upper[-1], *lower]))
    heading = [(row + [""] * width)[:width] for row in (*upper, *lower)]
    for row, next_row in itertools.pairwise(heading):
        for position in range(1, width):
            if not row[position] and next_row[position]:
                row[position] = row[position - 1]
    return heading


def _without_remark(row: Row, width: int) -> Row:
    """A row without the words that stand to the right of the table."""
    line, found = row
    beyond = [str(cell) for cell in found[width:] if cell != ""]
    # A leading digit may be the rest of a number that was split at its comma.
    is_remark = bool(beyond) and cells.is_text(beyond[0]) and not beyond[0][0].isdigit()
    return (line, found[:width]) if is_remark else row
