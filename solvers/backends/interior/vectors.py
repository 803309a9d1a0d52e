"""The passes over whole vectors that an iteration makes, beside solving for directions."""

import math

import numpy as np
from numpy.typing import NDArray

from horae.common.arrays import Floats
from horae.solvers.backends.interior.compiled import kernel

# Gondzio's correctors move each product x z to within these multiples of its target.
_LOW, _HIGH = 0.1, 10.0
_MOST_EMPHASIS = 1e4
Singles = NDArray[np.float32]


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
def weigh_up(
    x: Floats, z: Floats, dx: Floats, dz: Floats, emphasis: Singles, primal: float, dual: float
) -> tuple[float, float]:
    """Renews the emphasis from the predictor. Returns x @ z after these steps, and all emphasis.

    A pair that the predictor drags far below 0, as in a scarce hour, is about to matter. With a
    larger product it holds the next directions back, and no longer cuts their steps short.
    """
    products = total = 0.0
    for j in range(len(x)):
        products += (x[j] + primal * dx[j]) * (z[j] + dual * dz[j])
        dragged = max(-dx[j] / x[j], -dz[j] / z[j], 1.0)
        # What it had fades, to the power of 3/4.
        faded = math.sqrt(emphasis[j] * math.sqrt(emphasis[j]))
        emphasis[j] = min(faded * dragged, _MOST_EMPHASIS)
        total += emphasis[j]
    return products, total


@kernel
def mehrotra_centring(
    x: Floats, dx: Floats, dz: Floats, emphasis: Singles, out: Floats, target: float
) -> None:
    """The centring that aims at the target, and makes up for the predictor's own products."""
    for j in range(len(x)):
        out[j] = (emphasis[j] * target - dx[j] * dz[j]) / x[j]


@kernel
def gondzio_centring(
    x: Floats,
    z: Floats,
    dx: Floats,
    dz: Floats,
    emphasis: Singles,
    out: Floats,
    primal: float,
    dual: float,
    target: float,
) -> None:
    """The centring for the products that would be outliers after steps of these lengths."""
    for j in range(len(x)):
        product = (x[j] + primal * dx[j]) * (z[j] + dual * dz[j])
        low, high = _LOW * target * emphasis[j], _HIGH * target * emphasis[j]
        out[j] = max(min(max(product, low), high) - product, -high) / x[j]
