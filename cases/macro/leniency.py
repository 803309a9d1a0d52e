"""What Macro passes over, or takes differently, in files and keys."""

from pathlib import Path

from horae.cases.macro.mode import Mode, quirk
from horae.cases.parsing import notes
from horae.cases.parsing.context import Strictness, Where
from horae.common.json_values import Json
from horae.common.reading import find_path


class Leniency(Strictness):
    """Notes in place of faults, wherever Macro goes on without a word."""

    def __init__(self, mode: Mode) -> None:
        self.mode = mode

    def ignored(self, cause: str, where: Where) -> None:
        where.note(cause, notes.IGNORED)

    def comment(self, cause: str, where: Where) -> None:
        where.note(cause, notes.COMMENTS)

    def dropped(self, cause: str, where: Where) -> None:
        if self.mode.quirks:
            quirk(where, f"{cause} Macro goes on without it.")
        else:
            super().dropped(cause, where)

    def missing(self, text: str, where: Where) -> None:
        """An optional file counts as empty."""

    def find_elsewhere(self, text: str, where: Where) -> Path | None:
        """A path may also count from the working directory."""
        path = find_path(Path.cwd(), text) if text else None
        if path is None or not path.is_file():
            return None
        where.note(f'"{text}" is not in the case, and was found from the working directory.')
        return path.resolve()

    def merged_list(
        self, shared: list[Json], own: list[Json], key: str, where: Where
    ) -> list[Json]:
        if not (self.mode.quirks and shared):
            return own
        quirk(where, f'The list "{key}" of an instance extends that of its global data.')
        return shared + own
