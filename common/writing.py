"""Writes files and folders whole or not at all, and tables whose text stays text."""

import csv
import errno
import gzip
import io
import os
import re
import secrets
import shutil
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

from horae.common.errors import Fault, InputError

PathLike = str | os.PathLike[str]

# Apostrophes count too, so that text which already starts with one reads back unchanged.
_FORMULA = re.compile(r"'*(?:\s*[=+\-@]|[\t\r])")
_NEEDS_QUOTES = re.compile(r'[",\r\n]')
_PARTIAL = ".horae-partial-"
_REPLACED = ".horae-replaced-"


def escape_cell(text: str) -> str:
    """The text with a leading apostrophe if a spreadsheet would run it."""
    return f"'{text}" if _FORMULA.match(text) else text


def unescape_cell(text: str) -> str:
    """Undoes `escape_cell`."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def write_csv(frame: pd.DataFrame, path: PathLike) -> None:
    """Writes the columns, not the index, as UTF-8; packed if the name ends in `.gz`."""
    import pyarrow as pa
    import pyarrow.csv

    columns, quoted = [], False
    for _, column in frame.items():
        if pd.api.types.is_numeric_dtype(column):
            columns.append(pa.array(column, from_pandas=True))
            continue
        # Long tables repeat a few labels, so each distinct one is looked at once.
        labels = pd.Categorical(column)
        texts = [_cell(label) for label in labels.categories]
        quoted = quoted or any(map(_NEEDS_QUOTES.search, texts))
        codes = pa.array(labels.codes, mask=labels.codes < 0)
        columns.append(pa.DictionaryArray.from_arrays(codes, pa.array(texts, pa.string())))
    options = pa.csv.WriteOptions(
        include_header=False, batch_size=16384, quoting_style="needed" if quoted else "none"
    )
    with opened_for_writing(path) as file:
        file.write(csv_header(frame.columns))
        pa.csv.write_csv(
            pa.table(columns, names=list(map(str, range(len(columns))))), file, options
        )


def csv_header(names: Iterable[object]) -> bytes:
    """The first line of a CSV file."""
    header = io.StringIO()
    csv.writer(header).writerow(map(_cell, names))
    return header.getvalue().removesuffix("\r\n").encode() + b"\n"


def csv_lines(labels: pd.DataFrame) -> list[str]:
    """Each row of a table of text as `write_csv` spells it: all in quotes if any needs them."""
    columns = [pd.Categorical(column) for _, column in labels.items()]
    texts = [[_cell(label) for label in column.categories] for column in columns]
    if any(_NEEDS_QUOTES.search(text) for distinct in texts for text in distinct):
        texts = [['"' + text.replace('"', '""') + '"' for text in distinct] for distinct in texts]
    # The code of a blank is -1.
    cells = (
        map([*distinct, ""].__getitem__, column.codes.tolist())
        for distinct, column in zip(texts, columns, strict=True)
    )
    return list(map(",".join, zip(*cells, strict=True)))


def opened_for_writing(path: PathLike) -> io.BufferedIOBase:
    """A new binary file, which packs what it is given if its name ends in `.gz`."""
    if not os.fspath(path).endswith(".gz"):
        return open(path, "wb")
    try:
        from isal import igzip  # type: ignore[import-not-found, unused-ignore]
    except ImportError:
        # It is several times as fast as zlib, but is not built for every processor.
        return gzip.open(path, "wb", compresslevel=1)
    packed: type[gzip.GzipFile] = igzip.IGzipFile
    return packed(os.fspath(path), "wb", compresslevel=1)


def _cell(value: object) -> str:
    return escape_cell(value) if isinstance(value, str) else str(value)


def contents(folder: Path) -> list[str]:
    """The names in a folder, apart from what an unfinished write has left there."""
    names = os.listdir(folder) if folder.is_dir() else []
    return sorted(name for name in names if not name.startswith((_PARTIAL, _REPLACED)))


def check_writable(folder: Path) -> None:
    """Raises `InputError` unless the folder can be made or written to."""
    standing = next(filter(os.path.lexists, (folder, *folder.absolute().parents)))
    if not standing.is_dir():
        raise InputError(Fault("this is not a folder.", file=str(standing)))
    if not os.access(standing, os.W_OK | os.X_OK):
        raise InputError(Fault("this folder cannot be written to.", file=str(standing)))


@contextmanager
def atomic_folder(path: PathLike, *, overwrite: bool = False) -> Iterator[Path]:
    """Yields a temporary folder whose content appears at `path` if the block ends well.

    A folder that holds anything is refused, unless `overwrite` lets all of that be replaced.
    """
    target = Path(path)

    def replaced(present: list[str]) -> list[str]:
        if present and not overwrite:
            raise InputError(Fault("this folder is not empty; choose another.", file=str(target)))
        return present

    check_writable(target)
    replaced(contents(target))
    with staging(target) as staged:
        yield staged
        publish(staged, target, replaced)


@contextmanager
def atomic_file(path: PathLike) -> Iterator[Path]:
    """Yields a temporary name; that file replaces `path` if the block ends well."""
    target = Path(path)
    with staging(target) as staged:
        yield staged / target.name
        _sync(staged / target.name)
        os.replace(staged / target.name, target)


@contextmanager
def staging(target: Path) -> Iterator[Path]:
    """A hidden folder on the target's file system, which is removed afterwards."""
    home = target if target.is_dir() else target.absolute().parent
    home.mkdir(parents=True, exist_ok=True)
    staged = home / f"{_PARTIAL}{secrets.token_hex(6)}"
    staged.mkdir()
    try:
        yield staged
    finally:
        shutil.rmtree(staged, ignore_errors=True)


