"""Numbers, flags and dates as people and spreadsheets spell them."""

import re
import warnings
from collections.abc import Iterable, Sequence
from datetime import date, datetime, time, timedelta
from typing import cast

import pandas as pd
from pandas.api.typing import NaTType

from horae.common.errors import InputError

# Text files hold only text; workbooks and Parquet files also hold the others, and flags.
Cell = str | float | date | time | timedelta

_GROUPING = str.maketrans({"\u2212": "-"} | dict.fromkeys(" '\u2019\u00a0\u202f\u2009"))
_GROUP = r"[ '\u2019\u00a0\u202f\u2009]"
# For each decimal mark: a sign, digits that may be grouped in threes, decimals, an exponent.
_NUMBER = {
    decimal: re.compile(
        rf"[+\u2212-]?(([1-9]\d{{0,2}}((\{other}|{_GROUP})\d{{3}})+|\d+)(\{decimal}\d*)?"
        rf"|\{decimal}\d+)([eE][+-]?\d+)?",
        re.ASCII,
    )
    for decimal, other in (".,", ",.")
}
_WORDS = {"inf": "inf", "infinity": "inf", "-inf": "-inf", "-infinity": "-inf"}
_NUMERIC_DATE = re.compile(
    r"(?P<first>\d{1,2})(?P<mark>[./-])(?P<second>\d{1,2})(?P=mark)"
    r"(?P<year>\d{4}|\d{2})(?!\d)"
)
_DATE = re.compile(
    r"\d{4}[./-]\d{1,2}[./-]\d{1,2}|\d{1,2}[./-]\d{1,2}[./-]\d{2}|\d{8}[T :_]\d\d"
    r"|(\w+,? )?(\d{1,2}\.?[ -][^\W\d]{3,}\.?,?[ -]\d{2}|[^\W\d]{3,}\.? \d{1,2},? \d{4})"
)
_OFFSET = re.compile(r"\d:\d\d.*(Z|UTC|[+-]\d\d(:?\d\d)?)$")
# What publishers and spreadsheets write where they have no value.
_GAP = re.compile(
    r"(?i:[-\u2013\u2014?.]*|n[./]?[aev]\.?|k\.\s?a\.|nan|null|none|missing)"
    r"|#[A-Z/]+0?[!?]?|#{3,}"
)


def to_number(text: str, decimal: str = ".") -> float | None:
    """The number that the text spells with this decimal mark, if it spells one."""
    if not _NUMBER[decimal].fullmatch(text):
        return float(_WORDS[text.lower()]) if text.lower() in _WORDS else None
    digits = text.translate(_GROUPING).replace("," if decimal == "." else ".", "")
    return float(digits.replace(",", "."))


def to_flag(text: str) -> bool | None:
    """True or False if the text spells one."""
    return {"true": True, "false": False}.get(text.lower())


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark shown by the first number that can be read one way only."""
    for text in cells:
        if "," in text or "." in text:
            point, comma = (bool(_NUMBER[mark].fullmatch(text)) for mark in ".,")
            if point != comma:
                return "." if point else ","
    return None


def looks_like_date(cell: Cell) -> bool:
    """Whether a cell holds a date in any spelling."""
    return bool(_DATE.match(cell)) if isinstance(cell, str) else hasattr(cell, "year")


def is_text(cell: Cell) -> bool:
    """Whether a cell holds neither a number nor a date. A blank counts as text."""
    if not isinstance(cell, str) or looks_like_date(cell):
        return False
    return all(to_number(cell, mark) is None for mark in ".,")


def is_gap(cell: Cell) -> bool:
    """Whether a cell is blank, or marks a missing value."""
    return bool(_GAP.fullmatch(cell)) if isinstance(cell, str) else cell != cell


def to_stamps(
    cells: Sequence[Cell], lines: Sequence[int], *, day_first: bool | None = None
) -> pd.DatetimeIndex:
    """Time stamps from cells. Those that carry an offset come back in UTC."""
    for cell, line in zip(cells, lines, strict=True):
        if not looks_like_date(cell) or isinstance(cell, NaTType):
            raise InputError(f'line {line} holds "{cell}", which is no time stamp.')
    if not any(isinstance(cell, str) for cell in cells):
        moments = cast(list[datetime], list(cells))
        has_offset = getattr(moments[0], "tzinfo", None) is not None
        return pd.DatetimeIndex(pd.to_datetime(moments, utc=has_offset))
    texts = _year_first([str(cell) for cell in cells], lines, day_first)
    zoned = [bool(_OFFSET.search(text)) for text in texts]
    if len(set(zoned)) > 1:
        line = lines[zoned.index(not zoned[0])]
        raise InputError(f"of lines {lines[0]} and {line}, only one states a UTC offset.")
    # 24:00 closes a day in files that are stamped at the end of their steps.
    closes = [bool(re.search(r"[ T]24:00", text)) for text in texts]
    texts = [re.sub(r"([ T])24:00", r"\g<1>00:00", text) for text in texts]
    for form in ("ISO8601", "mixed"):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            stamps = pd.to_datetime(texts, format=form, utc=zoned[0], errors="coerce")
        if not stamps.hasnans:
            return pd.DatetimeIndex(stamps + pd.to_timedelta(list(map(int, closes)), unit="D"))
    row = int(stamps.isna().argmax())
    raise InputError(f'line {lines[row]} holds "{cells[row]}", which is no time stamp.')


def _year_first(texts: list[str], lines: Sequence[int], day_first: bool | None) -> list[str]:
    """The texts, with each date that ends in its year rewritten in ISO order."""
    matches = [_NUMERIC_DATE.match(text) for text in texts]
    if day_first is None:
        day_first = _shows_day_first(matches, lines)

    def reordered(match: re.Match[str]) -> str:
        first, _, second, year = match.groups()
        day, month = (first, second) if day_first else (second, first)
        century = "20" if len(year) == 2 else ""
        return f"{century}{year}-{month:0>2}-{day:0>2}{match.string[match.end() :]}"

    return [reordered(match) if match else text for match, text in zip(matches, texts, strict=True)]


def _shows_day_first(matches: list[re.Match[str] | None], lines: Sequence[int]) -> bool:
    """A number above 12 is a day, and dates with points begin with it. Raises if nothing tells."""
    found = [match for match in matches if match]
    if any(int(match["first"]) > 12 or match["mark"] == "." for match in found):
        return True
    if any(int(match["second"]) > 12 for match in found):
        return False
    for match in found:
        if int(match["first"]) != int(match["second"]):
            raise InputError(
                f'line {lines[matches.index(match)]} holds "{match[0]}", and no row shows '
                'whether the day or the month is first. Write the year first, or set "day_first".'
            )
    return False
