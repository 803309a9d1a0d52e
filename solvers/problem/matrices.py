"""Small operations on sparse matrices, and a change of variables."""

import attrs
import numpy as np
from scipy import sparse

from horae.common.arrays import Bools, Floats, Ints, Matrix

# What a few operations in double precision can leave, as a share of the numbers in them.
ROUNDING = 2e-15


def with_entries(matrix: Matrix, entries: Floats) -> Matrix:
    """A matrix of the same pattern."""
    return sparse.csr_array((entries, matrix.indices, matrix.indptr), matrix.shape)


def absolute(matrix: Matrix) -> Matrix:
    """The sizes of the entries. Unlike `abs`, it does not copy the pattern."""
    return with_entries(matrix, np.abs(matrix.data))


def marked(
    matrix: Matrix, is_kept: Bools, columns: Ints | None = None, width: int | None = None
) -> Matrix:
    """The entries that are kept; if given, in the `columns` of a matrix of another `width`."""
    if columns is None and is_kept.all():
        return matrix
    places = np.flatnonzero(is_kept)
    counts = np.zeros(len(is_kept) + 1, matrix.indptr.dtype)
    np.cumsum(is_kept, out=counts[1:])
    indices = (matrix.indices if columns is None else columns).take(places)
    entries = matrix.data.take(places), indices, counts.take(matrix.indptr)
    return sparse.csr_array(entries, (matrix.shape[0], matrix.shape[1] if width is None else width))


def indicator(columns: Ints, width: int) -> Matrix:
    """Row k has a 1 in `columns[k]`."""
    count = len(columns)
    pattern = columns.astype(np.int32, copy=False), np.arange(count + 1, dtype=np.int32)
    return sparse.csr_array((np.ones(count), *pattern), (count, width))


def widened(matrix: Matrix, width: int) -> Matrix:
    """The matrix with empty columns after its own."""
    return sparse.csr_array((matrix.data, matrix.indices, matrix.indptr), (matrix.shape[0], width))


def entry_rows(matrix: Matrix) -> Ints:
    """The row of each stored entry."""
    return np.repeat(np.arange(matrix.shape[0], dtype=np.int32), np.diff(matrix.indptr))


def row_sums(matrix: Matrix) -> Floats:
    """The sum of each row's entries."""
    ones: Floats = np.ones(matrix.shape[1])
    return matrix @ ones


def sum_by(labels: Ints, values: Floats, count: int = 0) -> Floats:
    """For each label, the sum of its values; for at least `count` labels."""
    return np.bincount(labels, values, count).astype(float, copy=False)


def count_by(labels: Ints, count: int) -> Ints:
    """How often each label below `count` occurs. Unlike `bincount`, it does not copy them."""
    counts = np.zeros(count, np.int32)
    np.add.at(counts, labels, np.int32(1))
    return counts


def largest_by(labels: Ints, values: Floats, count: int) -> Floats:
    """For each label below `count`, the largest of its values; 0 if none is above that."""
    largest = np.zeros(count)
    np.maximum.at(largest, labels, values)
    return largest


def is_first_of(labels: Ints, count: int) -> Bools:
    """Marks the first of each label. They are below `count`."""
    places, first = np.arange(len(labels), dtype=np.int32), np.full(count, len(labels), np.int32)
    np.minimum.at(first, labels, places)
    is_first: Bools = first[labels] == places
    return is_first


def activity_range(matrix: Matrix, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """The least and the most that each row can come to within the columns' bounds."""
    height, width = matrix.shape
    # Negative entries move to columns of their own, where they meet the other bound.
    columns = matrix.indices + (matrix.data < 0) * np.int32(width)
    by_sign = sparse.csr_array((matrix.data, columns, matrix.indptr), (height, 2 * width))
    return by_sign @ np.concatenate([lower, upper]), by_sign @ np.concatenate([upper, lower])


@attrs.frozen(eq=False)
class Substitution:
    """Old columns in terms of new ones: old = matrix @ new + constant."""

    matrix: Matrix
    constant: Floats

    def __call__(self, new: Floats) -> Floats:
        return self.matrix @ new + self.constant

    def then(self, later: "Substitution") -> "Substitution":
        """This substitution and a later one, as one."""
        return Substitution(self.matrix @ later.matrix, self(later.constant))
