"""How the result files of a run are laid out."""

from collections.abc import Mapping
from typing import Any

import attrs

from horae.common.errors import InputError

LAYOUTS = ("long", "wide")
FORMATS = ("csv", "parquet")


@attrs.frozen(kw_only=True)
class Choices:
    """What the user asks of the files, as `Result.write` takes it. None leaves it to the case."""

    layout: str | Mapping[str, str] | None = None
    format: str = "csv"
    full_time_series: bool | None = None


@attrs.frozen(kw_only=True)
class Style:
    """All that shapes the files, from the user's choices and the case's settings.

    Attributes:
        macro: Whether Macro's conventions hold where they differ from ours.
        macro_benders: Whether the case asks Macro for Benders, whose files differ in detail.
        supply_stays_at_nodes: Whether cost breakdowns go without "Fuel".
        repeats_levels: Whether the full series copies the representatives' storage levels.
        has_start_year: Whether the settings of a Macro case give its periods years.
    """

    layout: str | Mapping[str, str]
    format: str
    full_time_series: bool
    duals: bool
    retrofitting: bool
    macro: bool
    macro_benders: bool
    supply_stays_at_nodes: bool
    repeats_levels: bool
    has_start_year: bool

    @classmethod
    def of(cls, info: Mapping[str, Any], choices: Choices) -> "Style":
        """The style of the run that `info` describes; the choices override its case."""
        output, options = info.get("output", {}), info.get("options", {})
        layout = choices.layout or output.get("layout") or "long"
        named = layout.values() if isinstance(layout, Mapping) else [layout]
        for choice in named:
            if choice not in LAYOUTS:
                raise InputError(f'layout is {choice!r}; it takes "long" or "wide".')
        if choices.format not in FORMATS:
            raise InputError(f'format is {choices.format!r}; it takes "csv" or "parquet".')
        macro = bool(info.get("macro_equations"))
        as_macro_would = macro and not info.get("aggregation")
        full_time_series = choices.full_time_series
        if full_time_series is None:
            asked = output.get("full_time_series", not macro)
            full_time_series = bool(asked or info.get("aggregation"))
        benders = macro and options.get("method") == "benders"
        return cls(
            layout=layout,
            format=choices.format,
            full_time_series=full_time_series,
            duals=output.get("duals", True),
            retrofitting=bool(output.get("retrofitting")),
            macro=macro,
            macro_benders=benders,
            supply_stays_at_nodes=benders or (macro and options.get("foresight") == "myopic"),
            repeats_levels=as_macro_would,
            has_start_year="StartYear" in output.get("settings", {}).get("case_settings", {}),
        )

    def is_wide(self, key: str) -> bool:
        """Whether the files under this key of Macro's `OutputLayout` are wide."""
        return (self.layout if isinstance(self.layout, str) else self.layout.get(key)) == "wide"
