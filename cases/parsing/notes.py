"""Gathers everything doubtful in a case into one readable warning."""

_DETAILS_SHOWN = 12
_OWNERS_SHOWN = 2

IGNORED = "Keys that are unknown or misplaced, and have no effect"
SWITCHED_OFF = "Numbers that have no effect, because their constraint is off"
OVERRIDDEN = "Keys that another key overrides"
QUIRK = "Macro's reading is kept here; --corrected (corrected=True) gives the right one"
GENERAL = "Also"


class Notes:
    """Notes by topic. One that concerns many components appears once, with their number."""

    def __init__(self) -> None:
        self.headline = ""
        self._topics: dict[str, dict[str, dict[str, None]]] = {}

    def add(self, topic: str, detail: str, owner: str = "") -> None:
        """Notes something about a node or asset, or about the case."""
        owners = self._topics.setdefault(topic, {}).setdefault(detail, {})
        if owner:
            owners[owner] = None

    def __bool__(self) -> bool:
        return bool(self.headline or self._topics)

    def __str__(self) -> str:
        lines = [self.headline] if self.headline else []
        for topic in (QUIRK, IGNORED, SWITCHED_OFF, OVERRIDDEN, GENERAL):
            details = list(self._topics.get(topic, {}).items())
            if details and (topic != GENERAL or lines):
                lines.append(f"{topic}:")
            shown = details if topic == QUIRK else details[:_DETAILS_SHOWN]
            lines += [f"  - {detail}{_listed(list(owners))}" for detail, owners in shown]
            if len(details) > len(shown):
                lines.append(_summary([detail for detail, _ in details[len(shown) :]]))
        return "\n".join(lines)


def _summary(details: list[str]) -> str:
    """One line for the details that are not shown, with the first key that each quotes."""
    keys = dict.fromkeys(detail.split('"')[1] for detail in details if detail.count('"') > 1)
    about = f", on {', '.join(list(keys)[: 3 * _DETAILS_SHOWN])}" if keys else ""
    return f"  - and {len(details)} more{about}."


def _listed(owners: list[str]) -> str:
    if not owners:
        return ""
    more = f" and {len(owners) - _OWNERS_SHOWN} more" if len(owners) > _OWNERS_SHOWN else ""
    return f" [{', '.join(owners[:_OWNERS_SHOWN])}{more}]"
