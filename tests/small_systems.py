"""Shorthand for systems that can be worked out by hand."""

import pytest

from horae import Electricity, Node, System, TimeData, solve


def one_node(time, *assets, **node):
    """Assets around the electricity node "e". A list stands for the step lengths of a grid."""
    grid = TimeData(time) if isinstance(time, list) else time
    return System(grid, [Node("e", Electricity, **node)], assets)


def optimum(case, **options):
    """The result, which must be optimal."""
    result = solve(case, **options)
    assert result.status == "optimal", result.message
    return result


def close(expected):
    """Compares with a number, or with a list of them, to solver precision."""
    return pytest.approx(expected, rel=1e-7, abs=1e-7)
