"""The passes over whole vectors that an iteration makes, beside solving for directions."""

from horae.common.arrays import Floats
from horae.solvers.backends.interior.compiled import kernel

# Gondzio's correctors move each product x z to within these multiples of its target.
_LOW, _HIGH = 0.1, 10.0


@kernel
def dot(a: Floats, b: Floats) -> float:
    """a @ b, without the threads of a BLAS."""
    total = 0.0
    for j in range(len(a)):
        total += a[j] * b[j]
    return total


@kernel
def add(vector: Floats, direction: Floats, step: float) -> None:
    """vector += step * direction"""
    for j in range(len(vector)):
        vector[j] += step * direction[j]


@kernel
def shorten_steps(
    value: Floats, direction: Floats, corrector: Floats, weights: Floats, steps: Floats
) -> None:
    """Shortens each step until value + step * (direction + weight * corrector) >= 0.

    The weights are in ascending order.
    """
    lightest, heaviest, longest = weights[0], weights[-1], steps[0]
    for j in range(len(value)):
        steepest = direction[j] + min(lightest * corrector[j], heaviest * corrector[j])
        if value[j] + longest * steepest < 0:
            longest = 0.0
            for k in range(len(steps)):
                slope = direction[j] + weights[k] * corrector[j]
                if value[j] + steps[k] * slope < 0:
                    steps[k] = value[j] / -slope
                longest = max(longest, steps[k])


@kernel
def products_after(
    x: Floats, z: Floats, dx: Floats, dz: Floats, primal: float, dual: float
) -> float:
    """x @ z after steps of these lengths."""
    total = 0.0
    for j in range(len(x)):
        total += (x[j] + primal * dx[j]) * (z[j] + dual * dz[j])
    return total


@kernel
def mehrotra_centring(x: Floats, dx: Floats, dz: Floats, out: Floats, target: float) -> None:
    """The centring that aims at the target, and makes up for the predictor's own products."""
    for j in range(len(x)):
        out[j] = (target - dx[j] * dz[j]) / x[j]


@kernel
def gondzio_centring(
    x: Floats,
    z: Floats,
    dx: Floats,
    dz: Floats,
    out: Floats,
    primal: float,
    dual: float,
    target: float,
) -> None:
    """The centring for the products that would be outliers after steps of these lengths."""
    for j in range(len(x)):
        product = (x[j] + primal * dx[j]) * (z[j] + dual * dz[j])
        wanted = min(max(product, _LOW * target), _HIGH * target)
        out[j] = max(wanted - product, -_HIGH * target) / x[j]
