"""Demands that are free to shed, which presolve turns into free disposal."""

import numpy as np

from horae.common.arrays import Floats
from horae.solvers.problem.cancelling import is_at_most
from horae.solvers.problem.matrices import is_first_of, sum_by
from horae.solvers.problem.program import Program


def all_shed(p: Program) -> Floats:
    """The point at which free columns meet every demand that they can meet in all its steps."""
    origin = np.zeros(len(p.cost))
    is_equation = p.row_lower == p.row_upper
    demands = np.flatnonzero(is_equation & (p.row_upper > 0))
    entries = p.matrix[demands].tocoo()
    in_equations = np.bincount(p.matrix[is_equation].indices, minlength=len(origin))
    in_rows = np.bincount(p.matrix.indices, minlength=len(origin))
    # A column can shed a demand if it costs nothing and stands in no other equation.
    is_free = (p.cost == 0) & (p.lower == 0) & ~p.integer & ~p.groups.planning
    is_free &= (in_equations == 1) & (np.isfinite(p.upper) | (in_rows == 1))
    usable = is_free[entries.col] & (entries.data > 0)
    row, column, entry = entries.row[usable], entries.col[usable], entries.data[usable]
    wanted = p.row_upper[demands]
    room = np.minimum(entry * p.upper[column], wanted[row])
    is_met = is_at_most(wanted, sum_by(row, room, len(demands)))
    group = p.groups.rows[demands]
    wanted = np.where(np.isin(group, group[~is_met]), 0.0, wanted)
    # Each row takes from its columns in turn.
    while len(row):
        first = is_first_of(row, len(demands))
        taken = np.minimum(room[first], wanted[row[first]])
        origin[column[first]] = taken / entry[first]
        wanted[row[first]] -= taken
        row, column, entry, room = (values[~first] for values in (row, column, entry, room))
    return origin
