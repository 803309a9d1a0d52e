"""How one case is being read, and where in it the reader stands."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal, NoReturn

import attrs

from horae.cases.parsing import notes
from horae.cases.parsing.folder import Folder
from horae.cases.parsing.notes import Notes
from horae.common.errors import Fault, InputError
from horae.common.reading import find_path
from horae.components.asset import Asset
from horae.components.commodities import Commodity
from horae.components.constraint import Constraint
from horae.timedata.horizon import Horizon

Edition = Literal["0.2", "2025", "June 2025"]


@attrs.define
class Context:
    """The state of one load.

    Attributes:
        ours: Whether the case is marked "horae", so that nothing in it may be ignored.
        quirks: Whether Macro's reading is kept where it is wrong.
        edition: The version of Macro whose rules the case follows.
        benders: Whether it asks for Benders, under which Macro solves another problem.
        period: The planning period being read, from 0.
        series_hours: The step of a series that states none, if the time data gives it.
        unused_tables: For tables among the assets, whether no series has come from them.
        unread: The nodes and assets that lack a value because it could not be read.
    """

    folder: Folder
    ours: bool
    quirks: bool
    edition: Edition = "0.2"
    benders: bool = False
    horizon: Horizon = attrs.field(factory=Horizon)
    period: int = 0
    series_hours: Any = None
    commodities: dict[str, Commodity] = attrs.field(factory=dict)
    asset_types: dict[str, type[Asset]] = attrs.field(factory=dict)
    constraint_types: dict[str, type[Constraint]] = attrs.field(factory=dict)
    unused_tables: dict[Path, bool] = attrs.field(factory=dict)
    unread: set[str] = attrs.field(factory=set)
    faults: list[Fault] = attrs.field(factory=list)
    notes: Notes = attrs.field(factory=Notes)


@attrs.frozen
class Where:
    """A place in a case's files, at which faults and notes are recorded."""

    context: Context
    file: str
    place: str = ""
    owner: str = ""

    def inside(self, part: str) -> "Where":
        """The place of one part of this."""
        return attrs.evolve(self, place=f"{self.place}, {part}" if self.place else part)

    def in_file(self, path: Path) -> "Where":
        """The top of another file."""
        return Where(self.context, self.context.folder.name(path))

    def fault(self, cause: str) -> None:
        """Records a fault; reading goes on."""
        self.context.faults.append(Fault(cause, self.place, self.file, self.owner))

    def fail(self, cause: str) -> NoReturn:
        """Raises a fault after which the enclosing `collecting` block cannot go on."""
        raise InputError(Fault(cause, self.place, self.file, self.owner))

    @contextmanager
    def collecting(self) -> Iterator[None]:
        """Records what the block raises. A fault that names no file is placed here."""
        try:
            yield
        except InputError as error:
            for fault in error.faults:
                if fault.file:
                    self.context.faults.append(fault)
                else:
                    self.fault(str(fault))

    def note(self, detail: str, topic: str = notes.GENERAL) -> None:
        """Adds to the case's one warning."""
        self.context.notes.add(topic, detail, self.owner or self.file)

    def quirk(self, detail: str) -> None:
        """Notes that Macro's reading changes the problem here."""
        self.note(detail, notes.QUIRK)

    def ignored(self, cause: str) -> None:
        """Input that Macro passes over: a note in its cases, a fault in ours."""
        if self.context.ours:
            self.fault(cause)
        else:
            self.note(cause, notes.IGNORED)

    def dropped(self, cause: str) -> None:
        """Content that Macro loses without a word: a fault, unless its reading is kept."""
        if self.context.quirks:
            self.quirk(f"{cause} Macro goes on without it.")
        else:
            self.fault(cause)

    def find(self, text: Any) -> Path | None:
        """What a path refers to. Macro's cases may also count from the working directory."""
        if not isinstance(text, str):
            self.fail(f"a path is text, not {shown(text)}.")
        path = self.context.folder.find(text)
        elsewhere = text and not path and not self.context.ours and find_path(Path.cwd(), text)
        if elsewhere and elsewhere.is_file():
            self.note(f'"{text}" is not in the case, and was found from the working directory.')
            return elsewhere.resolve()
        return path

    def existing(self, text: Any) -> Path:
        """What a path refers to, which must exist."""
        return self.find(text) or self.fail(self.context.folder.missing(text))


def shown(value: Any) -> str:
    """A value as messages quote it."""
    if isinstance(value, dict | list):
        return "an object" if isinstance(value, dict) else "a list"
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    return f'"{value[:60]}"' if isinstance(value, str) else str(value)[:60]
