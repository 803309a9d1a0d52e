"""Tables with a row for each id and step, which are too large to be held as frames."""

from collections.abc import Iterator
from pathlib import Path

import attrs
import numpy as np
import pandas as pd

from horae.common.arrays import Floats
from horae.common.progress import advance
from horae.common.writing import csv_header, csv_lines, opened_for_writing

# The text of so many rows fits into a processor's cache.
_ROWS_AT_ONCE = 8192


@attrs.frozen(eq=False)
class LongTable:
    """The label columns, then "time" and "value". Each row of `labels` has one of `values`."""

    labels: pd.DataFrame
    values: Floats

    def frame(self) -> pd.DataFrame:
        """All rows. As categories, the labels are not copied into each."""
        count, steps = self.values.shape
        rows = np.repeat(np.arange(count), steps)
        columns = {name: pd.Categorical(column).take(rows) for name, column in self.labels.items()}
        numbers = {"time": np.tile(np.arange(1, steps + 1), count), "value": self.values.ravel()}
        return pd.DataFrame(columns | numbers, copy=False)

    def write_csv(self, path: Path) -> None:
        """Writes what `write_csv` does for the frame, but spells each label and step only once."""
        with opened_for_writing(path) as file:
            file.write(csv_header([*self.labels, "time", "value"]))
            for done, text in self._texts():
                file.write(text)
                advance(path.name, done, self.values.size)

    def _texts(self) -> Iterator[tuple[int, memoryview]]:
        """The text in pieces, each with the number of rows up to its end."""
        import pyarrow as pa
        import pyarrow.compute as pc

        count, steps = self.values.shape
        starts = pa.array([f"{line}," for line in csv_lines(self.labels)], pa.string())
        times = pa.array([f"{step}," for step in range(1, steps + 1)], pa.string())
        at_once = max(_ROWS_AT_ONCE // steps, 1)
        for first in range(0, count, at_once):
            # Spelling numbers is slow, and on a calendar or at a bound most of them repeat.
            numbers = pa.array(self.values[first : first + at_once].ravel()).dictionary_encode()
            distinct = pa.array(numbers.dictionary.to_numpy(), from_pandas=True)
            ends = pc.binary_join_element_wise(distinct.cast(pa.string()).fill_null(""), "\n", "")
            for done in range(0, len(numbers), 2 * _ROWS_AT_ONCE):
                codes = numbers.indices.slice(done, 2 * _ROWS_AT_ONCE)
                ids, at = np.divmod(np.arange(done, done + len(codes)), steps)
                start = starts.take(first + ids) if at_once > 1 else starts[first]
                lines = pc.binary_join_element_wise(start, times.take(at), ends.take(codes), "")
                _, offsets, text = lines.buffers()
                length = np.frombuffer(offsets, np.int32)[len(lines)]
                yield first * steps + done + len(lines), memoryview(text)[:length]
