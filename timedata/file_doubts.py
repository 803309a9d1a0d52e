"""Signs that a column of a file does not mean what it is read as."""

import re

import numpy as np
import pandas as pd

from horae.common.arrays import Floats
from horae.common.stamp_columns import WrittenStamps
from horae.common.tables import Table
from horae.timedata.clocks import Zone, either_way
from horae.timedata.stamps import HOUR

_ENERGY_UNIT = re.compile(r"(?i)(?:^|[\[(]|\bin )([kMGT]?Wh)(?:$|[\])])")
_NINES = re.compile(r"-(9{3,}(\.9+)?|99\.9+)")


def energy_unit(table: Table, header: str) -> str | None:
    """The unit of energy that a column's header states, if any."""
    found = filter(None, map(_ENERGY_UNIT.search, table.captions(table.position(header))))
    return next((unit[1] for unit in found), None)


def likely_mark(values: Floats) -> int | None:
    """The first row with a number such as -999, if that lies far below all others."""
    lowest = float(np.fmin.reduce(values, initial=0.0))
    if not _NINES.fullmatch(f"{lowest:.15g}"):
        return None
    others = values[values > lowest]
    return int(np.argmax(values == lowest)) if len(others) and others.min() > lowest / 2 else None


def gaps_of(written: WrittenStamps, zone: Zone | None = None) -> Floats:
    """Hours from each stamp to the next. A typical year has none, as its months mix years."""
    stamps = written.stamps[:0] if written.is_typical_year else written.stamps
    if zone is not None and stamps.tz is None:
        stamps = either_way(stamps, zone, summer=True)
    return np.asarray(pd.TimedeltaIndex(stamps[1:] - stamps[:-1]) / HOUR, dtype=float)


def usual_step(written: WrittenStamps) -> float:
    """The usual hours between two stamps, or 1 if they do not tell."""
    gaps = gaps_of(written)
    usual = float(np.quantile(gaps, 0.5, method="higher")) if len(gaps) else 0.0
    return usual if usual > 0 else 1.0


def is_newest_first(written: WrittenStamps) -> bool:
    """Whether more of the stamps run backwards than forwards."""
    return bool(np.sign(gaps_of(written)).sum() < 0)
