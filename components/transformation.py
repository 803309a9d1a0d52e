"""Transformations: vertices whose flows stand in given ratios."""

from typing import Literal

import attrs
import numpy as np

from horae.common.arrays import BY_VALUE
from horae.components.ids import Id
from horae.timedata.grid import TimeData
from horae.timedata.profile import SeriesValues

Sense = Literal["==", "<="]
# The factor on each quantity, by the id of its edge and the quantity's name.
Coefficients = dict[tuple[Id, str], SeriesValues]


@attrs.frozen
class Balance:
    """At every step, the sum of coefficient times quantity is 0, or at most 0.

    A key of `coefficients` is an edge id and a quantity of that edge: "delivered" for what an
    inflow brings, "taken" for what an outflow removes, or "startup_fuel".
    """

    name: str
    coefficients: Coefficients = attrs.field(eq=BY_VALUE)
    sense: Sense = "=="


@attrs.frozen
class Transformation:
    """The balances of one asset. They hold on the common refinement of its edges' grids."""

    id: Id
    balances: tuple[Balance, ...]
    time: TimeData


@attrs.frozen(eq=False)
class Flows:
    """A weighted sum of an asset's flows, from which its `balances` method builds equations."""

    coefficients: Coefficients

    # Makes numpy hand `array * flows` over to `__rmul__`.
    __array_ufunc__ = None

    @property
    def startup_fuel(self) -> "Flows":
        """The fuel that this edge burns in starting; zero without unit commitment."""
        terms = self.coefficients.items()
        return Flows({(edge, "startup_fuel"): factor for (edge, _), factor in terms})

    def __add__(self, other: "Flows | float") -> "Flows":
        if not isinstance(other, Flows):
            if np.any(other):
                raise TypeError("a balance relates flows to each other; it takes no constant term")
            return self
        total = dict(self.coefficients)
        for key, coefficient in other.coefficients.items():
            total[key] = total.get(key, 0.0) + coefficient
        return Flows(total)

    __radd__ = __add__

    def __mul__(self, factor: SeriesValues) -> "Flows":
        if isinstance(factor, Flows):
            raise TypeError("a balance must be linear; it cannot multiply two flows")
        return Flows({key: own * factor for key, own in self.coefficients.items()})

    __rmul__ = __mul__

    def __truediv__(self, divisor: SeriesValues) -> "Flows":
        with np.errstate(divide="ignore"):
            return self.__mul__(np.divide(1.0, divisor))

    def __neg__(self) -> "Flows":
        return self * -1.0

    def __sub__(self, other: "Flows | float") -> "Flows":
        return self.__add__(-other)

    def __eq__(self, other: "Flows | float") -> Balance:  # type: ignore[override]
        return self._balance(self - other, "==")

    def __le__(self, other: "Flows | float") -> Balance:
        return self._balance(self - other, "<=")

    def __ge__(self, other: "Flows | float") -> Balance:
        return self._balance(-self + other, "<=")

    def _balance(self, difference: "Flows", sense: Sense) -> Balance:
        first_edge, _ = next(iter(self.coefficients))
        return Balance(first_edge, difference.coefficients, sense)
