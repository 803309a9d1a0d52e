"""`Mode`: which of Macro's ways one load follows."""

from typing import Literal

import attrs

from horae.cases.parsing import notes
from horae.cases.parsing.context import Where

Edition = Literal["0.2", "2025", "June 2025"]


@attrs.define
class Mode:
    """What all of Macro's readers share.

    Attributes:
        quirks: Whether Macro's reading is kept where it is wrong.
        edition: The version of Macro whose rules the case follows.
        benders: Whether it asks for Benders, under which Macro solves another problem.
    """

    quirks: bool
    edition: Edition = "0.2"
    benders: bool = False

    @property
    def current(self) -> bool:
        """Whether the edition is the latest."""
        return self.edition == "0.2"

    @property
    def june(self) -> bool:
        """Whether the edition is the earliest, that of June 2025."""
        return self.edition == "June 2025"


def quirk(where: Where, detail: str) -> None:
    """Notes that Macro's reading changes the problem here."""
    where.note(detail, notes.QUIRK)
