"""`ByPeriod`: a value that changes from one planning period to the next."""

from collections.abc import Hashable, Mapping
from typing import Any

import attrs
import pandas as pd

from horae.common.arrays import BY_VALUE
from horae.common.errors import InputError
from horae.timedata.horizon import Horizon


def _by_year(values: Mapping[Any, object] | pd.Series) -> dict[Hashable, object]:
    if not hasattr(values, "items"):
        raise InputError("ByPeriod takes a mapping from the start of a period to its value.")
    return dict(values.items())


@attrs.frozen
class ByPeriod:
    """A value for each planning period, by its year. Each holds until the next that is listed."""

    # The keys are years, or in a continuous pathway its investment times.
    values: Mapping[Any, Any] = attrs.field(converter=_by_year, eq=BY_VALUE)

    def at(self, year: float, horizon: Horizon) -> Any:
        """The value in the period that starts in `year`."""
        if strays := [given for given in self.values if given not in horizon.years]:
            starts = ", ".join(f"{start:g}" for start in horizon.years)
            raise InputError(f"no period starts in {strays[0]!r}; they start in {starts}.")
        if horizon.years[0] not in self.values:
            raise InputError(f"has no value for the first period, {horizon.years[0]:g}.")
        return self.values[max(given for given in self.values if given <= year)]