def make_new(folder: Path) -> bool:
    """Makes the folder; False if that name is taken. Of several who try at once, one succeeds."""
    try:
        folder.mkdir()
    except FileExistsError:
        return False
    return True


def publish_new(staged: Path, target: Path) -> bool:
    """Makes `staged` the folder `target` in one step; False if that name is taken."""
    if os.path.lexists(target):
        return False
    _sync_all(staged)
    try:
        staged.rename(target)
    except OSError as error:
        if error.errno not in (errno.EEXIST, errno.ENOTEMPTY, errno.ENOTDIR):
            raise
        return False
    return True


def publish(
    staged: Path, target: Path, replaced: Callable[[list[str]], list[str]], *, last: str = ""
) -> None:
    """Moves what is staged to `target`.

    If that folder exists, `replaced` is given the names in it and returns those that must go, or
    raises. The entry named `last` leaves first and arrives last, so it vouches for the others.
    """
    if publish_new(staged, target):
        return
    _sync_all(staged)
    aside = target / f"{_REPLACED}{secrets.token_hex(6)}"
    with held(target, wait=True):
        leaving = sorted(replaced(contents(target)), key=lambda name: name != last)
        arriving = sorted(os.listdir(staged), key=lambda name: name == last)
        moves = [(target / name, aside / name) for name in leaving]
        moves += [(staged / name, target / name) for name in arriving]
        aside.mkdir()
        _move_all(moves, aside)
    shutil.rmtree(aside, ignore_errors=True)


def _move_all(moves: list[tuple[Path, Path]], aside: Path) -> None:
    """Makes the moves; on a failure, takes back each one that overwrote nothing."""
    done = []
    try:
        for source, destination in moves:
            exchanged = os.path.lexists(destination)
            os.replace(source, destination)
            if not exchanged:
                done.append((source, destination))
    except BaseException:
        for source, destination in reversed(done):
            os.replace(destination, source)
        aside.rmdir()
        raise


def remove_partial_writes(folder: Path) -> None:
    """Removes what was being staged when a process was killed."""
    for staged in folder.glob(f"{_PARTIAL}*"):
        shutil.rmtree(staged, ignore_errors=True)


@contextmanager
def held(path: Path, *, wait: bool = False) -> Iterator[bool]:
    """Locks a file or folder against other processes; yields False if one of them holds it."""
    if sys.platform == "win32" or not path.exists():
        yield True
        return
    import fcntl

    handle, is_ours = os.open(path, os.O_RDONLY), True
    try:
        try:
            fcntl.flock(handle, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
        except BlockingIOError:
            is_ours = False
        except OSError as error:
            # Some network file systems have no locks; that must not stop a lone run.
            if error.errno not in (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, errno.EBADF):
                raise
        yield is_ours
    finally:
        os.close(handle)


def _sync_all(folder: Path) -> None:
    for path in folder.rglob("*"):
        if path.is_file():
            _sync(path)


def _sync(path: Path) -> None:
    # Some file systems report a full disk only now.
    with open(path, "rb+") as file:
        os.fsync(file.fileno())
