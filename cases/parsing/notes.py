"""Gathers everything doubtful in a case: into one short warning, and into a whole list."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

import attrs

from horae.common.errors import some_of

QUIRK = "Macro's reading is kept here; --corrected (corrected=True) gives the right one"
GENERAL = "Also"
SWITCHED_OFF = "Numbers that have no effect, because their constraint is off"
IGNORED = "Keys that are unknown or misplaced, and have no effect"
OVERRIDDEN = "Keys that another key overrides"
COMMENTS = "Keys that are taken for comments"
# What changes the optimum comes first. Comments are in the whole list only.
_WARNED = (QUIRK, GENERAL, SWITCHED_OFF, IGNORED, OVERRIDDEN)

# A warning with more notes than this merges those that are alike, and shows a few of each topic.
_SHORT = 12
_NOTES_SHOWN = {GENERAL: 12, SWITCHED_OFF: 5, IGNORED: 6, OVERRIDDEN: 1}
_KEYS_SHOWN = 36
_OWNERS_SHOWN = 2
_ABOUT_A_KEY = re.compile(r'(unknown key |)("[^"]*")((?:\.| needs ).*)')
_ABOUT_SEVERAL = re.compile(r'([^"]*)("[^"]*"(?:, "[^"]*")+)(.*)')
_WHOLE_LIST = "The whole list is in a run's warnings.txt, and in horae check --json."


@attrs.define
class _Note:
    """One detail, with the ids of the nodes and assets that it concerns, and their files."""

    detail: str
    owners: dict[str, None] = attrs.field(factory=dict)
    files: dict[str, None] = attrs.field(factory=dict)

    def text(self, *, most: int | None, with_files: bool) -> str:
        owners, files = some_of(list(self.owners), most), some_of(list(self.files), most)
        places = f"{owners}, in {files}" if owners and files and with_files else owners or files
        return f"{self.detail} [{places}]" if places else self.detail


class Notes:
    """Notes by topic. One that concerns many components appears once, with their number."""

    def __init__(self) -> None:
        self.headline = ""
        self.added = 0
        self._recorded: list[tuple[str, str]] | None = None
        self._topics: dict[str, dict[str, _Note]] = {topic: {} for topic in (*_WARNED, COMMENTS)}

    def add(self, topic: str, detail: str, owner: str = "", file: str = "") -> None:
        """Notes something about a node or asset, about a file, or about the case."""
        self.added += 1
        if self._recorded is not None:
            self._recorded.append((topic, detail))
        found = self._topics[topic]
        note = found.get(detail) or found.setdefault(detail, _Note(detail))
        if owner:
            note.owners[owner] = None
        if file:
            note.files[file] = None

    @contextmanager
    def recording(self) -> Iterator[list[tuple[str, str]]]:
        """A list that gets the topic and the detail of each note that the block adds."""
        self._recorded = []
        try:
            yield self._recorded
        finally:
            self._recorded = None

    def __len__(self) -> int:
        """The number of things warned of."""
        return bool(self.headline) + sum(len(self._topics[topic]) for topic in _WARNED)

    def __str__(self) -> str:
        lines = [self.headline] if self.headline else []
        is_long = len(self) > _SHORT
        for topic in _WARNED:
            found = list(self._topics[topic].values())
            if found and (topic != GENERAL or lines):
                lines.append(f"{topic}:")
            if is_long and topic != QUIRK:
                found = sorted(_merged(found), key=lambda note: not _has_advice(note))
            shown = found[: _NOTES_SHOWN.get(topic)] if is_long else found
            for note in shown:
                lines.append(f"  - {note.text(most=_OWNERS_SHOWN, with_files=topic == IGNORED)}")
            if rest := found[len(shown) :]:
                lines.append(_summary(rest))
        return "\n".join([*lines, _WHOLE_LIST] if is_long else lines)

    def each(self) -> Iterator[tuple[str, str, str]]:
        """The topic, the detail and the node or asset, once for each that a note concerns."""
        for topic, found in self._topics.items():
            for note in found.values():
                yield from ((topic, note.detail, owner) for owner in note.owners or [""])

    def whole(self) -> Iterator[str]:
        """Every note, with its topic and with all that it concerns."""
        if self.headline:
            yield self.headline
        for topic, found in self._topics.items():
            prefix = "" if topic == GENERAL else f"{topic}: "
            yield from (prefix + note.text(most=None, with_files=True) for note in found.values())


def _merged(found: list[_Note]) -> Iterator[_Note]:
    """The notes, with one for all the keys or ids of which the same is said."""
    by_wording: dict[tuple[str, str], dict[str, _Note]] = {}
    for note in found:
        match = _ABOUT_A_KEY.fullmatch(note.detail) or _ABOUT_SEVERAL.fullmatch(note.detail)
        before, quoted, after = match.groups() if match else (note.detail, "", "")
        by_wording.setdefault((before, after), {})[quoted] = note
    for (before, after), alike in by_wording.items():
        if len(alike) == 1:
            yield from alike.values()
            continue
        names = some_of(list(dict.fromkeys(re.findall('"[^"]*"', "".join(alike)))), _KEYS_SHOWN)
        before = before.replace("unknown key ", "unknown keys ")
        merged = _Note(before + names + re.sub("^ needs", " need", after))
        for note in alike.values():
            merged.owners |= note.owners
            merged.files |= note.files
        yield merged


def _has_advice(note: _Note) -> bool:
    """Whether a key is known to be misplaced, or looks like one that is misspelt."""
    return "Did you mean" in note.detail or "It belongs" in note.detail


def _summary(rest: list[_Note]) -> str:
    """One line for the notes that are not shown, with the first key that each quotes."""
    keys = dict.fromkeys(note.detail.split('"')[1] for note in rest if note.detail.count('"') > 1)
    about = f", on {some_of(list(keys), _KEYS_SHOWN)}" if keys else ""
    return f"  - and {len(rest)} more{about}."
