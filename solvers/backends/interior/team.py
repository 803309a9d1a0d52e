"""Threads that run kernels side by side. Each always gets the same share, so sums repeat."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from horae.common.arrays import Floats, Matrix
from horae.solvers.backends.interior.compiled import Indices, indices, kernel

T = TypeVar("T")
# Waking a thread takes as long as a pass over this many numbers.
_SHARE = 20_000


class Team:
    """The calling thread and `threads` - 1 others, for the length of a `with` block."""

    def __init__(self, threads: int) -> None:
        self.threads = threads
        self._others = ThreadPoolExecutor(max(threads - 1, 1))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error: type[BaseException] | None, *_: object) -> None:
        # A run that was stopped does not wait for an ordering that may take a minute.
        self._others.shutdown(wait=error is None)

    def each(self, work: Callable[..., T], shares: Sequence[Sequence[object]]) -> list[T]:
        """Calls `work` with each of these lists of arguments at once."""
        started = [self._others.submit(work, *arguments) for arguments in shares[1:]]
        return [work(*shares[0]), *(future.result() for future in started)]

    def beside(self, work: Callable[[], T]) -> Callable[[], T]:
        """Starts work on another thread, if there is one. Calling the result waits for its end."""
        return self._others.submit(work).result if self.threads > 1 else work

    def split(
        self, work: Callable[..., T], *vectors: NDArray[np.generic], also: Sequence[object] = ()
    ) -> list[T]:
        """Gives each thread an equal slice of the vectors, and the whole of what is in `also`."""
        length = len(vectors[0])
        count = self.share_count(length)
        cuts = pairwise(length * share // count for share in range(count + 1))
        return self.each(work, [[*(v[low:high] for v in vectors), *also] for low, high in cuts])

    def share_count(self, length: int) -> int:
        """How many threads a pass over so many numbers is worth."""
        return max(min(self.threads, length // _SHARE), 1)


class SharedMatrix:
    """A sparse matrix whose rows are shared out among a team."""

    def __init__(self, matrix: Matrix, team: Team) -> None:
        self._team = team
        self._starts, self._columns = indices(matrix.indptr), indices(matrix.indices)
        self._values = matrix.data
        effort = matrix.indptr + 2 * np.arange(len(matrix.indptr))
        shares = np.linspace(0, effort[-1], team.share_count(matrix.nnz) + 1)
        self._cuts = list(pairwise(np.searchsorted(effort, shares).tolist()))

    def multiply(self, x: Floats, out: Floats, subtract_from: Floats | None = None) -> None:
        """out = matrix @ x, or `subtract_from` less that."""
        start, subtracts = (out, False) if subtract_from is None else (subtract_from, True)
        shared = self._columns, self._values, x, subtracts
        shares = [
            (self._starts[low : high + 1], start[low:high], out[low:high], *shared)
            for low, high in self._cuts
        ]
        self._team.each(_multiply, shares)


@kernel
def _multiply(
    starts: Indices,
    start: Floats,
    out: Floats,
    columns: Indices,
    values: Floats,
    x: Floats,
    subtracts: bool,
) -> None:
    at = starts[0]
    for row in range(len(out)):
        total, end = 0.0, starts[row + 1]
        # Rows are short, and a loop of this form is not unrolled.
        while at < end:
            total += values[at] * x[columns[at]]
            at = np.uint32(at + 1)
        out[row] = start[row] - total if subtracts else total
