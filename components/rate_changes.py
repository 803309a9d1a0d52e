"""Changes to a case's discount rate, which belongs to no component."""

from collections.abc import Mapping
from typing import Any

import attrs

from horae.common.errors import Fault, InputError
from horae.components.change_values import factor_in, in_period, period_of
from horae.components.parameters import number
from horae.timedata.horizon import Horizon

RATE = "horizon.discount_rate"
_DECLARED = number(0)


def names_the_rate(name: object) -> bool:
    """Whether a change is one of the discount rate, in all periods or in one."""
    return isinstance(name, str) and name.partition("@")[0] == RATE


def with_rates(horizon: Horizon, changes: Mapping[str, object]) -> Horizon:
    """The horizon after these changes of its rate."""
    for name, value in changes.items():
        rates, (_, at, year) = horizon.rates.tolist(), name.partition("@")
        if isinstance(value, list | tuple):
            value = {"by_period": value}
        try:
            for period in [period_of(year, horizon)] if at else range(len(horizon)):
                now = in_period(value, period, horizon)
                now, factor = 0.0 if now is None else now, factor_in(now)
                new = _DECLARED.clean(now, None) if factor is None else factor * rates[period]
                rates[period] = new
            horizon = attrs.evolve(
                horizon, discount_rate=rates[:1] if len({*rates}) == 1 else rates
            )
        except InputError as error:
            raise InputError(Fault(str(error), f'change "{name}"')) from None
    return horizon


def output_for(output: Mapping[str, Any], horizon: Horizon) -> Mapping[str, Any]:
    """The case's output settings. Those of a Macro case repeat its rate, for settings.json."""
    settings = output.get("settings", {})
    if "DiscountRate" not in settings.get("case_settings", {}):
        return output
    first, *others = horizon.discount_rate
    written = {**settings["case_settings"], "DiscountRate": [first, *others] if others else first}
    return {**output, "settings": {**settings, "case_settings": written}}
