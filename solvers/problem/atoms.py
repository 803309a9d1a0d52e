"""Rescales cvxpy's atoms, so that the variables which it adds for them are near 1.

cvxpy writes a flow of 1e4 cubed as a cone that holds 1, 1e4 and 1e12, and no solver resolves
that. For a homogeneous atom, f(x) = k^degree f(x / k), with k the size of x's present value.
"""

import cvxpy as cp
import numpy as np
from cvxpy.atoms import GeoMean, Pnorm, QuadForm
from cvxpy.atoms.elementwise.elementwise import Elementwise
from cvxpy.atoms.elementwise.power import Power
from cvxpy.constraints import Inequality

from horae.common.arrays import Floats

_OF_DEGREE_ONE = (
    *(cp.abs, cp.maximum, cp.minimum, cp.max, cp.min, cp.norm1, cp.norm_inf, cp.sum_largest),
    *(Pnorm, GeoMean, cp.rel_entr, cp.kl_div),
)


def normalised(atom: cp.Expression) -> cp.Expression:
    """The same function with its arguments near 1; as it is, if it is not homogeneous."""
    if isinstance(atom, cp.Constraint) or atom.is_constant():
        return atom
    first = atom.args[0]
    if isinstance(atom, cp.huber):
        size = float(_size([first], by_id=False))
        return size**2 * cp.huber(first / size, atom.M.value / size)
    if isinstance(atom, cp.quad_over_lin):
        above, below = (float(_size([argument], by_id=False)) for argument in atom.args)
        return above**2 / below * atom.copy([first / above, atom.args[1] / below])
    if isinstance(atom, QuadForm):
        size = float(_size([first], by_id=False))
        return size**2 * atom.copy([first / size, atom.args[1]])
    if not isinstance(atom, (Power, *_OF_DEGREE_ONE)):
        return atom
    degree = float(atom.p_used) if isinstance(atom, Power) else 1.0
    sizes = _size(atom.args, by_id=isinstance(atom, Elementwise))
    return cp.multiply(sizes**degree, atom.copy([argument / sizes for argument in atom.args]))


def normalised_constraint(constraint: cp.Constraint) -> cp.Constraint:
    """The same constraint with its sides near 1."""
    sizes = _size(constraint.args, by_id=isinstance(constraint, Inequality))
    return constraint.copy([side / sizes for side in constraint.args])


def _size(arguments: list[cp.Expression], *, by_id: bool) -> Floats:
    """The largest present value of the arguments that vary: for each id's row, or of them all."""
    with np.errstate(all="ignore"):
        values = [np.abs(a.value) for a in arguments if not a.is_constant()]
    values = [np.where(np.isfinite(value), value, 0.0) for value in values]
    if by_id and values and all(value.ndim == 2 for value in values):
        sizes = np.max(np.broadcast_arrays(*values), axis=(0, 2))[:, None]
    else:
        sizes = np.array(max((value.max() for value in values), default=0.0))
    return np.where(sizes > 0, sizes, 1.0)
