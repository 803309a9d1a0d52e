"""The errors and the warning that horae raises."""

import difflib
from collections.abc import Iterable

import attrs

_FAULTS_SHOWN = 50


class HoraeError(Exception):
    """Base of every error that horae raises on purpose."""


class HoraeWarning(UserWarning):
    """Input that is accepted but probably not what its author meant."""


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
    """Bad input. `faults` lists everything that was found."""

    def __init__(self, faults: str | Fault | Iterable[Fault]) -> None:
        if isinstance(faults, str):
            faults = Fault(faults)
        self.faults = (faults,) if isinstance(faults, Fault) else tuple(dict.fromkeys(faults))
        super().__init__(self.faults)

    def __str__(self) -> str:
        if len(self.faults) == 1:
            return str(self.faults[0])
        lines = [f"{len(self.faults)} problems in the input:", ""]
        lines += [str(fault) for fault in self.faults[:_FAULTS_SHOWN]]
        if len(self.faults) > _FAULTS_SHOWN:
            lines.append(f"... and {len(self.faults) - _FAULTS_SHOWN} more.")
        return "\n".join(lines)


class PluginError(HoraeError):
    """A plugin broke a rule or raised. The message names it and its distribution."""


class NoSolutionError(HoraeError):
    """A table was asked of a result that holds no solution."""


def did_you_mean(name: object, known: Iterable[str]) -> str:
    """A sentence offering the nearest valid name, with a leading space, or nothing."""
    by_lower_case = {candidate.lower(): candidate for candidate in known}
    nearest = difflib.get_close_matches(str(name).lower(), by_lower_case, n=1)
    return f' Did you mean "{by_lower_case[nearest[0]]}"?' if nearest else ""
