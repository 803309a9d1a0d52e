"""Spares most pieces a point that a few have already shown to be poor."""

import numpy as np

from horae.common.arrays import Floats
from horae.common.progress import phase
from horae.solvers.methods.benders.pool import Pool
from horae.solvers.methods.benders.subproblem import Cut

_FIRST_SHARE = 0.15
_MEMORY = 0.7
_MOST_IN_A_ROW = 6


class Screening:
    """Solves first the pieces that lately cost most above their cuts: as a rule, the peak weeks."""

    def __init__(self, pool: Pool, pieces: int) -> None:
        self._pool = pool
        self.surprise: Floats = np.zeros(pieces)
        self._cut_short = 0

    def cuts(
        self, point: Floats, penalty: float, expected: Floats | None, tolerance: float
    ) -> dict[int, Cut] | None:
        """Cuts from every piece, or from the first few if they exceed `expected` by `tolerance`."""
        order = np.argsort(-self.surprise, kind="stable").tolist()
        may_end_early = self._cut_short < _MOST_IN_A_ROW and np.isfinite(tolerance)
        few = int(len(order) * _FIRST_SHARE) if may_end_early else 0
        cuts: dict[int, Cut] = {}
        for which in filter(None, (order[:few], order[few : 3 * few], order[3 * few :])):
            with phase("pieces"):
                found = self._pool.solve(which, point, penalty)
            if found is None:
                return None
            cuts |= found
            if expected is not None and sum(_excesses(cuts, expected)) > tolerance:
                break
        self._cut_short = 0 if len(cuts) == len(order) else self._cut_short + 1
        self._remember(cuts, expected)
        return cuts

    def _remember(self, cuts: dict[int, Cut], expected: Floats | None) -> None:
        """Adds each piece's share of this round's surprise to a fading sum."""
        if expected is None:
            # Before any surprise, the steepest pieces are the best guess.
            news = np.array([np.abs(cut.slope).sum() for cut in cuts.values()])
        else:
            news = np.array(_excesses(cuts, expected))
        solved, shares = list(cuts), news / max(news.sum(), 1e-12)
        self.surprise[solved] = _MEMORY * self.surprise[solved] + shares


def _excesses(cuts: dict[int, Cut], expected: Floats) -> list[float]:
    """How much more each piece cost than the master problem expected."""
    return [cut.value - expected[k] for k, cut in cuts.items()]
