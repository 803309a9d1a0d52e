"""A whole `Result` as one file: a zip of JSON, NumPy arrays and Parquet tables, with no pickle."""

import io
import json
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import attrs
import numpy as np
import pandas as pd

from horae.common.errors import Fault, InputError
from horae.common.json_values import JsonLike
from horae.results.parquet import read_parquet, write_parquet
from horae.results.period import Block, PeriodResult
from horae.results.provenance import plain_mapping
from horae.results.result import Result
from horae.timedata.grid import TimeData
from horae.timedata.period_map import PeriodMap

ARCHIVE = "result.zip"
# The latest. Format 2 adds scenarios; a result without any is still stored in format 1.
FORMAT_VERSION = 2
SEQUEL = re.compile(r"result_after_period_\d+\.zip")
_CONTENTS = "result.json"
# The stored format holds the names of these classes and of their fields.
_CLASSES = {kind.__name__: kind for kind in (Result, PeriodResult, Block, TimeData, PeriodMap)}
_MOST_BYTES = 16 * 2**30
_UNREADABLE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RecursionError, MemoryError)
_MALFORMED = (LookupError, TypeError, ValueError, AttributeError)


def format_version(result: Result) -> int:
    """The oldest format that holds this result."""
    return 2 if result.scenarios else 1


def save_archive(result: Result, path: Path) -> None:
    """Writes the file that `load_results` reads."""
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        writer = _Writer(archive)
        body = writer.encode(_with_plain_info(result))
        contents = {"format_version": format_version(result), "grids": writer.grids, "result": body}
        archive.writestr(_CONTENTS, json.dumps(contents))


def _with_plain_info(result: Result) -> Result:
    scenarios = {name: _with_plain_info(one) for name, one in result.scenarios.items()}
    return attrs.evolve(result, info=plain_mapping(result.info), scenarios=scenarios)


def load_results(path: str | os.PathLike[str]) -> Result:
    """The whole `Result` of a run, from the folder that it was written to."""
    file = find_archive(Path(path))
    result = _load(file)
    while file.name == ARCHIVE and result.periods:
        last = result.periods[-1].number
        if not (following := file.with_name(sequel_name(last))).is_file():
            break
        later = _load(following)
        if not later.periods or later.periods[0].number != last + 1:
            cause = f"it does not hold the periods after number {last}."
            raise InputError(Fault(cause, file=str(following)))
        if later.info.get("model_hash") != result.info.get("model_hash"):
            break
        result = attrs.evolve(later, periods=result.periods + later.periods)
    return result


def sequel_name(last: int) -> str:
    """The file in which an unfinished run stores what it has done after the period `last`.

    It is an archive of the whole result so far, but with the later periods only.
    """
    return f"result_after_period_{last}.zip"


def _load(file: Path) -> Result:
    try:
        with zipfile.ZipFile(file) as archive:
            return _read(archive)
    except InputError as error:
        raise InputError(Fault(str(error), file=str(file))) from None
    except _UNREADABLE + _MALFORMED as error:
        cause = f"this is no stored result, or it is damaged ({error})."
        raise InputError(Fault(cause, file=str(file))) from error


def find_archive(path: Path) -> Path:
    """The stored result at a path: the file itself, an output root, or a period's folder."""
    places = [path, path / ARCHIVE]
    if any(path.glob("capacity.*")):
        places.append(path.resolve().parent / ARCHIVE)
    for place in places:
        if place.is_file():
            return place
    if not path.is_dir():
        raise InputError(Fault("there is no such folder.", file=str(path)))
    below = sorted(path.glob(f"*/{ARCHIVE}"))
    hint = f' Did you mean "{below[-1].parent}"?' if below else ""
    cause = f"this folder has no {ARCHIVE}, so it is not the output of a run of horae.{hint}"
    raise InputError(Fault(cause, file=str(path)))


