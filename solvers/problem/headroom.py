"""Columns that can rise together for ever at no cost, and harm no row.

Such are a capacity that is free and has no limit, and the levels of a lossless store that has none.
They can always rise until their bounds and inequalities hold, so those say nothing. Left in, they
drift upwards in an interior-point method until they swamp their rows.
"""

import attrs
import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import spsolve

from horae.common.arrays import Bools, Floats, Ints, Matrix
from horae.common.progress import advance
from horae.solvers.problem.cancelling import unless_cancelled
from horae.solvers.problem.matrices import entry_rows, indicator, is_first_of, largest_by
from horae.solvers.problem.program import Program
from horae.solvers.problem.restoring import Undo
from horae.solvers.problem.shrinking import Shrinking


@attrs.frozen(eq=False)
class Headroom:
    """Sets of such columns. Equations tie those of a set in pairs, as a tree or as one ring.

    Attributes:
        sets: The set of each of `columns`, counted from 0.
        ties: The equations that give all columns of a set from its first.
        loosened: The inequalities that they loosen.
        closing: The last equation of each ring.
        ring_sums: For each ring, the weights that add its equations up so that its columns cancel.
    """

    columns: Ints
    sets: Ints
    ties: Ints
    loosened: Ints
    closing: Ints
    ring_sums: Matrix

    def lowest(self, program: Program) -> "Lowest":
        """What restores these columns."""
        has_limit = np.isfinite(program.row_lower) | np.isfinite(program.row_upper)
        return Lowest(
            self.columns,
            self.sets,
            program.lower[self.columns],
            *_rows_of(program, self.ties),
            *_rows_of(program, self.loosened[has_limit[self.loosened]]),
        )


@attrs.frozen(eq=False)
class Lowest:
    """Gives the columns of a `Headroom` the lowest values that serve a plan."""

    columns: Ints
    sets: Ints
    lower: Floats
    ties: Matrix
    tied_to: Floats
    loosened: Matrix
    limits: Floats

    def __call__(self, x: Floats, *, is_ray: bool = False) -> Floats:
        """The point, whose columns of the headroom are 0 on entry. A ray meets limits of 0."""
        lower, tied_to, limits = (
            np.where(is_ray & np.isfinite(values), 0.0, values)
            for values in (self.lower, self.tied_to, self.limits)
        )
        x, count = x.copy(), int(self.sets.max()) + 1
        followers = np.delete(self.columns, np.unique(self.sets, return_index=True)[1])
        if len(followers):
            x[followers] = spsolve(self.ties[:, followers].tocsc(), tied_to - self.ties @ x)
        rise = np.full(count, -np.inf)
        np.maximum.at(rise, self.sets, lower - x[self.columns])
        x[self.columns] += np.where(np.isinf(rise), 0.0, rise)[self.sets]
        slopes = (self.loosened[:, self.columns] @ indicator(self.sets, count)).tocoo()
        # A row that several sets loosen, as a group's minimum is, comes last and needs only one.
        is_shared = np.bincount(slopes.row)[slopes.row] > 1
        for chosen in (~is_shared, is_shared & is_first_of(slopes.row, len(limits))):
            needed = (limits - self.loosened @ x)[slopes.row[chosen]] / slopes.data[chosen]
            x[self.columns] += largest_by(slopes.col[chosen], needed, count)[self.sets]
        return x


def drop_headroom(work: Shrinking) -> bool:
    """Removes the columns that can rise for ever, and their rows; tells whether there were any."""
    if work.convex:
        return False
    program = work.program()
    advance("finding headroom")
    if (found := headroom(program)) is None:
        return False
    work.undos.append(Undo(completion=found.lowest(program)))
    work.drop_columns(found.columns)
    work.drop_rows(found.loosened)
    closing, ring_sums = found.closing, found.ring_sums

    def pricing(duals: Floats, _: Floats) -> None:
        of_rings, duals[closing] = duals[closing], 0.0
        duals += of_rings @ ring_sums

    work.drop_rows(found.ties, pricing)
    if len(closing):
        _sum_rings(work, closing, ring_sums)
    return True


