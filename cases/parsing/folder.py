"""`Folder`: the files of one case, each read once."""

import hashlib
import os
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from horae.cases.parsing.repeated_rows import RepeatedRows
from horae.common import reading
from horae.common.errors import Fault, InputError, did_you_mean
from horae.common.json_values import Json
from horae.common.progress import advance
from horae.common.series_file import SeriesFile
from horae.common.tables import Table

Key = TypeVar("Key")
T = TypeVar("T")


class Folder:
    """Finds and parses the files under a case's root, and keeps a digest of what it read."""

    def __init__(self, root: Path) -> None:
        self.root = root.resolve()
        self._found: dict[str, Path | None] = {}
        self._json: dict[Path, Json | InputError] = {}
        self._tables: dict[Path, Table | InputError] = {}
        self._series: dict[Path, SeriesFile | InputError] = {}
        self._contents: dict[Path, bytes] = {}
        # Periods often have copies of one file, which are kept and parsed only once.
        self._distinct: dict[bytes, bytes] = {}
        self._twins: dict[bytes, SeriesFile] = {}
        self.rows = RepeatedRows()

    def find(self, text: str) -> Path | None:
        """What a path in the case refers to. It is relative to the root, not to its own file."""
        if text not in self._found:
            path = reading.find_path(self.root, text) if text else None
            self._found[text] = path and path.resolve()
        return self._found[text]

    def missing(self, text: str) -> str:
        """Says that a path leads nowhere, with the nearest name beside it."""
        parent, _, name = text.replace("\\", "/").rpartition("/")
        folder = self.find(parent or ".")
        nearby = [path.name for path in self.listing(folder)] if folder and folder.is_dir() else []
        return f'"{text}" does not exist in {self.root}.{did_you_mean(name, nearby)}'

    def listing(self, folder: Path) -> list[Path]:
        """A folder's files by name, without the hidden and lock files that editors leave."""
        try:
            paths = sorted(folder.iterdir(), key=lambda path: os.fsencode(path.name))
        except OSError as error:
            raise InputError(Fault(f"{error.strerror}.", file=self.name(folder))) from None
        return [path for path in paths if not path.name.startswith((".", "~$"))]

    def name(self, path: Path) -> str:
        """A file as messages name it."""
        return (path.relative_to(self.root) if path.is_relative_to(self.root) else path).as_posix()

    def json(self, path: Path) -> Json:
        """A JSON file's content, which callers must not change."""

        def parse() -> Json:
            return reading.parse_json(self._bytes(path), self.name(path))

        return _once(self._json, path, parse)

    def table(self, path: Path) -> Table:
        """A file as a table."""

        def parse() -> Table:
            return reading.parse_table(self._bytes(path), self.name(path))

        return _once(self._tables, path, parse)

    def series_file(self, path: Path) -> SeriesFile:
        """A file that holds series."""

        def parse() -> SeriesFile:
            data = self._bytes(path)
            self._twins[data] = SeriesFile(data, self.name(path), self._twins.get(data))
            return self._twins[data]

        return _once(self._series, path, parse)

    def text(self, path: Path) -> str:
        """A file as text."""
        return reading.decode(self._bytes(path), self.name(path))

    @property
    def digest(self) -> str:
        """A hash of the names and contents of the files that were read."""
        files = self._contents.items()
        digests = [(self.name(path), hashlib.sha256(data).hexdigest()) for path, data in files]
        return hashlib.sha256(repr(sorted(digests)).encode()).hexdigest()

    def forget_parsed(self) -> None:
        """Keeps only the files' bytes, which take far less room than their tables."""
        self._json, self._tables, self._series, self._twins = {}, {}, {}, {}
        self.rows = RepeatedRows()

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), "_json": {}, "_tables": {}, "_series": {}, "_twins": {}}

    def _bytes(self, path: Path) -> bytes:
        if path not in self._contents:
            advance(self.name(path))
            data = reading.read_bytes(path, self.name(path))
            self._contents[path] = self._distinct.setdefault(data, data)
        return self._contents[path]


def _once(outcomes: dict[Key, T | InputError], key: Key, parse: Callable[[], T]) -> T:
    """What `parse` gives or raises. It is called only the first time that a key is asked for."""
    if key not in outcomes:
        try:
            outcomes[key] = parse()
        except InputError as error:
            outcomes[key] = error
    outcome = outcomes[key]
    if isinstance(outcome, InputError):
        raise InputError(outcome.faults)
    return outcome
