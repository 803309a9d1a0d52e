import gzip
import sys

import numpy as np
import pandas as pd
import pytest

from horae.common.writing import write_csv
from horae.results.files import long_tables
from horae.results.files.long_tables import LongTable

ODD_NUMBERS = [0.0, 1.0, -2.5, 1e-7, 1e10, 1e22, 1 / 3, np.inf, np.nan]


def test_the_text_by_hand(tmp_path):
    labels = pd.DataFrame({"id": ["pv", "=wind"], "zone": ["north", None]})
    LongTable(labels, np.array([[1.0, 0.5], [np.nan, 1.0]])).write_csv(tmp_path / "a.csv")
    assert (tmp_path / "a.csv").read_bytes() == (
        b"id,zone,time,value\npv,north,1,1\npv,north,2,0.5\n'=wind,,1,\n'=wind,,2,1\n"
    )


@pytest.mark.parametrize("name", ["plain", "a,b", 'say "hi"', "two\nlines", "", "Zürich", "-1"])
@pytest.mark.parametrize("shape", [(0, 3), (1, 1), (7, 3), (3, 8), (2, 41)])
def test_the_text_is_that_of_arrows_writer_however_it_is_cut(tmp_path, monkeypatch, name, shape):
    monkeypatch.setattr(long_tables, "_ROWS_AT_ONCE", 8)
    count = shape[0]
    zones = [name, None, "", "south"] * 2
    labels = pd.DataFrame({"id": [f"e{n}" for n in range(count)], "zone": zones[:count]})
    values = np.random.default_rng(0).choice(ODD_NUMBERS, shape)
    table = LongTable(labels.assign(year=None), values)
    table.write_csv(tmp_path / "ours.csv")
    write_csv(table.frame(), tmp_path / "arrow.csv")
    assert (tmp_path / "ours.csv").read_bytes() == (tmp_path / "arrow.csv").read_bytes()


@pytest.mark.parametrize("has_isal", [True, False])
def test_a_packed_file_is_plain_gzip(tmp_path, monkeypatch, has_isal):
    if has_isal:
        pytest.importorskip("isal")
    else:
        monkeypatch.setitem(sys.modules, "isal", None)
    LongTable(pd.DataFrame({"id": ["pv"]}), np.array([[2.0]])).write_csv(tmp_path / "a.csv.gz")
    assert gzip.decompress((tmp_path / "a.csv.gz").read_bytes()) == b"id,time,value\npv,1,2\n"