def _sum_rings(work: Shrinking, closing: Ints, ring_sums: Matrix) -> None:
    """A ring leaves the sum of its equations, in the place of the last."""
    totals, gross = ring_sums @ work.row_upper, ring_sums @ np.abs(work.row_upper)
    work.row_lower[closing] = work.row_upper[closing] = unless_cancelled(totals, gross)
    work.replace_rows(closing, ring_sums @ work.matrix)


def headroom(program: Program) -> Headroom | None:
    """The headroom of a linear program, if it has any."""
    p = program
    candidates = np.flatnonzero((p.cost == 0) & (p.upper == np.inf) & ~p.integer)
    entries = p.matrix[:, candidates]
    entries.sort_indices()
    is_equation = p.row_lower == p.row_upper
    kind = np.where(p.groups.planning, -1, p.groups.columns)[candidates]
    pairs = _cancelling_pairs(entries, is_equation, kind)
    row, first, second = entry_rows(entries)[pairs], *entries.indices[[pairs, pairs + 1]]
    count, label = csgraph.connected_components(
        sparse.csr_array((np.ones(len(row)), (first, second)), (len(candidates),) * 2),
        directed=False,
    )

    # Each entry must be one of a pair, or loosen its row.
    rows, rises = entry_rows(entries), entries.data > 0
    is_loosening = np.where(rises, p.row_upper[rows] == np.inf, p.row_lower[rows] == -np.inf)
    is_harmless = is_loosening.copy()
    is_alone = np.bincount(row, minlength=len(is_equation))[row] == 1
    is_harmless[pairs[is_alone]] = is_harmless[pairs[is_alone] + 1] = True
    is_usable = np.bincount(label[entries.indices[~is_harmless]], minlength=count) == 0
    is_ring = _rings(entries, pairs, label, count)
    is_usable &= is_ring | (np.bincount(label[first], minlength=count) < np.bincount(label))
    if not is_usable.any():
        return None

    in_ring = (is_usable & is_ring)[label[first]]
    _, closing, ring = np.unique(label[first[in_ring]], return_index=True, return_inverse=True)
    weights = 1 / np.abs(entries.data[pairs[in_ring]])
    is_member = is_usable[label]
    return Headroom(
        columns=candidates[is_member],
        sets=np.unique(label[is_member], return_inverse=True)[1],
        ties=np.setdiff1d(row[is_member[first]], row[in_ring][closing]),
        loosened=np.unique(rows[is_loosening & is_member[entries.indices]]),
        closing=row[in_ring][closing],
        ring_sums=sparse.csr_array(
            (weights, (ring, row[in_ring])), (len(closing), len(is_equation))
        ),
    )


def _cancelling_pairs(entries: Matrix, is_equation: Bools, kind: Ints) -> Ints:
    """The entries that the next one cancels, in one equation and with a column of the same kind."""
    rows, kinds = entry_rows(entries), kind[entries.indices]
    are_alike = (rows[:-1] == rows[1:]) & (kinds[:-1] == kinds[1:]) & is_equation[rows[1:]]
    return np.flatnonzero(are_alike & (entries.data[:-1] == -entries.data[1:]))


def _rings(entries: Matrix, pairs: Ints, label: Ints, count: int) -> Bools:
    """The sets in which each column is added in one pair and taken away in one."""
    both = np.r_[pairs, pairs + 1]
    columns, is_added = entries.indices[both], entries.data[both] > 0
    added, taken = (
        np.bincount(columns[side], minlength=len(label)) for side in (is_added, ~is_added)
    )
    is_ring: Bools = np.bincount(label, (added != 1) | (taken != 1), count) == 0
    return is_ring


def _rows_of(program: Program, rows: Ints) -> tuple[Matrix, Floats]:
    """These rows, and the limit that each has."""
    lower, upper = program.row_lower[rows], program.row_upper[rows]
    return program.matrix[rows], np.where(np.isfinite(lower), lower, upper)
