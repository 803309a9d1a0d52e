"""What a caller asks of a reduction."""

import math
from collections.abc import Iterable, Mapping
from fnmatch import fnmatchcase
from typing import TYPE_CHECKING, Any, Literal, get_args

import attrs

from horae.aggregation.validators import Field, Validator, at_least, is_number, one_of
from horae.common.errors import InputError, did_you_mean
from horae.components.parameters import changed

if TYPE_CHECKING:
    import tsam

Clustering = Literal["hierarchical", "contiguous", "averaging", "kmeans", "kmedoids", "kmaxoids"]
Representation = Literal["joint", "distribution_minmax", "distribution", "mean", "medoid", "maxoid"]
ExtremeMethod = Literal["append", "new_cluster", "replace"]
Scheme = Literal["M1", "M2"]

CLUSTERINGS: tuple[Clustering, ...] = get_args(Clustering)
REPRESENTATIONS: tuple[Representation, ...] = get_args(Representation)
EXTREMES = ("max_value", "min_value", "max_period", "min_period")
_FOR_TYPICAL_PERIODS = (
    *("clustering", "representation", "segment_values"),
    *("extreme_method", "critical_periods", "link_stores"),
)


def _name_or_tsam_object(*names: str) -> Validator:
    by_name = one_of(*names)

    def check(settings: object, field: Field, value: object) -> None:
        if not type(value).__module__.startswith("tsam."):
            by_name(settings, field, value)

    return check


def _listed(value: object) -> tuple[object, ...]:
    return tuple(value) if isinstance(value, Iterable) and not isinstance(value, str) else (value,)


def _names(value: str | Iterable[str]) -> tuple[str, ...]:
    names = []
    for name in _listed(value):
        if not isinstance(name, str):
            raise InputError(f"series and assets are named by text, not by {value!r}.")
        names.append(name)
    return tuple(names)


def _periods(value: int | Iterable[int]) -> tuple[int, ...]:
    numbers = set()
    for number in _listed(value):
        if not (is_number(number, int) and number >= 1):
            raise InputError(f"keep_periods is {value!r}; it takes whole numbers from 1.")
        numbers.add(int(number))
    return tuple(sorted(numbers))


def _weights(value: Mapping[str, float]) -> dict[str, float]:
    if not isinstance(value, Mapping):
        raise InputError(f"weights is {value!r}; it takes a mapping from series to numbers.")
    for name in _names(list(value)):
        if not (is_number(value[name]) and 0 <= value[name] < math.inf):
            raise InputError(f'the weight of "{name}" is {value[name]!r}; it takes 0 or more.')
    return dict(value)


@attrs.frozen(kw_only=True)
class Aggregation:
    """How typical periods and segments are made.

    A series is named `<id>.<parameter>`, as in "north.demand"; `*` matches any text.

    Args:
        period_hours: The length of a typical period.
        clustering: "hierarchical", "contiguous", "averaging", "kmeans", "kmedoids", "kmaxoids",
            or a method object of tsam's.
        representation: "joint" or "mean", whose steps are means of whole original steps;
            "distribution_minmax", "distribution", "medoid", "maxoid", or an object of tsam's.
        segment_values: A segment of a typical period holds the "mean" of its own steps, or of its
            slice of the period's "distribution". Left out, it follows the representation.
        weights: How much each series counts; 1 if left out. A later entry overrides an earlier.
        max_value: Series whose highest step brings its period in as an extreme one.
        min_value: Likewise for the lowest step.
        max_period: Likewise for the period with the highest sum.
        min_period: Likewise for the period with the lowest sum.
        extreme_method: An extreme period stands for itself ("append"), draws similar periods to
            it ("new_cluster"), or lends its series to its cluster ("replace").
        keep_periods: Calendar periods, from 1, that are modelled as they are, unsegmented.
        critical_periods: Whether to keep the periods in which demand most exceeds availability,
            in one step and in all. Left out, `steps` does so if they fit into half its budget.
        link_stores: False closes stores in each typical period, unless they are `long_duration`.
        typical_assets: The ids, patterns or type names that M2 reduces. Left out, it reduces all
            but stores, links, unsized trade and sources whose availability varies.
    """

    period_hours: float = attrs.field(default=24.0)
    clustering: "Clustering | tsam.KMeans | tsam.KMedoids" = attrs.field(
        default="hierarchical", validator=_name_or_tsam_object(*CLUSTERINGS)
    )
    representation: "Representation | tsam.Distribution | tsam.MinMaxMean" = attrs.field(
        default="joint", validator=_name_or_tsam_object(*REPRESENTATIONS)
    )
    segment_values: Literal["mean", "distribution"] | None = attrs.field(
        default=None, validator=one_of(None, "mean", "distribution")
    )
    weights: Mapping[str, float] = attrs.field(factory=dict, converter=_weights, hash=False)
    max_value: tuple[str, ...] = attrs.field(default=(), converter=_names)
    min_value: tuple[str, ...] = attrs.field(default=(), converter=_names)
    max_period: tuple[str, ...] = attrs.field(default=(), converter=_names)
    min_period: tuple[str, ...] = attrs.field(default=(), converter=_names)
    extreme_method: ExtremeMethod = attrs.field(
        default="append", validator=one_of(*get_args(ExtremeMethod))
    )
    keep_periods: tuple[int, ...] = attrs.field(default=(), converter=_periods)
    critical_periods: bool | None = attrs.field(default=None, validator=one_of(None, True, False))
    link_stores: bool = attrs.field(default=True, validator=one_of(True, False))
    typical_assets: tuple[str, ...] = attrs.field(default=(), converter=_names)

    def __attrs_post_init__(self) -> None:
        if not (is_number(self.period_hours) and 0 < self.period_hours < math.inf):
            raise InputError(f"period_hours is {self.period_hours!r}; it takes a number above 0.")


