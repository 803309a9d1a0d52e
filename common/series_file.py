"""`SeriesFile`: finds the table that holds a column, on any sheet and under any delimiter."""

import itertools
from collections.abc import Callable
from typing import Literal

import attrs

from horae.common import cells, reading, spreadsheets
from horae.common.errors import Fault, InputError, did_you_mean
from horae.common.series_layout import HEAD_ROWS, Head, table_under
from horae.common.tables import Table

_DELIMITERS = ",;\t|"


@attrs.frozen
class Layout:
    """What a user may state about a file, where it cannot be seen."""

    sheet: str | None = None
    skip_rows: int = 0
    decimal: Literal[".", ","] | None = None
    # Only rows with these texts under these headers count.
    where: tuple[tuple[str, str], ...] = ()


class SeriesFile:
    """A file of series. It is parsed once, however many of its columns are read.

    A `twin` is another file with the same bytes, as each period of a pathway often has. The two
    share what is read.
    """

    def __init__(self, data: bytes, name: str, twin: "SeriesFile | None" = None) -> None:
        self.name = name
        self._heads: dict[tuple[str, int], Head] = twin._heads if twin else {}
        self._plain: dict[tuple[str, int], Table | None] = twin._plain if twin else {}
        self._tables: dict[tuple[str, int, Layout], Table | InputError] = {}
        self._by_column: dict[tuple[str, Layout], Table] = {}
        self._parquet: Table | None = None
        self._book: reading.Workbook | None = None
        match reading.table_format(data, name):
            case "parquet":
                self._parquet = reading.parse_parquet(data, name)
            case "workbook":
                self._book = reading.Workbook(data, name)
            case "text":
                text = reading.decode(data, name)
                self._text: str
                self._delimiter: str
                self._text, self._delimiter = (
                    (twin._text, twin._delimiter) if twin else spreadsheets.prepared(text, name)
                )

    def table(self, header: str, layout: Layout) -> Table:
        """The table with this column. If there is none, the likeliest, which will say so."""
        if (found := self._by_column.get((header, layout))) is None:
            found = self._by_column[header, layout] = self._table_with(header, layout)
        return found

    def _table_with(self, header: str, layout: Layout) -> Table:
        if (parquet := self._parquet) is not None:
            return self._kept("", 0, layout, lambda: parquet)
        if self._book is None:
            return self._table_in(self._delimiter_for(header, layout), header, layout)
        sheet = layout.sheet or self._sheet_for(self._book.titles, header, layout)
        return self._table_in(sheet, header, layout)

    def _delimiter_for(self, header: str, layout: Layout) -> str:
        """A preamble or a footer can hide the delimiter; the right one sets the header apart."""
        for delimiter in dict.fromkeys(self._delimiter + _DELIMITERS):
            head = self._head(delimiter, layout.skip_rows)
            if (main := head.row_naming(header)) is not None:
                is_lone = len(head.rows[main][1]) == 1
                return ";" if is_lone and layout.decimal == "," else delimiter
        return self._delimiter

    def _sheet_for(self, sheets: list[str], header: str, layout: Layout) -> str:
        holding = []
        for sheet in sheets:
            if self._head(sheet, layout.skip_rows).row_naming(header) is None:
                continue
            table = self._table_in(sheet, header, attrs.evolve(layout, where=()))
            numbers = (cell for cell in table.column(header) if not cells.is_text(cell))
            count = len(list(itertools.islice(numbers, 2)))
            # A cover sheet may list the name, with a stray number below it.
            if count and sheet == sheets[0] and count == min(2, len(table.lines)):
                return sheet
            if count:
                holding.append(sheet)
        if len(holding) > 1:
            cause = f'the sheets {", ".join(holding)} have a column "{header}"; set "sheet".'
            raise InputError(Fault(cause, file=self.name))
        if not holding and len(sheets) > 1:
            cause = f'none of the sheets {", ".join(sheets)} has numbers in a column "{header}".'
            heads = (self._head(sheet, layout.skip_rows) for sheet in sheets)
            names = {name for head in heads for name in head.likeliest_names()} - {header}
            raise InputError(Fault(cause + did_you_mean(header, sorted(names)), file=self.name))
        return (holding or sheets)[0]

    def _rows(self, reading_as: str, skip: int, count: int | None = None) -> list[spreadsheets.Row]:
        """Rows of the sheet with this title, or of the text under this delimiter."""
        rows = (
            self._book.rows(reading_as)
            if self._book
            else spreadsheets.split(self._text, reading_as, self.name)
        )
        return list(itertools.islice(itertools.dropwhile(lambda row: row[0] <= skip, rows), count))

    def _head(self, reading_as: str, skip: int) -> Head:
        if (reading_as, skip) not in self._heads:
            self._heads[reading_as, skip] = Head(self._rows(reading_as, skip, HEAD_ROWS))
        return self._heads[reading_as, skip]

    def _table_in(self, reading_as: str, header: str, layout: Layout) -> Table:
        head = self._head(reading_as, layout.skip_rows)
        named = head.row_naming(header)
        main = head.likeliest_row() if named is None else named
        if main is None:
            below = f" below line {layout.skip_rows}" if layout.skip_rows else ""
            raise InputError(Fault(f"the file is empty{below}.", file=self.name))

        def parse() -> Table:
            delimiter = "," if self._book else reading_as
            if not self._book and main == 0 and layout.decimal != ",":
                key = delimiter, layout.skip_rows
                if key not in self._plain:
                    self._plain[key] = spreadsheets.plain_numbers(
                        self._text, head.rows, delimiter, self.name
                    )
                if plain := self._plain[key]:
                    return attrs.evolve(plain, name=self.name)
            rows = self._rows(reading_as, layout.skip_rows)
            return table_under(main, rows, self.name, delimiter)

        return self._kept(reading_as, main, layout, parse)

    def _kept(
        self, reading_as: str, main: int, layout: Layout, parse: Callable[[], Table]
    ) -> Table:
        """What `parse` gives or raises, as the layout asks for it. Each is worked out once."""
        key = reading_as, main, layout
        if key not in self._tables:
            try:
                if layout.where:
                    whole = self._kept(reading_as, main, attrs.evolve(layout, where=()), parse)
                    self._tables[key] = whole.where(dict(layout.where))
                else:
                    self._tables[key] = attrs.evolve(parse(), decimal=layout.decimal)
            except InputError as error:
                self._tables[key] = error
        outcome = self._tables[key]
        if isinstance(outcome, InputError):
            raise InputError(outcome.faults)
        return outcome
