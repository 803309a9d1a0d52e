"""`Cuts`: what the master problem has learned of the pieces."""

import attrs
import numpy as np
from scipy import sparse

from horae.common.arrays import Bools, Floats, Ints, Matrix
from horae.solvers.checkpoints import State


@attrs.frozen(eq=False)
class Cuts:
    """rows @ columns >= intercepts, in the order in which they were found.

    Attributes:
        owners: The piece of each.
        duals: For each, the rows of its piece that had a dual value, and those values.
    """

    rows: Matrix
    intercepts: Floats
    owners: Ints
    duals: list[tuple[Ints, Floats]]

    @classmethod
    def none(cls, width: int) -> "Cuts":
        """No cuts yet, for a master problem with so many columns."""
        return cls(sparse.csr_array((0, width)), np.zeros(0), np.zeros(0, dtype=int), [])

    def followed_by(self, later: "Cuts") -> "Cuts":
        """These and then those."""
        return Cuts(
            sparse.vstack([self.rows, later.rows], format="csr"),
            np.r_[self.intercepts, later.intercepts],
            np.r_[self.owners, later.owners],
            self.duals + later.duals,
        )

    def part(self, kept: Bools) -> "Cuts":
        """Those that are marked."""
        duals = [self.duals[cut] for cut in np.flatnonzero(kept)]
        return Cuts(self.rows[kept], self.intercepts[kept], self.owners[kept], duals)

    def latest(self, count: int) -> "Cuts":
        """The last so many of each piece."""
        kept = np.zeros(len(self.owners), dtype=bool)
        for piece in np.unique(self.owners):
            kept[np.flatnonzero(self.owners == piece)[-count:]] = True
        return self.part(kept)

    def state(self) -> State:
        """All of it as plain arrays, if there is a cut."""
        priced_rows, duals = zip(*self.duals, strict=True)
        return {
            "cut_shape": np.array(self.rows.shape),
            "cut_starts": self.rows.indptr,
            "cut_columns": self.rows.indices,
            "cut_slopes": self.rows.data,
            "cut_intercepts": self.intercepts,
            "cut_owners": self.owners,
            "cut_dual_ends": np.cumsum([len(rows) for rows in priced_rows]),
            "cut_priced_rows": np.concatenate(priced_rows),
            "cut_duals": np.concatenate(duals),
        }

    @classmethod
    def from_state(cls, saved: State) -> "Cuts":
        """Undoes `state`."""
        entries = saved["cut_slopes"], saved["cut_columns"], saved["cut_starts"]
        ends = saved["cut_dual_ends"][:-1]
        priced_rows, duals = (np.split(saved[f"cut_{n}"], ends) for n in ("priced_rows", "duals"))
        return cls(
            sparse.csr_array(entries, tuple(saved["cut_shape"])),
            saved["cut_intercepts"],
            saved["cut_owners"],
            list(zip(priced_rows, duals, strict=True)),
        )
