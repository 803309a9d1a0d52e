"""The first point, after Mehrotra: the least x and z that meet the equations, moved well inside."""

import math

import numpy as np

from horae.common.arrays import Floats, Ints
from horae.solvers.backends.interior import vectors
from horae.solvers.backends.interior.newton import NewtonSystem, Point
from horae.solvers.backends.interior.standard_form import StandardForm
from horae.solvers.problem.matrices import sum_by

# A scaled slack with more room than this is loose, and a column that costs more than this is dear.
_LOOSE, _DEAR = 100.0, 10.0
# The least shift, and the multiple of the root mean square beyond which a z is an outlier.
_LEAST, _OUTLIER = 1e-3, 2.0
# Ten times Mehrotra's shift for x, since a seasonal store takes long to grow from less.
_X_SHIFT, _Z_SHIFT = 5.0, 0.5


def first_point(form: StandardForm, system: NewtonSystem, spare: Point) -> Point:
    """A point with every bounded x and z above 0. `spare` is overwritten."""
    point, zeros, bounded = Point.zeros(form), Point.zeros(form), slice(form.free_count, None)
    x, z = point.x[bounded], point.z[bounded]
    counts = np.bincount(form.matrix.indices, minlength=len(form.cost))
    room = _room(form, counts)[bounded]
    # A loose limit goes to its own slack, and a dear column's cost to its own z. Shared out among
    # their neighbours, they would put the whole start orders of magnitude off.
    x[:] = 1 + (room / _LOOSE) ** 2
    z[:] = 1 + (np.maximum(form.cost, 0) * (counts <= 2) / _DEAR)[bounded] ** 2
    system.factorise(point, 0.0, np.ones(form.free_count))
    system.solve(form.right_side, zeros.x, zeros.x, spare)
    point.x[:] = spare.x
    system.solve(zeros.y, form.cost, zeros.x, spare)
    point.y[:], z[:] = spare.y, spare.z[bounded]

    x += max(-1.5 * x.min(initial=0), _LEAST)
    # A few capacities have by far the most negative z, and need not lift all the others.
    outlier = _OUTLIER * math.sqrt(vectors.dot(z, z) / max(len(z), 1))
    z[:] = np.abs(z) + max(1.5 * min(-z.min(initial=0), outlier), _LEAST)
    is_loose = room > _LOOSE
    if not is_loose.all():
        usual_x, usual_z = x[~is_loose], z[~is_loose]
        products = vectors.dot(usual_x, usual_z)
        more_x, more_z = _X_SHIFT * products / usual_z.sum(), _Z_SHIFT * products / usual_x.sum()
        x += more_x
        z += more_z
        usual_product = vectors.dot(usual_x + more_x, usual_z + more_z) / len(usual_x)
        z[is_loose] = np.minimum(z[is_loose], usual_product / x[is_loose])
    return point


def _room(form: StandardForm, counts: Ints) -> Floats:
    """For each slack, its value with the rest of its row at 0, if that is above 0."""
    is_slack = (counts == 1) & (form.cost == 0)
    entries = sum_by(form.matrix.indices, form.matrix.data, len(counts))
    sides = form.right_side @ form.matrix
    room = np.divide(sides, entries**2, out=np.zeros(len(counts)), where=is_slack)
    return np.maximum(room, 0)