def _read(archive: zipfile.ZipFile) -> Result:
    if sum(member.file_size for member in archive.infolist()) > _MOST_BYTES:
        raise InputError(f"it unpacks to more than {_MOST_BYTES // 2**30} GiB.")
    contents = json.loads(archive.read(_CONTENTS))
    version = contents["format_version"]
    if version > FORMAT_VERSION:
        raise InputError(
            f"it is in format {version}, and this horae reads up to format {FORMAT_VERSION}. "
            "Upgrade horae to read it."
        )
    reader = _Reader(archive)
    reader.grids = [reader.decode(grid) for grid in contents["grids"]]
    result = reader.decode(contents["result"])
    if not isinstance(result, Result):
        raise TypeError("it holds no result")
    return result


@attrs.define
class _Writer:
    """Turns values into JSON. What JSON lacks becomes an object with one key, its kind."""

    archive: zipfile.ZipFile
    grids: list[JsonLike] = attrs.field(factory=list)
    grid_numbers: dict[TimeData, int] = attrs.field(factory=dict)

    def encode(self, value: object) -> JsonLike:
        if isinstance(value, np.generic):
            scalar: JsonLike = value.item()
            return scalar
        if value is None or isinstance(value, str | int | float):
            return value
        if isinstance(value, list):
            return [self.encode(item) for item in value]
        if isinstance(value, tuple):
            return {"tuple": self.encode(list(value))}
        if isinstance(value, TimeData):
            if value not in self.grid_numbers:
                self.grid_numbers[value] = len(self.grids)
                self.grids.append(self._instance(value))
            return {"grid": self.grid_numbers[value]}
        if isinstance(value, pd.Timestamp):
            return {"stamp": [value.isoformat(), _zone_name(value)]}
        if isinstance(value, pd.Series):
            return {"series": [list(value.index), self.encode(value.to_numpy(dtype=float))]}
        if isinstance(value, np.ndarray):
            return {"array": self._add_file("npy", partial(np.save, arr=value, allow_pickle=False))}
        if isinstance(value, pd.DataFrame):
            return {"frame": self._add_file("parquet", partial(write_parquet, value))}
        if isinstance(value, Mapping):
            return {"mapping": {key: self.encode(item) for key, item in value.items()}}
        return self._instance(value)

    def _instance(self, value: object) -> JsonLike:
        """An instance of an attrs class, as the class's name and the arguments that make it."""
        kind = type(value)
        if not attrs.has(kind):
            raise TypeError(f"a {kind.__name__} cannot be stored")
        fields = (field for field in attrs.fields(kind) if field.init)
        arguments = {field.alias: self.encode(getattr(value, field.name)) for field in fields}
        if isinstance(value, Result) and not value.scenarios:
            del arguments["scenarios"]
        return {kind.__name__: arguments}

    def _add_file(self, ending: str, write: Callable[[io.BytesIO], None]) -> str:
        """Adds what `write` gives to the zip, and returns the new file's name."""
        name, data = f"{len(self.archive.filelist)}.{ending}", io.BytesIO()
        write(data)
        self.archive.writestr(name, data.getbuffer())
        return name


def _zone_name(stamp: pd.Timestamp) -> str | None:
    import pyarrow as pa

    return None if stamp.tz is None else str(pa.timestamp("us", stamp.tz).tz)


@attrs.define
class _Reader:
    """Undoes `_Writer`. A damaged file may hold anything; `load_results` catches what follows."""

    archive: zipfile.ZipFile
    grids: list[TimeData] = attrs.field(factory=list)

    def decode(self, value: Any) -> Any:
        if isinstance(value, list):
            return [self.decode(item) for item in value]
        if not isinstance(value, dict):
            return value
        ((kind, body),) = value.items()
        match kind:
            case "tuple":
                return tuple(self.decode(body))
            case "grid":
                return self.grids[body]
            case "stamp":
                stamp = pd.Timestamp(body[0])
                return stamp.tz_convert(body[1]) if body[1] else stamp
            case "series":
                return pd.Series(self.decode(body[1]), index=body[0])
            case "array":
                return np.load(io.BytesIO(self.archive.read(body)), allow_pickle=False)
            case "frame":
                return read_parquet(self.archive.read(body))
        fields = {key: self.decode(item) for key, item in body.items()}
        return fields if kind == "mapping" else _CLASSES[kind](**fields)
