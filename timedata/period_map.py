"""Which modelled subperiod stands for each calendar period."""

from collections.abc import Iterable, Mapping

import attrs
import numpy as np
import pandas as pd

from horae.common.errors import Fault, InputError

COLUMNS = ("Period_Index", "Rep_Period", "Rep_Period_Index")


def whole_numbers(values: Iterable[object], what: str = "a period map") -> tuple[int, ...]:
    """The values as integers; anything else is refused, with `what` naming the input."""
    if not isinstance(values, Iterable):
        raise InputError(f"{what} is {values!r}; it takes a list of whole numbers.")
    numbers = []
    for row, value in enumerate(values, start=1):
        if not isinstance(value, int | float | np.number) or not float(value).is_integer():
            raise InputError(f"{what} holds {value!r} in row {row}; it takes whole numbers.")
        numbers.append(int(value))
    return tuple(numbers)


@attrs.frozen
class PeriodMap:
    """Sends each calendar period to a subperiod.

    `positions[n]` is the place, from 0, of the subperiod that stands for calendar period n + 1.
    `labels[k]` is the name of subperiod k: the calendar period, from 1, that it was taken from.
    """

    positions: tuple[int, ...] = attrs.field(converter=whole_numbers)
    labels: tuple[int, ...] = attrs.field(converter=whole_numbers)

    def __attrs_post_init__(self) -> None:
        if not self.labels or set(self.positions) != set(range(len(self.labels))):
            raise InputError(
                f"a period map must use each of its {len(self.labels)} subperiods and no other."
            )
        if len(set(self.labels)) != len(self.labels):
            raise InputError(f"the subperiod labels {self.labels} repeat.")

    @classmethod
    def identity(cls, count: int) -> "PeriodMap":
        """Every one of `count` calendar periods stands for itself."""
        return cls(range(count), range(1, count + 1))

    @classmethod
    def from_clusters(cls, clusters: Iterable[int]) -> "PeriodMap":
        """From each calendar period's cluster number. Subperiods follow the sorted numbers."""
        _, first, positions = np.unique(
            whole_numbers(clusters), return_index=True, return_inverse=True
        )
        return cls(positions, first + 1)

    @classmethod
    def from_table(cls, table: pd.DataFrame | Mapping[str, Iterable[int]]) -> "PeriodMap":
        """From Macro's three columns, with rows in any order."""
        if missing := [name for name in COLUMNS if name not in table]:
            raise InputError(f"the period map lacks the column {', '.join(missing)}.")
        columns = [whole_numbers(table[name], f"column {name}") for name in COLUMNS]
        if len({len(column) for column in columns}) != 1 or not columns[0]:
            raise InputError("the period map's columns must be equally long, and not empty.")
        rows = sorted(zip(*columns, strict=True))
        if faults := _table_faults(rows):
            raise InputError(faults)
        labels = {index: label for _, label, index in rows}
        return cls([index - 1 for *_, index in rows], [labels[i] for i in sorted(labels)])

    def to_table(self) -> pd.DataFrame:
        """Macro's three columns."""
        positions = np.array(self.positions)
        columns = (np.arange(len(positions)) + 1, np.array(self.labels)[positions], positions + 1)
        return pd.DataFrame(dict(zip(COLUMNS, columns, strict=True)))

    @property
    def is_identity(self) -> bool:
        """Whether the subperiods, in order, are the calendar."""
        return self.positions == tuple(range(len(self.labels)))


def _table_faults(rows: list[tuple[int, ...]]) -> list[Fault]:
    """What is wrong with the sorted rows of Macro's three columns."""
    for expected, (period, *_) in enumerate(rows, start=1):
        if period != expected:
            cause = f"found {period} where {expected} is due"
            return [Fault(f"Period_Index must count from 1 without gap or repeat; {cause}.")]
    faults = []
    index_of: dict[int, int] = {}
    for period, label, index in rows:
        if index_of.setdefault(label, index) != index:
            cause = f"Rep_Period {label} has Rep_Period_Index {index} here but {index_of[label]}"
            faults.append(Fault(f"{cause} earlier.", f"period {period}"))
    if sorted(index_of.values()) != list(range(1, len(index_of) + 1)):
        found = sorted(index_of.values())
        faults.append(Fault(f"Rep_Period_Index must run from 1 to {len(found)}, not {found}."))
    for label in index_of:
        if not 1 <= label <= len(rows):
            faults.append(Fault(f"Rep_Period {label} is not one of the {len(rows)} periods."))
        elif (sent_to := rows[label - 1][1]) != label:
            cause = f"it is a representative (Rep_Period {label}) but is itself sent to {sent_to}"
            faults.append(Fault(f"{cause}; it must stand for itself.", f"period {label}"))
    return faults
