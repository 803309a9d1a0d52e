from horae_grid import Reactance, ShiftableDemand

from horae import Electricity, Link, Node, Source, System, TimeData
from horae.testing import check_plugin


def test_it_holds_on_every_grid():
    ring = [("a", "b"), ("b", "c"), ("c", "a")]
    line = {"unidirectional": False, "investment_cost": 5, "constraints": Reactance(reactance=1)}
    assets = [
        Source("plant", "a", variable_om_cost=[10, 80, 30]),
        ShiftableDemand("pumps", load="c", demand=[1, 5, 2], max_delay=2, delay_cost=1),
        *(Link(start + end, start, end, **line) for start, end in ring),
    ]
    check_plugin(System(TimeData([1, 1, 1]), [Node(name, Electricity) for name in "abc"], assets))
