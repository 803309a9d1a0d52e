"""The errors and the warning that horae raises."""

import difflib
import re
from collections.abc import Iterable, Iterator, Sequence

import attrs

_KINDS_SHOWN = 50
_CAUSES_SHOWN = 5
_PLACES_SHOWN = 3
_QUOTE_OR_NUMBER = re.compile(r'"[^"]*"|-?\d[\d.,]*(e[-+]?\d+)?')


class HoraeError(Exception):
    """Base of every error that horae raises on purpose."""


class HoraeWarning(UserWarning):
    """Input that is accepted but probably not what its author meant."""


class ShortenedWarning(HoraeWarning):
    """A warning that shows the first of its `lines`."""

    def __init__(self, lines: Sequence[str], most: int) -> None:
        super().__init__(lines, most)
        self.lines, self._most = lines, most

    def __str__(self) -> str:
        hidden = len(self.lines) - self._most
        return "\n".join(self.lines[: self._most]) + f"\n... and {hidden} more."


@attrs.frozen
class Fault:
    """One thing wrong with the input: what, at which place, in which file."""

    cause: str
    place: str = ""
    file: str = ""
    # The id of the node or asset at fault, so that a reader of files can say where it came from.
    owner: str = ""

    def __str__(self) -> str:
        where = ", ".join(part for part in (self.file, self.place) if part)
        return f"{where}: {self.cause}" if where else self.cause


class InputError(HoraeError, ValueError):
    """Bad input. `faults` lists everything that was found; the message groups it by cause."""

    def __init__(self, faults: str | Fault | Iterable[Fault]) -> None:
        if isinstance(faults, str):
            faults = Fault(faults)
        self.faults = (faults,) if isinstance(faults, Fault) else tuple(dict.fromkeys(faults))
        super().__init__(self.faults)

    def __str__(self) -> str:
        if len(self.faults) == 1:
            return str(self.faults[0])
        by_kind: dict[str, list[Fault]] = {}
        for fault in self.faults:
            by_kind.setdefault(_kind_of(fault.cause), []).append(fault)
        kinds = list(by_kind.values())
        lines = [f"{len(self.faults)} problems in the input:", ""]
        lines += [line for alike in kinds[:_KINDS_SHOWN] for line in _by_cause(alike)]
        if rest := sum(map(len, kinds[_KINDS_SHOWN:])):
            lines.append(f"... and {rest} more.")
        return "\n".join(lines)


def _kind_of(cause: str) -> str:
    """The cause without its numbers and values. The first thing quoted, as a rule a key, stays."""
    first = re.search(r'"[^"]*"', cause)
    return (first[0] if first else "") + _QUOTE_OR_NUMBER.sub("", cause)


def _by_cause(alike: list[Fault]) -> Iterator[str]:
    """Lines for faults of one kind: each cause once, and then where else it is found."""
    by_cause: dict[str, list[Fault]] = {}
    for fault in alike:
        by_cause.setdefault(fault.cause, []).append(fault)
    groups = list(by_cause.values())
    for first, *others in groups[:_CAUSES_SHOWN]:
        yield str(first)
        if others:
            yield f"  The same in {len(others)} more: {_places(others)}."
    if rest := [fault for group in groups[_CAUSES_SHOWN:] for fault in group]:
        yield f"  The like in {len(rest)} more: {_places(rest)}."


def _places(faults: list[Fault]) -> str:
    """The first few places, and the files of the rest."""
    shown, rest = faults[:_PLACES_SHOWN], faults[_PLACES_SHOWN:]
    places = [", ".join(filter(None, (fault.file, fault.place))) for fault in shown]
    if rest:
        files = list(dict.fromkeys(fault.file for fault in rest if fault.file))
        places.append(f"and others in {some_of(files, _PLACES_SHOWN)}" if files else "and others")
    return "; ".join(places)


class PluginError(HoraeError):
    """A plugin broke a rule or raised. The message names it and its distribution."""


class NoSolutionError(HoraeError):
    """A table was asked of a result that holds no solution."""


def did_you_mean(name: object, known: Iterable[str]) -> str:
    """A sentence offering the nearest valid name, with a leading space, or nothing."""
    by_lower_case = {candidate.lower(): candidate for candidate in known}
    nearest = difflib.get_close_matches(str(name).lower(), by_lower_case, n=1)
    return f' Did you mean "{by_lower_case[nearest[0]]}"?' if nearest else ""


def some_of(names: Sequence[str], most: int | None) -> str:
    """The first names and the number of the rest, as in "a, b and 7 more". None shows all."""
    shown = names[:most]
    more = f" and {len(names) - len(shown)} more" if len(names) > len(shown) else ""
    return ", ".join(shown) + more
