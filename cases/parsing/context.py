"""What one load has found so far, and where in the files the reader stands."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NoReturn

import attrs

from horae.cases.parsing import notes
from horae.cases.parsing.folder import Folder
from horae.cases.parsing.notes import Notes
from horae.common.errors import Fault, InputError
from horae.common.json_values import Json


class Strictness:
    """What becomes of doubtful input. Here it is a fault; a subclass may be more lenient."""

    def ignored(self, cause: str, where: "Where") -> None:
        """Meets a key or a value that has no effect."""
        where.fault(cause)

    def comment(self, cause: str, where: "Where") -> None:
        """Meets an unknown key that is plainly a comment."""
        where.fault(cause)

    def dropped(self, cause: str, where: "Where") -> None:
        """Meets a whole file or block that cannot be used."""
        where.fault(cause)

    def missing(self, text: str, where: "Where") -> None:
        """Meets the path of an optional file that does not exist."""
        where.fail(where.context.folder.missing(text))

    def find_elsewhere(self, text: str, where: "Where") -> Path | None:
        """What a path refers to that leads nowhere from the case's root."""
        return None

    def merged_list(
        self, shared: list[Json], own: list[Json], key: str, where: "Where"
    ) -> list[Json]:
        """The list of an instance whose global data has one under the same key."""
        return own


@attrs.define
class Context:
    """The state of one load.

    Attributes:
        pick_period: Takes what a "by_period" holds, and gives the value that applies now.
        unused_tables: For tables among the instances, whether no series has come from them.
        unread: The instances that lack a value because it could not be read.
    """

    folder: Folder
    strictness: Strictness
    pick_period: Callable[[Json], Json]
    notes: Notes = attrs.field(factory=Notes)
    faults: list[Fault] = attrs.field(factory=list)
    unused_tables: dict[Path, bool] = attrs.field(factory=dict)
    unread: set[str] = attrs.field(factory=set)

    @property
    def remarks(self) -> int:
        """A count that rises with each fault and each note, even one that was made before."""
        return len(self.faults) + self.notes.added


@attrs.frozen
class Where:
    """A place in a case's files, at which faults and notes are recorded."""

    context: Context
    file: str
    place: str = ""
    owner: str = ""

    def inside(self, part: str) -> "Where":
        """The place of one part of this."""
        place = f"{self.place}, {part}" if self.place else part
        return Where(self.context, self.file, place, self.owner)

    def in_file(self, path: Path) -> "Where":
        """The top of another file."""
        return Where(self.context, self.context.folder.name(path))

    def fault(self, cause: str) -> None:
        """Records a fault; reading goes on."""
        self.context.faults.append(Fault(cause, self.place, self.file, self.owner))

    def fail(self, cause: str) -> NoReturn:
        """Raises a fault after which the enclosing `collecting` block cannot go on."""
        raise InputError(Fault(cause, self.place, self.file, self.owner))

    def record(self, error: InputError, prefix: str = "") -> None:
        """Records an error's faults. One that names no file is placed here, after the prefix."""
        for fault in error.faults:
            if fault.file:
                self.context.faults.append(fault)
            else:
                self.fault(f"{prefix}{fault}")

    @contextmanager
    def collecting(self) -> Iterator[None]:
        """Records what the `with` block raises, and goes on after it."""
        try:
            yield
        except InputError as error:
            self.record(error)

    def note(self, detail: str, topic: str = notes.GENERAL) -> None:
        """Adds to the case's one warning."""
        self.context.notes.add(topic, detail, self.owner, self.file)

    def ignored(self, cause: str) -> None:
        """Reports a key or a value that has no effect."""
        self.context.strictness.ignored(cause, self)

    def dropped(self, cause: str) -> None:
        """Reports a whole file or block that cannot be used."""
        self.context.strictness.dropped(cause, self)

    def find(self, text: str) -> Path | None:
        """What a path refers to, if anything."""
        return self.context.folder.find(text) or self.context.strictness.find_elsewhere(text, self)

    def existing(self, text: str) -> Path:
        """What a path refers to, which must exist."""
        return self.find(text) or self.fail(self.context.folder.missing(text))
