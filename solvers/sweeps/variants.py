"""From a list and a grid of changes to named variants."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import product
from typing import TypeAlias

import attrs

from horae.common.errors import InputError
from horae.components.changes import recorded
from horae.components.system import Changes
from horae.results.comparison import numbered

Variants: TypeAlias = Iterable[Changes] | Mapping[str, Changes]
Grid: TypeAlias = Mapping[str, Iterable[object]]


@attrs.frozen(eq=False)
class Variant:
    """One run of a sweep.

    Attributes:
        steps: Its entry of the list and its point of the grid, which apply in turn.
        turn: Its place in an order in which each differs little from the one before.
    """

    name: str
    steps: tuple[Changes, ...]
    turn: int


def variants_of(listed: Variants | None, grid: Grid | None) -> list[Variant]:
    """Each entry of the list at each point of the grid, whose last name varies fastest."""
    if listed is None and not grid:
        raise InputError("a sweep needs a list of variants, a grid, or both.")
    entries, axes = _entries([{}] if listed is None else listed), dict(_axes(grid or {}))
    sizes = [len(entries), *map(len, axes.values())]
    found = []
    for places in product(*map(range, sizes)):
        name, changes = entries[places[0]]
        point = {key: axes[key][place] for key, place in zip(axes, places[1:], strict=True)}
        words = [*([name] if name else recorded(changes)), *recorded(point)]
        steps = tuple(step for step in (changes, point) if step)
        found.append(Variant(", ".join(words) or "base", steps, _turn(places, sizes)))
    names = numbered(variant.name for variant in found)
    return [attrs.evolve(variant, name=name) for variant, name in zip(found, names, strict=True)]


def _entries(listed: Variants) -> list[tuple[str, Changes]]:
    if isinstance(listed, Mapping):
        entries = [(str(name), changes) for name, changes in listed.items()]
    else:
        entries = [("", changes) for changes in listed] if isinstance(listed, Iterable) else []
    if not entries:
        raise InputError(f"the variants are {listed!r}; they take a list of one or more changes.")
    for name, changes in entries:
        if not isinstance(changes, Mapping):
            hint = " For several values of one name, give a grid." * bool(name)
            raise InputError(
                f'a variant is a mapping such as {{"gas.price": "*2"}}, not {changes!r}.{hint}'
            )
    return entries


def _axes(grid: Grid) -> Iterator[tuple[str, list[object]]]:
    if not isinstance(grid, Mapping):
        raise InputError(f"a grid is a mapping from names to lists of values, not {grid!r}.")
    for name, values in grid.items():
        is_list = isinstance(values, Iterable) and not isinstance(values, str | Mapping)
        if not (is_list and (listed := list(values))):
            raise InputError(f'the grid has {values!r} for "{name}"; it takes a list of values.')
        yield name, listed


def _turn(places: Sequence[int], sizes: Sequence[int]) -> int:
    """Each axis is walked forwards and backwards in turn, so that one step changes one value."""
    turn = 0
    for place, size in zip(places, sizes, strict=True):
        turn = turn * size + (size - 1 - place if turn % 2 else place)
    return turn
