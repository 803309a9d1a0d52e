"""A case's horizon, options and output choices, as case_settings.json states them."""

import os

from horae.cases.reading.options import as_options, as_output
from horae.common.errors import InputError
from horae.components.case import Case
from horae.timedata.horizon import Horizon


def settings_of(case: Case) -> dict[str, object]:
    """The settings that differ from their defaults."""
    settings = _horizon_keys(case.horizon)
    if case.macro_equations:
        settings["MacroEquations"] = True
    output = {
        name: os.fspath(choice) if isinstance(choice, os.PathLike) else choice
        for name, choice in case.output.items()
    }
    # They pass the loader's own checks, so that nothing is saved that would not load.
    for key, choices, check in (
        ("SolveOptions", dict(case.options), as_options),
        ("Output", output, as_output),
    ):
        try:
            if choices:
                settings[key] = check(choices)
        except InputError as error:
            raise InputError(f'the case cannot be saved: its "{key}" {error}') from None
    return settings


def _horizon_keys(horizon: Horizon) -> dict[str, object]:
    keys: dict[str, object] = {}
    if (horizon.years, horizon.end) != (Horizon().years, Horizon().end):
        keys = {"Years": horizon.years, "EndYear": horizon.end}
    if horizon.discount_rate != (0,):
        rates = horizon.discount_rate
        keys["DiscountRate"] = rates if len(rates) > 1 else rates[0]
    if horizon.convention != "annuities":
        keys["CostConvention"] = horizon.convention
    if horizon.continuous:
        keys["ContinuousTime"] = True
    return keys
