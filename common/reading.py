"""The one tolerant reader: JSON and tables as people save them, within fixed limits."""

import codecs
import gzip
import io
import json
import os
import re
import unicodedata
import warnings
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Literal, NoReturn

import pandas as pd

from horae.common import spreadsheets
from horae.common.cells import Cell
from horae.common.errors import Fault, HoraeWarning, InputError
from horae.common.json_values import Json, JsonObject
from horae.common.tables import Column, Table

MAX_BYTES = 512 * 2**20
MAX_DEPTH = 50
TABLE_SUFFIXES = (".csv", ".csv.gz", ".tsv", ".tsv.gz", ".xlsx", ".parquet")
JSON_SUFFIXES = (".json", ".json.gz")

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_JSON_TOKEN = re.compile(
    r'"(?:[^"\\\n]|\\.)*+"?|//[^\n]*|/\*(?s:.*?)(?:\*/|\Z)|,(?=\s*+[}\]])|[A-Za-z]+|\u00a0'
    r"|```\w*"
)
_JSON_WORDS = {"true": "true", "false": "false", "inf": "Infinity", "infinity": "Infinity"}
# In "system\nodes.json" JSON sees a line break where its author meant a backslash and an n.
_UNESCAPED = str.maketrans({"\\": "/", "\n": "/n", "\t": "/t", "\r": "/r", "\b": "/b", "\f": "/f"})


def read_json(path: str | os.PathLike[str]) -> Json:
    """The content of a JSON file, which may be gzipped."""
    return parse_json(read_bytes(Path(path), str(path)), str(path))


def read_table(path: str | os.PathLike[str]) -> pd.DataFrame:
    """A CSV, xlsx or Parquet file as a frame. Columns of whole numbers are integers."""
    return parse_table(read_bytes(Path(path), str(path)), str(path)).frame()


def find_path(root: Path, text: str) -> Path | None:
    """The file or folder that a path names, with either slash and in any letter case."""
    try:
        if (root / text).exists():
            return root / text
        written = Path(text.translate(_UNESCAPED))
        path = root / written.anchor
        for part in written.parts[bool(written.anchor) :]:
            if not (path / part).exists():
                alike = [entry for entry in path.iterdir() if _folded(entry.name) == _folded(part)]
                if len(alike) != 1:
                    return None
                part = alike[0].name
            path = path / part
    except (OSError, ValueError):
        return None
    return path


def _composed(text: str) -> str:
    """macOS may store an accent apart from its letter; names must match all the same."""
    return unicodedata.normalize("NFC", text)


def _folded(name: str) -> str:
    return _composed(name).casefold()


def _fail(name: str, cause: str, place: str = "") -> NoReturn:
    raise InputError(Fault(cause, place, name)) from None


def _check_size(size: int, name: str) -> None:
    if size > MAX_BYTES:
        _fail(name, f"it holds more than the limit of {MAX_BYTES // 2**20} MB, once unpacked.")


def read_bytes(path: Path, name: str) -> bytes:
    """The content of a file, unpacked if it is gzipped. Messages call it `name`."""
    try:
        if not path.is_file():
            _fail(name, "it is not a file." if path.exists() else "there is no such file.")
        _check_size(path.stat().st_size, name)
        data = path.read_bytes()
        if not data.startswith(b"\x1f\x8b"):
            return data
        # Counted before it is kept, so that a file past the limit costs no memory.
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as stream:
            while stream.read(2**22):
                _check_size(stream.tell(), name)
        return gzip.decompress(data)
    except (OSError, EOFError, zlib.error) as error:
        _fail(name, f"it cannot be read: {getattr(error, 'strerror', None) or error}.")


def decode(data: bytes, name: str) -> str:
    """Text in the encoding that its bytes show; without a sign, Western Windows with a warning."""
    encoding = next((found for mark, found in _BYTE_ORDER_MARKS if data.startswith(mark)), None)
    if encoding is None and data[:200].count(b"\0") > len(data[:200]) / 4:
        # Without a mark, UTF-16 shows in the zero byte of each Latin letter.
        encoding = "utf-16-be" if data[:200].index(b"\0") % 2 == 0 else "utf-16-le"
    try:
        return _composed(data.decode(encoding or "utf-8").lstrip("\ufeff").rstrip("\x1a"))
    except UnicodeDecodeError as error:
        if encoding:
            _fail(name, f"it is not valid text in {encoding.upper()}.")
        line = data.count(b"\n", 0, error.start) + 1
    warnings.warn(
        f"{name} is not UTF-8 (see line {line}), so it was read as Windows-1252. "
        "If names look wrong, save it as UTF-8.",
        HoraeWarning,
        stacklevel=2,
    )
    return data.decode("cp1252", errors="replace")


