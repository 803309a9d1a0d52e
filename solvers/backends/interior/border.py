"""The pattern of the normal equations with their border, and the order of their nodes.

The nodes are the rows that are not limits, and then the columns of the border.
"""

import attrs
import numpy as np
from scipy import sparse

from horae.common.arrays import Bools, Floats, Ints, Matrix
from horae.solvers.backends.interior.compiled import Indices, indices
from horae.solvers.backends.interior.ordering import minimum_degree
from horae.solvers.backends.interior.standard_form import StandardForm
from horae.solvers.problem.matrices import entry_rows, indicator, widened


@attrs.frozen(eq=False)
class Bordered:
    """The parts of a form's matrix.

    Attributes:
        sparse_part: The rows that are not limits, without their entries in the border.
        dense_part: Those entries.
        own: Each limit's entry in the column that it limits.
        capacity: Its entry in the border, in a row for each limit.
    """

    sparse_part: Matrix
    dense_part: Matrix
    own: Floats
    capacity: Matrix

    @classmethod
    def of(cls, form: StandardForm) -> "Bordered":
        """The parts of this form."""
        (height, width), limits = form.matrix.shape, form.limit_count
        sparse_part, limit_rows = form.matrix[: height - limits], form.matrix[height - limits :]
        dense_part = sparse_part[:, form.border]
        is_dense = np.zeros(width, bool)
        is_dense[form.border] = True
        sparse_part.data[is_dense[sparse_part.indices]] = 0
        sparse_part.eliminate_zeros()
        own = limit_rows.diagonal(width - 2 * limits) if limits else np.zeros(0)
        return cls(sparse_part, dense_part, own, limit_rows[:, form.border])

    def coupling(self) -> Matrix:
        """How the columns act on the nodes. A limit acts on the border in its slack's place."""
        others = self.sparse_part.shape[1] - len(self.own)
        nothing = sparse.csr_array((self.capacity.shape[1], others))
        on_border = sparse.hstack([nothing, self.capacity.T.tocsr()], format="csr")
        return sparse.vstack([self.sparse_part, on_border], format="csr")

    def elements(self) -> tuple[Matrix, Ints]:
        """Elements and links: for each column, each node of the border, and each entry there."""
        (rows, width), border = self.sparse_part.shape, self.dense_part.shape[1]
        of_columns = widened(self.sparse_part.T.tocsr(), rows + border)
        of_border = indicator(np.arange(rows, rows + border, dtype=np.int32), rows + border)
        of_entries = indicator(entry_rows(self.dense_part), rows + border)
        of_entries.data = self.dense_part.data
        links = np.full(width + border, -1, np.int32)
        links[width - 2 * len(self.own) + entry_rows(self.capacity)] = rows + self.capacity.indices
        elements = sparse.vstack([of_columns, of_border, of_entries], format="csr")
        return elements, np.concatenate([links, rows + self.dense_part.indices])

    def order(self) -> Indices:
        """Ordinary rows by minimum degree; then dense rows, the border, and rows that tie it."""
        (rows, _), border = self.sparse_part.shape, self.dense_part.shape[1]
        ties = self._ties_the_border()
        # Such as a yearly cap. It is the rule of Amestoy, Davis and Duff.
        is_dense = (np.diff(self.sparse_part.indptr) > 10 * np.sqrt(rows)) & ~ties
        ordinary = np.flatnonzero(~is_dense & ~ties)
        pattern = self.sparse_part[ordinary].astype(bool)
        graph: Matrix = sparse.csr_array(pattern @ pattern.T)
        graph.data[graph.indices == entry_rows(graph)] = False
        graph.eliminate_zeros()
        last = np.flatnonzero(is_dense), rows + np.arange(border), np.flatnonzero(ties)
        return indices(np.concatenate([ordinary[minimum_degree(graph)], *last]))

    def _ties_the_border(self) -> Bools:
        """The rows whose pivot may be next to 0 until the border has been eliminated."""
        has_no_other = np.diff(self.sparse_part.indptr) == 0
        joins = np.diff(self.dense_part.indptr) > 1
        # Many such rows are steps of time, and would make one huge front.
        if joins.sum() > 2 * self.dense_part.shape[1]:
            joins[:] = False
        ties: Bools = has_no_other | joins
        return ties
