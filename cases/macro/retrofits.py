"""Macro's reading of retrofits."""

from horae.cases.macro.mode import Mode, quirk
from horae.cases.parsing import notes
from horae.cases.parsing.context import Where
from horae.cases.reading.drafts import EdgeDraft
from horae.cases.reading.retrofits import OPTIONS, Retrofits
from horae.common.json_values import JsonObject


class MacroRetrofits(Retrofits):
    """Retrofits count only if the setting "Retrofitting" has `enabled` them."""

    def __init__(self, mode: Mode, *, enabled: bool) -> None:
        self.mode = mode
        self.enabled = enabled

    def offered(self, options: list[JsonObject], where: Where) -> list[JsonObject]:
        if self.enabled:
            return options
        where.note(f'"{OPTIONS}" needs the setting "Retrofitting".', notes.SWITCHED_OFF)
        return []

    def targets(self, edge: EdgeDraft, edges_by_option: dict[str, list[str]]) -> list[str]:
        return super().targets(edge, edges_by_option) if self.enabled else []

    def lacks_option(self, edge: EdgeDraft) -> None:
        if self.mode.quirks:
            quirk(edge.where, '"can_retrofit" without an option lets capacity vanish at no cost.')
            edge.extras["vanishes"] = True
        else:
            super().lacks_option(edge)

    def lacks_original(self, edge: EdgeDraft) -> None:
        if self.mode.quirks:
            quirk(edge.where, '"is_retrofit" without a link is plain new capacity.')
        else:
            super().lacks_original(edge)
