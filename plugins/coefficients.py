"""`Coefficients`: what a term's entries take from each of the problem's columns."""

from collections.abc import Callable, Iterator, Sequence

import attrs
import numpy as np
from scipy import sparse

from horae.common.arrays import Bools, Floats, Ints, Matrix
from horae.plugins import sparse_rows
from horae.plugins.sparse_rows import Operator

_BATCH_ROWS = 50_000


@attrs.frozen(eq=False)
class Coefficients:
    """A sparse matrix with a row for each of `items` components in each of `width` steps.

    Most equations read the same in every step, on that step's variables. That part is held for
    the first step alone, so building it takes no longer for a year than for an hour.

    Attributes:
        steady: A row for each component. In step t, each of its entries stands t columns later.
        rest: All else, in full. Either part is None if it has no entries.
    """

    items: int
    width: int
    steady: "Matrix | None" = attrs.field(default=None, converter=sparse_rows.unless_empty)
    rest: "Matrix | None" = attrs.field(default=None, converter=sparse_rows.unless_empty)

    @classmethod
    def of_variables(cls, first: int, items: int, width: int) -> "Coefficients":
        """Each row is a column of its own, from the `first` on."""
        columns = (first + width * np.arange(items)).astype(np.int32)
        entries = np.ones(items), columns, np.arange(items + 1, dtype=np.int32)
        matrix = sparse.csr_array(entries, shape=(items, first + items * width))
        return cls(items, width, matrix) if width > 1 else cls(items, width, rest=matrix)

    @property
    def most_entries(self) -> int:
        """How many entries the matrix has, unless some of the two parts' coincide."""
        steady, rest = (0 if part is None else part.nnz for part in (self.steady, self.rest))
        return steady * self.width + rest

    @property
    def is_zero(self) -> bool:
        """Whether the matrix has no entries."""
        if self.steady is None or self.rest is None:
            return not self.most_entries
        return not self.matrix().nnz

    @property
    def has_entries(self) -> Bools:
        """For each component, whether either part has an entry for it."""
        found = np.zeros(self.items, bool)
        for part, width in ((self.steady, 1), (self.rest, self.width)):
            if part is not None:
                found |= np.diff(part.indptr[::width]) > 0
        return found

    @property
    def is_finite(self) -> bool:
        """Whether no entry is NaN or infinite."""
        parts = (part for part in (self.steady, self.rest) if part is not None)
        return all(np.isfinite(part.data.sum()) for part in parts)

    def matrix(self) -> Matrix:
        """The matrix in full. It may be narrower than the problem."""
        if self.steady is None:
            return sparse_rows.empty(self.items * self.width) if self.rest is None else self.rest
        steady = sparse_rows.in_every_step(self.steady, self.width)
        return steady if self.rest is None else sparse_rows.added(steady, self.rest)

    def batches(self) -> Iterator[tuple[slice, Matrix]]:
        """Some components at a time, with their part of the matrix."""
        count = max(_BATCH_ROWS // max(self.width, 1), 1)
        if count >= self.items:
            yield slice(0, self.items), self.matrix()
            return
        for start in range(0, self.items, count):
            stop = min(start + count, self.items)
            steady = None if self.steady is None else self.steady[start:stop]
            rest = None if self.rest is None else self.rest[start * self.width : stop * self.width]
            yield slice(start, stop), Coefficients(stop - start, self.width, steady, rest).matrix()

    def _by_component(self, items: int, change: Callable[[Matrix, int], Matrix]) -> "Coefficients":
        """After a change that is alike in all steps; it takes a matrix and its number of steps."""
        steady = None if self.steady is None else change(self.steady, 1)
        rest = None if self.rest is None else change(self.rest, self.width)
        return Coefficients(items, self.width, steady, rest)

    def taken(self, items: Ints) -> "Coefficients":
        """Those of these components."""
        return self._by_component(
            len(items),
            lambda part, width: part[sparse_rows.rows_of(items, np.arange(width), width)],
        )

    def mixed(self, weights: "sparse.csc_array[np.float64]") -> "Coefficients":
        """New component i is the sum over j of `weights[i, j]` times component j."""
        return self._by_component(
            weights.shape[0], lambda part, width: sparse_rows.mixed(part, weights, width)
        )

    def scaled(self, factors: Floats) -> "Coefficients":
        """Each row times its factor, from a table that broadcasts to components by steps."""
        if factors.shape[1] > 1 and self.steady is not None:
            if not (factors == factors[:, :1]).all():
                return Coefficients(self.items, self.width, rest=self.matrix()).scaled(factors)
            factors = factors[:, :1]
        return self._by_component(
            self.items, lambda part, width: sparse_rows.scaled(part, factors, (self.items, width))
        )

    def __add__(self, other: "Coefficients") -> "Coefficients":
        steady, rest = _sum(self.steady, other.steady), _sum(self.rest, other.rest)
        return Coefficients(self.items, self.width, steady, rest)

    def at_steps(self, steps: Ints) -> "Coefficients":
        """New step k is the present step `steps[k]`."""
        if not self.most_entries:
            return Coefficients(self.items, len(steps))
        rows = sparse_rows.rows_of(np.arange(self.items), steps, self.width)
        return Coefficients(self.items, len(steps), rest=self.matrix()[rows])

    def along(self, operator: Operator) -> "Coefficients":
        """After `operator`, of shape (new steps, old steps), is applied to each component."""
        if not self.most_entries:
            return Coefficients(self.items, operator.shape[0])
        rest = sparse_rows.along(self.matrix(), operator, self.items)
        return Coefficients(self.items, operator.shape[0], rest=rest)


def _sum(left: "Matrix | None", right: "Matrix | None") -> "Matrix | None":
    if left is None or right is None:
        return right if left is None else left
    return sparse_rows.added(left, right)


def stacked(parts: Sequence[Coefficients]) -> Coefficients:
    """The components of all these, which have the same number of steps."""

    def joined(matrices: list["Matrix | None"], width: int) -> "Matrix | None":
        if all(matrix is None for matrix in matrices):
            return None
        return sparse_rows.stacked(
            [
                sparse_rows.empty(part.items * width) if matrix is None else matrix
                for part, matrix in zip(parts, matrices, strict=True)
            ]
        )

    width = parts[0].width
    steady, rest = joined([p.steady for p in parts], 1), joined([p.rest for p in parts], width)
    return Coefficients(sum(part.items for part in parts), width, steady, rest)
