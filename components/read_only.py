"""A dictionary that refuses changes, for the tables of frozen objects."""

from typing import NoReturn, TypeVar

Key = TypeVar("Key")
T = TypeVar("T")


class ReadOnly(dict[Key, T]):
    """Unlike a `MappingProxyType`, it can be pickled and copied."""

    def _refuse(self, *_: object, **__: object) -> NoReturn:
        raise TypeError(
            "a System cannot be changed in place; `updated` gives a changed copy, as in "
            'system.updated({"pv.investment_cost": 5e5, "wind": Source("wind", ...), "coal": None})'
        )

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[type, tuple[dict[Key, T]]]:
        return type(self), (dict(self),)
