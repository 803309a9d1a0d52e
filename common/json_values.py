"""The types of JSON values."""

from collections.abc import Mapping, Sequence
from typing import TypeAlias

# What a parser gives.
Json: TypeAlias = bool | int | float | str | list["Json"] | dict[str, "Json"] | None
JsonObject: TypeAlias = dict[str, Json]
# What a writer takes. Unlike `Json`, it admits a tuple, a `list[float]` or a `dict[str, str]`.
JsonLike: TypeAlias = (
    bool | int | float | str | Sequence["JsonLike"] | Mapping[str, "JsonLike"] | None
)
