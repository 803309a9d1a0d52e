"""Parquet, for the result files and the stored result alike."""

from typing import BinaryIO

import pandas as pd


def read_parquet(data: bytes) -> pd.DataFrame:
    """The frame in these bytes."""
    import pyarrow

    # Arrow's threads abort a program that ends while they still hold a buffer of Python's.
    copy = pyarrow.BufferOutputStream()
    copy.write(data)
    return pd.read_parquet(pyarrow.BufferReader(copy.getvalue()))


def write_parquet(
    table: pd.DataFrame, target: str | BinaryIO, *, index: bool | None = None
) -> None:
    """Writes a frame as Parquet; a column that mixes kinds of value becomes text."""
    mixed = [
        name
        for name, column in table.items()
        if column.dtype == object and pd.api.types.infer_dtype(column).startswith("mixed")
    ]
    table = table.astype(dict.fromkeys(mixed, str)) if mixed else table
    # Parquet takes no two columns of one name, as in a wide table with a node called "time".
    heads = zip(table.columns, table.columns.duplicated(), strict=True)
    table = table.set_axis([f"{name}_" if again else name for name, again in heads], axis=1)
    table.to_parquet(target, index=index)
