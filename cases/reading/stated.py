"""`StatedSystem`: what the files hold for one planning period."""

import attrs

from horae.cases.parsing.blocks import Instance
from horae.cases.parsing.context import Where
from horae.cases.parsing.keys import ABSENT, Absent
from horae.cases.reading.settings import SystemSettings
from horae.common.json_values import Json
from horae.components.commodities import Commodity


@attrs.define
class StatedSystem:
    """One system with its references followed, before its time data and instances are read."""

    where: Where
    settings: SystemSettings
    commodities: dict[str, Commodity]
    # The `constraints` of each listed location, and where they stand.
    locations: dict[str, tuple[Json | Absent, Where]] = attrs.field(factory=dict)
    time_data: tuple[Json, Where] | None = None
    instances: list[Instance] = attrs.field(factory=list)
    constraints: Json | Absent = ABSENT
