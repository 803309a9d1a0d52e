"""The base of constraint types that plugins bring."""

from horae.components.parameters import declared


class Constraint:
    """Data that asks a plugin for a rule on a node, edge, storage, asset or whole system.

    A subclass lists its inputs with `parameter(...)` and becomes a frozen class that takes them
    as keywords. Its series follow the grid of whatever it is attached to.
    """

    def __init_subclass__(cls) -> None:
        declared(cls)

    def __init__(self, **parameters: object) -> None:
        raise TypeError("Constraint is a base class; subclass it.")
