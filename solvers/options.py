"""How a case is to be solved."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Literal, TypeAlias, get_args

import attrs

from horae.aggregation.settings import Resolution, layered
from horae.aggregation.validators import at_least, one_of
from horae.common.errors import InputError, did_you_mean

if TYPE_CHECKING:
    from distributed import Client

Method = Literal["auto", "whole", "benders", "staged"]
Foresight = Literal["perfect", "myopic"]
Validate = Literal["check", "refine"]
# A Dask scheduler's address, or a client of one.
Scheduler: TypeAlias = "str | Client"
STAGE_FACTOR = 4


def _validation(value: Validate | bool | None) -> Validate | None:
    if isinstance(value, bool):
        return "check" if value else None
    return value


@attrs.frozen(kw_only=True)
class Options:
    """The keyword arguments of `solve`, which documents them."""

    solver: str | None = None
    solver_options: Mapping[str, object] = attrs.field(factory=dict)
    method: Method = attrs.field(default="auto", validator=one_of(*get_args(Method)))
    gap: float | None = attrs.field(default=None, validator=at_least(0))
    time_limit: float | None = attrs.field(default=None, validator=at_least(0))
    max_iterations: int | None = attrs.field(default=None, validator=at_least(1, int))
    workers: int | None = attrs.field(default=None, validator=at_least(1, int))
    scheduler: "Scheduler | None" = None
    foresight: Foresight = attrs.field(default="perfect", validator=one_of(*get_args(Foresight)))
    stop_after_period: int | None = attrs.field(default=None, validator=at_least(1, int))
    resolution: Resolution = attrs.field(factory=Resolution)
    stage_factor: int | None = attrs.field(default=None, validator=at_least(1, int))
    stage_stores: bool = attrs.field(default=False, validator=one_of(True, False))
    validate: Validate | None = attrs.field(
        default=None, converter=_validation, validator=one_of(None, *get_args(Validate))
    )
    window: float | None = attrs.field(default=None, validator=at_least(0))
    lookahead: float = attrs.field(default=0.0, validator=at_least(0))

    cvar_weight: float = attrs.field(default=0.0, validator=at_least(0))
    cvar_level: float = attrs.field(default=0.95, validator=at_least(0))
    shared_variables: Mapping[str, bool] = attrs.field(factory=dict)

    def __attrs_post_init__(self) -> None:
        if self.cvar_weight > 1:
            raise InputError(f"cvar_weight is {self.cvar_weight}; it takes 0 to 1.")
        if self.cvar_level >= 1:
            raise InputError(f"cvar_level is {self.cvar_level}; it takes 0 or more, and below 1.")
        stated = self.shared_variables
        if not isinstance(stated, Mapping) or not all(isinstance(v, bool) for v in stated.values()):
            raise InputError(f"shared_variables is {stated!r}; it maps names to true or false.")
        if not isinstance(self.solver, str | None):
            raise InputError(f"solver is {self.solver!r}; it takes a name.")
        if not isinstance(self.solver_options, Mapping):
            raise InputError(f"solver_options is {self.solver_options!r}; it takes a mapping.")
        if self.window == 0:
            raise InputError("window is 0; it takes a number of hours above 0.")
        if self.window and (self.method == "staged" or self.validate):
            raise InputError('a window takes neither validate nor the method "staged".')
        if self.method == "staged" and self.resolution.reduces:
            raise InputError(
                'the method "staged" ends on the full series; it takes no steps, typical_days or '
                "segments."
            )

    @classmethod
    def merged(cls, own: Mapping[str, object], given: Mapping[str, object]) -> "Options":
        """A case's own options under those that a caller has given; None is not given."""
        given = {name: value for name, value in given.items() if value is not None}
        options = layered(own, given)
        # Macro's cases must name an algorithm, so theirs says little against a caller's wish.
        wants_decomposition = given.keys() & {"gap", "scheduler", "validate"}
        if wants_decomposition and "method" not in given and options.get("method") == "whole":
            options["method"] = "auto"
        reducing = attrs.fields_dict(Resolution)
        known = (attrs.fields_dict(cls).keys() - {"resolution"}) | reducing.keys()
        for key in options.keys() - known:
            raise InputError(f'"{key}" is no option.{did_you_mean(key, known)}')
        resolution = Resolution(**{name: options.pop(name) for name in reducing if name in options})
        merged = cls(**options, resolution=resolution)
        merged._refuse_idle([name for name, value in given.items() if value])
        return merged

    def _refuse_idle(self, given: list[str]) -> None:
        for name in given:
            if name in ("scheme", "aggregation", "validate") and not self.resolution.reduces:
                raise InputError(f"{name} needs a reduction: give steps, typical_days or segments.")
            if name == "cvar_level" and not self.cvar_weight:
                raise InputError("cvar_level needs a cvar_weight above 0.")
            if name == "lookahead" and not self.window:
                raise InputError("lookahead needs a window.")
            splits = name == "scheduler" or (name == "method" and self.method == "benders")
            if splits and self.window:
                raise InputError(
                    'windows are solved whole; they take no scheduler and no "benders".'
                )
            if name in ("stage_factor", "stage_stores") and self.method != "staged":
                raise InputError(f'{name} needs the method "staged".')
