"""Presolve's comparisons, which allow for the rounding of sums."""

import numpy as np

from horae.common.arrays import Bools, Floats, Matrix
from horae.solvers.problem.matrices import ROUNDING, entry_rows, sum_by

# Sums within this share of their terms have cancelled, and limits this close are equal.
CANCELLED = 5 * ROUNDING


def are_equal(left: Floats, right: Floats) -> Bools:
    """Finite, and equal but for rounding."""
    equal: Bools = np.isfinite(left) & is_at_most(left, right) & is_at_most(right, left)
    return equal


def meet_limits(matrix: Matrix, if_positive: Floats, if_negative: Floats, limits: Floats) -> Bools:
    """The rows that come to their limits at these bounds, but for the rounding of their terms."""
    bounds = np.where(matrix.data > 0, if_positive[matrix.indices], if_negative[matrix.indices])
    rows, terms = entry_rows(matrix), matrix.data * bounds
    total, gross = (sum_by(rows, values, len(limits)) for values in (terms, np.abs(terms)))
    is_finite = np.isfinite(gross)
    missed = np.abs(np.where(is_finite, total, 0.0) - limits)
    return is_finite & (missed <= CANCELLED * gross)


def is_at_most(left: Floats, right: Floats) -> Bools:
    """left <= right, but for rounding."""
    return (left * (1 - CANCELLED) <= right) | (left * (1 + CANCELLED) <= right)


def unless_cancelled(sums: Floats, gross: Floats) -> Floats:
    """The sums, with 0 for those that are only the rounding of terms of this size."""
    return np.where(np.abs(sums) <= CANCELLED * gross, 0.0, sums)