def parse_json(data: bytes, name: str) -> Json:
    """JSON, forgiving comments, trailing commas, `TRUE`, stray spaces and lone backslashes."""
    text = decode(data, name)

    def without_repeats(pairs: list[tuple[str, Json]]) -> JsonObject:
        found = {key.strip(): value for key, value in pairs}
        if len(found) < len(pairs):
            key = Counter(key.strip() for key, _ in pairs).most_common(1)[0][0]
            place = f'"{found["id"]}"' if isinstance(found.get("id"), str) else ""
            _fail(name, f'the key "{key}" appears twice in one object.', place)
        return found

    try:
        try:
            content = json.loads(text, object_pairs_hook=without_repeats)
        except json.JSONDecodeError:
            content = json.loads(_JSON_TOKEN.sub(_mended, text), object_pairs_hook=without_repeats)
    except json.JSONDecodeError as error:
        _fail(name, f"not valid JSON: {error.msg}.", f"line {error.lineno}, column {error.colno}")
    except RecursionError:
        _fail(name, f"it is nested deeper than the limit of {MAX_DEPTH} levels.")
    except InputError:
        raise
    except ValueError:
        _fail(name, "it holds a number with too many digits.")
    return _trimmed(content, name, MAX_DEPTH)


def _mended(match: re.Match[str]) -> str:
    """A token as strict JSON has it. What must go is blanked, so errors keep their place."""
    token = match[0]
    if token.startswith('"'):
        escape = r'\\(["\\/bfnrt]|u[0-9a-fA-F]{4})?'
        return re.sub(escape, lambda found: found[0] if found[1] else "\\\\", token)
    if token.isalpha():
        return _JSON_WORDS.get(token.lower(), token)
    return re.sub(r"[^\n]", " ", token)


def _trimmed(value: Json, name: str, levels: int) -> Json:
    """The value without spaces around its texts. It may be nested so many `levels` deep."""
    if not isinstance(value, dict | list):
        return value.strip(" \u00a0") if isinstance(value, str) else value
    if not levels:
        _fail(name, f"it is nested deeper than the limit of {MAX_DEPTH} levels.")
    if isinstance(value, list):
        return [_trimmed(item, name, levels - 1) for item in value]
    return {key: _trimmed(item, name, levels - 1) for key, item in value.items()}


def parse_table(data: bytes, name: str) -> Table:
    """A table from delimited text, a workbook's first sheet or Parquet, whichever the bytes are."""
    match table_format(data, name):
        case "parquet":
            return parse_parquet(data, name)
        case "workbook":
            book = Workbook(data, name)
            return spreadsheets.from_rows(book.rows(book.titles[0]), name)
        case "text":
            return spreadsheets.from_text(decode(data, name), name)


def table_format(data: bytes, name: str) -> Literal["text", "workbook", "parquet"]:
    """What kind of file the bytes are."""
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        _fail(name, "it is an old .xls workbook; save it as .xlsx or CSV.")
    if data.startswith(b"PAR1"):
        return "parquet"
    return "workbook" if data.startswith(b"PK\x03\x04") else "text"


@contextmanager
def _reporting_damage(name: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # Both libraries raise many unrelated types on a damaged file.
        _fail(name, f"it is damaged, or no xlsx or Parquet file: {error}")


def _cell(value: Cell | None) -> Cell:
    if isinstance(value, str):
        return value.strip()
    return "" if value is None or pd.isna(value) else value


class Workbook:
    """The sheets of an xlsx file, each read on first use."""

    def __init__(self, data: bytes, name: str) -> None:
        import openpyxl

        with _reporting_damage(name):
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                _check_size(sum(entry.file_size for entry in archive.infolist()), name)
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            self._sheets = {page.title.casefold(): page for page in book.worksheets}
        if not self._sheets:
            _fail(name, "it has no sheet of cells.")
        self.titles: list[str] = [page.title for page in self._sheets.values()]
        self._name = name
        self._rows: dict[str, list[spreadsheets.Row]] = {}

    def rows(self, title: str) -> list[spreadsheets.Row]:
        """The rows of the sheet with this title, in any letter case."""
        page = self._sheets.get(title.casefold())
        if page is None:
            _fail(self._name, f'there is no sheet "{title}", only {", ".join(self.titles)}.')
        if page.title not in self._rows:
            rows: list[spreadsheets.Row] = []
            count = 0
            with _reporting_damage(self._name):
                page.reset_dimensions()
                for line, row in enumerate(page.iter_rows(values_only=True), start=1):
                    count += len(row)
                    spreadsheets.check_cells(count, self._name)
                    rows.append((line, list(map(_cell, row))))
            self._rows[page.title] = rows
        return self._rows[page.title]


def parse_parquet(data: bytes, name: str) -> Table:
    """A Parquet file as a table."""
    with _reporting_damage(name):
        return _parquet(data, name)


def _parquet(data: bytes, name: str) -> Table:
    from pyarrow import parquet

    file = parquet.ParquetFile(io.BytesIO(data), pre_buffer=False)
    spreadsheets.check_cells(file.metadata.num_rows * file.metadata.num_columns, name)
    groups = map(file.metadata.row_group, range(file.metadata.num_row_groups))
    _check_size(sum(group.total_byte_size for group in groups), name)
    # Arrow's threads abort a program that ends while they still hold a buffer of Python's.
    frame = file.read(use_threads=False).to_pandas()
    if frame.index.name or isinstance(frame.index, pd.DatetimeIndex):
        frame = frame.reset_index()
    columns: list[Column] = [
        column.to_numpy(float) if column.dtype.kind in "fiu" else list(map(_cell, column))
        for _, column in frame.items()
    ]
    return Table(name, [str(title).strip() for title in frame], columns, range(1, len(frame) + 1))
