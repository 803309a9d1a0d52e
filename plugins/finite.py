"""Refuses NaN and infinity, naming the component and the step that hold it."""

import numpy as np

from horae.common.arrays import Bools
from horae.components.ids import Ids
from horae.plugins.term import Term, compact_parts
from horae.timedata.grid import TimeData


def refuse_non_finite(term: Term, what: str, *, unlimited_ok: bool = False) -> None:
    """Raises for NaN or infinity in a term; with `unlimited_ok`, `term <= 0` may be no limit."""
    coefficients, constant = compact_parts(term)
    usable = constant < np.inf if unlimited_ok else np.isfinite(constant)
    refuse_entries(~usable, what, term.ids, term.time)
    if not coefficients.is_finite:
        bad = ~np.isfinite(coefficients.matrix().sum(axis=1)).reshape(term.shape)
        refuse_entries(bad, what, term.ids, term.time)


def refuse_entries(bad: Bools, what: str, ids: Ids, time: TimeData | None) -> None:
    """Raises for the first entry that is `bad`, in a table of ids by steps."""
    if ids and bad.any():
        row, step = np.argwhere(bad)[0]
        when = f" in {time.describe_step(step)}" if time and bad.shape[1] > 1 else ""
        raise ValueError(f'{what} is NaN or infinite for "{ids[row]}"{when}')
