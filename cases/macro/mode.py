"""`Mode`: which of Macro's ways one load follows."""

from typing import Literal

import attrs

from horae.cases.parsing import notes
from horae.cases.parsing.context import Where

Edition = Literal["0.3", "0.2", "2025", "2025-06"]


@attrs.define
class Mode:
    """What all of Macro's readers share.

    Attributes:
        quirks: Whether Macro's reading is kept where it is wrong.
        edition: The version of Macro whose rules the case follows.
        evidence: Why that edition was chosen.
        rivals: The other editions that the evidence leaves open.
        doubts: For each rival, what it would read differently, and of which nodes or assets.
        benders: Whether it asks for Benders, under which Macro solves another problem.
    """

    quirks: bool
    edition: Edition = "0.2"
    evidence: str = ""
    rivals: tuple[Edition, ...] = ()
    doubts: dict[tuple[Edition, str], dict[str, None]] = attrs.field(factory=dict)
    benders: bool = False

    @property
    def current(self) -> bool:
        """Whether the edition is later than those of 2025."""
        return self.edition in ("0.2", "0.3")

    @property
    def june(self) -> bool:
        """Whether the edition is the earliest, that of June 2025."""
        return self.edition == "2025-06"

    def differs_in(self, edition: Edition, detail: str, owner: str = "") -> None:
        """Learns of something that this other edition would read differently."""
        if edition in self.rivals:
            owners = self.doubts.setdefault((edition, detail), {})
            if owner:
                owners[owner] = None


def quirk(where: Where, detail: str) -> None:
    """Notes that Macro's reading changes the problem here."""
    where.note(detail, notes.QUIRK)