# The settings, or a mapping of some of their fields.
AggregationInput = Aggregation | Mapping[str, object]


def as_settings(
    given: AggregationInput | None, over: AggregationInput | None = None
) -> Aggregation:
    """The settings themselves, or a mapping of their fields laid `over` other settings."""
    if isinstance(given, Aggregation):
        return given
    if not isinstance(given, Mapping | None):
        raise InputError(f"aggregation is {given!r}; it takes an Aggregation.")
    fields, known = given or {}, attrs.fields_dict(Aggregation)
    for key in fields.keys() - known.keys():
        raise InputError(f'"{key}" is no aggregation setting.{did_you_mean(key, known)}')
    return changed(Aggregation() if over is None else as_settings(over), **fields)


def matches(name: str, pattern: str) -> bool:
    """Whether a name fits a pattern in which only `*` is special."""
    return fnmatchcase(name, pattern.replace("[", "[[]").replace("?", "[?]"))


def _settings(given: AggregationInput | None) -> Aggregation:
    return as_settings(given)


@attrs.frozen(kw_only=True)
class Resolution:
    """The keyword arguments of `aggregate`, which documents them."""

    typical_days: int | None = attrs.field(default=None, validator=at_least(1, int))
    segments: int | None = attrs.field(default=None, validator=at_least(1, int))
    steps: int | None = attrs.field(default=None, validator=at_least(1, int))
    scheme: Scheme = attrs.field(default="M1", validator=one_of(*get_args(Scheme)))
    aggregation: Aggregation = attrs.field(factory=Aggregation, converter=_settings)

    def __attrs_post_init__(self) -> None:
        if self.steps and (self.typical_days or self.segments):
            raise InputError("steps chooses typical_days and segments itself; give it or them.")
        if self.aggregation.typical_assets and self.scheme != "M2":
            raise InputError('typical_assets needs the scheme "M2"; "M1" reduces every asset.')
        if self.segments and not self.typical_days:
            # A stored case may spell out the default representation of its own release.
            idle = (Aggregation(), Aggregation(representation="distribution_minmax"))
            for name in (*_FOR_TYPICAL_PERIODS, *EXTREMES):
                if all(getattr(self.aggregation, name) != getattr(one, name) for one in idle):
                    raise InputError(f"{name} is for making typical periods, not segments alone.")

    @property
    def reduces(self) -> bool:
        """Whether any reduction is asked for."""
        return bool(self.typical_days or self.segments or self.steps)


SIZES = ("typical_days", "segments", "steps")


def layered(own: Mapping[str, object], given: Mapping[str, object]) -> dict[str, Any]:
    """A case's options under a caller's, still unchecked. None leaves a value as it was."""
    below, above = _stated(own), _stated(given)
    if any(name in above for name in SIZES):
        below = {name: value for name, value in below.items() if name not in SIZES}
    if "aggregation" in above:
        above["aggregation"] = as_settings(above["aggregation"], below.get("aggregation"))
    return below | above


def _stated(options: Mapping[str, object]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}
