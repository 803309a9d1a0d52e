"""Sparse matrices whose rows run through components and, within each, through steps."""

from collections.abc import Iterable, Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from horae.common.arrays import Floats, Ints, Matrix

# A linear map as a caller may give it: dense, or in one of the usual sparse formats.
Operator: TypeAlias = """(
    NDArray[np.number | np.bool_]
    | sparse.csr_array | sparse.csc_array | sparse.coo_array | sparse.dia_array
    | sparse.csr_matrix | sparse.csc_matrix | sparse.coo_matrix | sparse.dia_matrix
)"""


def empty(rows: int) -> Matrix:
    """Rows without entries."""
    return sparse.csr_array((rows, 1))


def unless_empty(matrix: "Matrix | None") -> "Matrix | None":
    """None in place of a matrix without entries."""
    return matrix if matrix is not None and matrix.nnz else None


def in_every_step(first_step: Matrix, width: int) -> Matrix:
    """Each row `width` times over, with its entries one column later each time."""
    sizes = np.repeat(np.diff(first_step.indptr), width)
    steps = np.tile(np.arange(width, dtype=first_step.indices.dtype), first_step.shape[0])
    matrix = first_step[np.repeat(np.arange(first_step.shape[0], dtype=np.int32), width)]
    matrix.indices += np.repeat(steps, sizes)
    return matrix


def widened(matrix: Matrix, columns: int) -> Matrix:
    """The same entries in a wider matrix; columns are added while a problem is built."""
    if matrix.shape[1] == columns:
        return matrix
    entries = (matrix.data, matrix.indices, matrix.indptr)
    return sparse.csr_array(entries, shape=(matrix.shape[0], columns))


def added(left: Matrix, right: Matrix) -> Matrix:
    """The sum of two matrices of any widths."""
    if not left.nnz or not right.nnz:
        return left if left.nnz else right
    columns = max(left.shape[1], right.shape[1])
    return widened(left, columns) + widened(right, columns)


def stacked(matrices: Sequence[Matrix], columns: int | None = None) -> Matrix:
    """The matrices one below the other."""
    columns = columns or max(matrix.shape[1] for matrix in matrices)
    return sparse.vstack([widened(matrix, columns) for matrix in matrices], format="csr")


def stacked_in_turn(matrices: Iterable[Matrix], shape: tuple[int, int], most: int) -> Matrix:
    """As `stacked`, but only one need exist at a time.

    They have no more rows than `shape` says, and no more entries than `most`.
    """
    kind: type[np.signedinteger] = np.int32 if max(most, *shape) < 2**31 else np.int64
    data, indices, pointers = np.empty(most), np.empty(most, kind), np.zeros(shape[0] + 1, kind)
    row = used = 0
    for matrix in matrices:
        data[used : used + matrix.nnz] = matrix.data
        indices[used : used + matrix.nnz] = matrix.indices
        pointers[row + 1 : row + 1 + matrix.shape[0]] = matrix.indptr[1:].astype(kind) + used
        row, used = row + matrix.shape[0], used + matrix.nnz
    # Memory that was never written to was never really taken; this gives it back without a copy.
    data.resize(used, refcheck=False)
    indices.resize(used, refcheck=False)
    pointers.resize(row + 1, refcheck=False)
    return sparse.csr_array((data, indices, pointers), (row, shape[1]))


def scaled(matrix: Matrix, factors: Floats, shape: tuple[int, int]) -> Matrix:
    """Each row times its factor; `factors` broadcasts to the rows' `shape`."""
    if factors.size == 1:
        if factors.item() == 1:
            return matrix
        data = matrix.data * factors.item()
    else:
        data = np.repeat(np.broadcast_to(factors, shape).ravel(), np.diff(matrix.indptr))
        data *= matrix.data
    # Without zeros to drop, the new matrix can share the old one's structure.
    if data.all():
        return sparse.csr_array((data, matrix.indices, matrix.indptr), shape=matrix.shape)
    result = sparse.csr_array((data, matrix.indices.copy(), matrix.indptr.copy()), matrix.shape)
    result.eliminate_zeros()
    return result


def rows_of(items: Ints, steps: Ints, width: int) -> Ints:
    """The row numbers of these steps of these components."""
    return np.ravel(items.astype(np.int32)[:, None] * np.int32(width) + steps.astype(np.int32))


def mixed(matrix: Matrix, weights: "sparse.csc_array[np.float64]", width: int) -> Matrix:
    """Step by step, new component i is the sum over j of `weights[i, j]` times component j."""
    pairs = sparse.coo_array(weights)
    steps = np.arange(width)
    # Entries are moved, not multiplied through a Kronecker product: memory follows the nonzeros.
    if not np.array_equal(pairs.col, np.arange(weights.shape[1])):
        matrix = matrix[rows_of(pairs.col, steps, width)]
    matrix = scaled(matrix, pairs.data[:, None], (pairs.nnz, width))
    rows = np.repeat(rows_of(pairs.row, steps, width), np.diff(matrix.indptr))
    shape = (weights.shape[0] * width, matrix.shape[1])
    sums = sparse.coo_array((matrix.data, (rows, matrix.indices)), shape=shape).tocsr()
    sums.eliminate_zeros()
    return sums


def along(matrix: Matrix, operator: Operator, items: int) -> Matrix:
    """Applies `operator`, of shape (new steps, old steps), to each of `items` components."""
    single = sparse.csr_array(operator)
    new, old = single.shape
    everyone = np.arange(items)
    # Rows are gathered and merged, since SciPy's product takes time for every column there is.
    terms = matrix[rows_of(everyone, single.indices, old)]
    data = terms.data * np.repeat(np.tile(single.data, items), np.diff(terms.indptr))
    firsts = np.r_[0, rows_of(everyone, single.indptr[1:], single.nnz)]
    product = sparse.csr_array(
        (data, terms.indices, terms.indptr[firsts]), shape=(items * new, matrix.shape[1])
    )
    product.sum_duplicates()
    product.eliminate_zeros()
    return product
