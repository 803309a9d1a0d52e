"""Planning periods, and what money paid in them is worth at the start."""

from collections.abc import Iterable
from typing import Literal, TypedDict, Unpack, get_args

import attrs
import numpy as np
import numpy.typing as npt

from horae.common.arrays import Floats
from horae.common.errors import InputError, did_you_mean

Convention = Literal["annuities", "salvage", "standing", "booked"]


class HorizonOptions(TypedDict, total=False):
    """The keywords of `Horizon` that remain once its years are given."""

    discount_rate: float | Iterable[float]
    convention: Convention
    continuous: bool


def annuity_factor(rate: npt.ArrayLike, years: npt.ArrayLike) -> Floats:
    """Today's worth of 1 paid at the end of each of `years` years."""
    rate, years = np.asarray(rate, dtype=float), np.asarray(years, dtype=float)
    # (1 - (1 + rate)^-years) / rate, in a form that keeps its digits at small rates.
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(np.where(rate == 0, years, -np.expm1(-years * np.log1p(rate)) / rate))


def _numbers(values: float | Iterable[float]) -> tuple[float, ...]:
    try:
        return tuple(float(value) for value in np.atleast_1d(np.asarray(values, dtype=float)))
    except (TypeError, ValueError):
        raise InputError(f"a horizon takes numbers, not {values!r}.") from None


def _number(value: float) -> float:
    numbers = _numbers(value)
    if len(numbers) != 1:
        raise InputError(f"a horizon's end is one year, not {value!r}.")
    return numbers[0]


@attrs.frozen
class Horizon:
    """The planning periods. Each is modelled by one year, which repeats until the next begins.

    Args:
        years: The calendar year in which each period starts.
        end: The year at whose start the horizon ends.
        discount_rate: Per year: one rate, or one for each period.
        convention: How capital is charged. "annuities": yearly payments, cut at the horizon.
            "salvage": the overnight cost less the value left at the horizon. "standing": all
            standing capacity at the current period's annuity. "booked": all of a lifetime's
            annuities in the year of building.
        continuous: The periods are pieces of one time axis, so stores carry their level across.
    """

    years: tuple[float, ...] = attrs.field(default=(1.0,), converter=_numbers)
    end: float = attrs.field(default=2.0, converter=_number, kw_only=True)
    discount_rate: tuple[float, ...] = attrs.field(default=(0.0,), converter=_numbers, kw_only=True)
    convention: Convention = attrs.field(default="annuities", kw_only=True)
    continuous: bool = attrs.field(default=False, kw_only=True)

    def __attrs_post_init__(self) -> None:
        points = _numbers([*self.years, self.end])
        if not self.years or not np.isfinite(points).all() or (np.diff(points) <= 0).any():
            raise InputError(
                "a horizon's years must increase, and `end` must be a year after the last; got "
                f"{', '.join(f'{year:g}' for year in self.years)} and the end {points[-1]:g}."
            )
        if len(self.discount_rate) not in (1, len(self)):
            count = len(self.discount_rate)
            raise InputError(f"{count} discount rates were given for {len(self)} periods.")
        if wrong := [rate for rate in self.discount_rate if not 0 <= rate <= 1]:
            raise InputError(
                f"a discount rate lies from 0 to 1, as 0.05 for 5 %; got {wrong[0]:g}."
            )
        if self.convention not in (known := get_args(Convention)):
            hint = did_you_mean(self.convention, known)
            raise InputError(f"the convention {self.convention!r} is not one of {known}.{hint}")

    @classmethod
    def from_lengths(
        cls, lengths: Iterable[float], *, start: float = 1, **options: Unpack[HorizonOptions]
    ) -> "Horizon":
        """Periods of these lengths in years, the first beginning in the year `start`."""
        points = start + np.cumsum([0, *_numbers(list(lengths))])
        return cls(points[:-1], end=float(points[-1]), **options)

    def __len__(self) -> int:
        return len(self.years)

    @property
    def lengths(self) -> Floats:
        """Years in each period."""
        return np.diff([*self.years, self.end])

    @property
    def rates(self) -> Floats:
        """The discount rate of each period."""
        return np.broadcast_to(self.discount_rate, len(self))

    def discount(self, period: int) -> float:
        """The worth of 1 paid as this period (from 0) starts; `len(horizon)` is the end."""
        return float(np.prod((1 + self.rates[:period]) ** -self.lengths[:period]))

    def present_value(self, period: int, years: float | Floats) -> Floats:
        """The worth of 1 a year for `years` years from this period's start, cut at the horizon."""
        lengths, rates = self.lengths, self.rates
        discounts = np.cumprod(np.r_[1.0, (1 + rates[:-1]) ** -lengths[:-1]])
        elapsed = np.subtract(self.years[period:], self.years[period])
        # The last axis runs through this period and the later ones.
        paid = np.clip(np.expand_dims(years, -1) - elapsed, 0, lengths[period:])
        worth: Floats = (discounts[period:] * annuity_factor(rates[period:], paid)).sum(axis=-1)
        return worth

    def yearly_weight(self, period: int) -> float:
        """The worth of 1 paid in every year of this period."""
        return float(self.present_value(period, self.lengths[period]))

    def until(self, period: int) -> "Horizon":
        """The horizon as seen by a planner who looks no further than this period's end."""
        count = period + 1
        end = [*self.years, self.end][count]
        return attrs.evolve(
            self, years=self.years[:count], end=end, discount_rate=self.rates[:count]
        )
