"""Time zones as files name them."""

import re
import zoneinfo
from datetime import timedelta, timezone, tzinfo

import attrs

# Winter time, summer time, a place that keeps them, and the hours of winter time ahead of UTC.
_CLOCKS = (
    ("CET", "CEST", "Europe/Berlin", 1),
    ("MEZ", "MESZ", "Europe/Berlin", 1),
    ("EET", "EEST", "Europe/Athens", 2),
    ("WET", "WEST", "Europe/Lisbon", 0),
    ("GMT", "BST", "Europe/London", 0),
    ("EST", "EDT", "America/New_York", -5),
    ("CST", "CDT", "America/Chicago", -6),
    ("MST", "MDT", "America/Denver", -7),
    ("PST", "PDT", "America/Los_Angeles", -8),
    ("AEST", "AEDT", "Australia/Sydney", 10),
)
SUMMER_TIMES = frozenset(summer for _, summer, _, _ in _CLOCKS)
ABBREVIATIONS = SUMMER_TIMES | {winter for winter, _, _, _ in _CLOCKS} | {"UTC"}
# Alone, GMT never means British summer time, and these others are used in several countries.
_NO_CLOCK_ALONE = {"GMT", "CST", "BST"}
# Spelt like this, they are ordinary words.
_WORD = re.compile(r"(?<![A-Za-z])(?:[Ww]es?t(?![a-z])|[Ee]st\.)")
_PLACE = re.compile(r"[A-Z][A-Za-z]+(/[A-Z][\w+-]+)+")
_UTC = re.compile(r"(?<![A-Z])(?:UTC|GMT)(?![A-Z])(?:\s?([+-])(1[0-4]|0?\d)(?::?([0-5]\d))?)?")


@attrs.frozen
class NamedZone:
    """A zone. "CET" may mean the local clock or winter time all year, and then has `winter`."""

    name: str
    clock: str | tzinfo
    winter: tzinfo | None = None


def zone_in(text: str) -> NamedZone | None:
    """The zone that a header or a note names, if any."""
    if (place := _PLACE.search(text)) and place[0] not in ABBREVIATIONS:
        try:
            return NamedZone(place[0], zoneinfo.ZoneInfo(place[0]).key)
        except (KeyError, ValueError, OSError):
            pass
    words = set(re.findall("[A-Z]+", text.upper()))
    for winter, summer, clock, _ in _CLOCKS:
        if {winter, summer} <= words:
            return NamedZone(f"{winter}/{summer}", clock)
    if utc := _UTC.search(text.upper()):
        offset = timedelta(hours=int(utc[2] or 0), minutes=int(utc[3] or 0))
        return NamedZone(utc[0], timezone(-offset if utc[1] == "-" else offset))
    words = set(re.findall("[A-Z]+", _WORD.sub(" ", text).upper())) - _NO_CLOCK_ALONE
    for winter, summer, clock, hours in _CLOCKS:
        if summer in words:
            return NamedZone(summer, clock)
        if winter in words:
            return NamedZone(winter, clock, timezone(timedelta(hours=hours)))
    return None
