import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from small_systems import close, one_node, optimum

from horae import InputError, Source, TimeData, reconstruct

SEGMENTS = TimeData.from_subperiods([[3, 1], [2, 2]], period_map=[1, 0, 0, 1], start="2025-06-01")
FULL = [2, 2, 6, 6, 1, 1, 1, 5, 1, 1, 1, 5, 2, 2, 6, 6]


def test_p22_segments_return_to_the_original_stamps():
    full = reconstruct(SEGMENTS, pd.DataFrame({"load": [1, 5, 2, 6]}))
    assert full.load.tolist() == FULL
    assert full.index.equals(pd.date_range("2025-06-01", periods=16, freq="h"))
    assert full.load.sum() == SEGMENTS.yearly_hours @ [1, 5, 2, 6] == 48


def test_p22_flows_and_prices_of_a_result():
    plant = Source("g", "e", variable_om_cost=[10, 50, 20, 60])
    result = optimum(one_node(SEGMENTS, plant, demand=[1, 5, 2, 6]))
    assert result.flows(full=True)["g_edge"].tolist() == close(FULL)
    assert result.prices(full=True)["e"].tolist() == close([10 * value for value in FULL])


def test_arrays_give_arrays():
    assert reconstruct(SEGMENTS, [1, 5, 2, 6]).tolist() == FULL
    assert reconstruct(SEGMENTS, np.ones((4, 3))).shape == (16, 3)
    with pytest.raises(InputError, match="expected 4 rows"):
        reconstruct(SEGMENTS, [1, 2])


def test_levels_are_interpolated_inside_a_segment():
    levels = reconstruct(SEGMENTS, [3, 0, 4, 2], levels=True)
    assert levels[:8].tolist() == close([3, 4, 3, 2, 1, 2, 3, 0])


def test_hours_beyond_the_map_repeat_its_last_period():
    time = TimeData.uniform(2, subperiods=2, period_map=[0, 1, 0], total_hours=7)
    assert reconstruct(time, [1, 2, 3, 4]).tolist() == [1, 2, 3, 4, 1, 2, 1]


def test_reconstruction_needs_no_solver_library(tmp_path):
    script = (
        "import sys\n"
        "from horae import TimeData, reconstruct\n"
        "print(reconstruct(TimeData([1, 1], period_map=[0, 0]), [3, 4]).tolist())\n"
        "print(sorted({'cvxpy', 'highspy', 'tsam', 'plotly'} & set(sys.modules)))\n"
    )
    output = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    assert output.splitlines() == ["[3.0, 4.0, 3.0, 4.0]", "[]"]
