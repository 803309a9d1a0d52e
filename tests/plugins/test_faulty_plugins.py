"""A faulty plugin is named with its distribution."""

import re
import sys
import textwrap

import pytest

import horae
from horae import Electricity, Node, PluginError, Source, System, TimeData

SYSTEM = System(
    TimeData([1, 1, 1]), [Node("town", Electricity, demand=1)], [Source("grid", "town")]
)
HEADER = "import cvxpy as cp, numpy as np, horae\n"


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Puts a distribution with this one module on the path."""

    def write(source):
        (tmp_path / "acme_rules.py").write_text(HEADER + textwrap.dedent(source))
        info = tmp_path / "acme_rules-1.2.dist-info"
        info.mkdir()
        (info / "METADATA").write_text("Metadata-Version: 2.1\nName: acme-rules\nVersion: 1.2\n")
        (info / "entry_points.txt").write_text("[horae]\nacme = acme_rules\n")
        monkeypatch.syspath_prepend(tmp_path)

    yield write
    sys.modules.pop("acme_rules", None)


def offering(families):
    return f"@horae.hookimpl\ndef horae_families():\n    return {families}\n"


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("import no_such_module", "on import: ModuleNotFoundError"),
        ("x = 1", "implements none of"),
        (offering("1 / 0"), "in horae_families: ZeroDivisionError"),
        (offering("[print]"), "it is no Family"),
        (offering("[horae.family(print)]"), "a family needs a name"),
        (offering("[horae.family('ramps')(print)]"), 'reuses the name "ramps"'),
        (offering("[horae.family('ramp', replaces=True)(print)]"), 'Did you mean "ramps"'),
        ("@horae.hookimpl\ndef horae_familes(): ...", 'Did you mean "horae_families"'),
        (offering("[]") + "def horae_aset_types(): ...", 'Did you mean "horae_asset_types"'),
        ("def horae_families(): ...", "without @horae.hookimpl"),
        ("@horae.hookimpl\ndef horae_families(model): ...", "on registering"),
    ],
)
def test_a_fault_in_the_hooks(install, source, message):
    install(source)
    with pytest.raises(PluginError, match=re.escape(message)) as caught:
        horae.solve(SYSTEM)
    assert 'plugin "acme" (acme-rules 1.2)' in str(caught.value)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("1 / 0", "acme_rules.py, line 5"),
        ("model.flow('grid')", 'Did you mean "grid_edge"'),
        ("yield flow <= np.ones(4)", "shape (4,) does not fit a term of shape (1, 3)"),
        ("yield flow <= np.ones((2, 3))", "shape (2, 3) does not fit"),
        ("yield flow", "not a cvxpy constraint"),
        ("return flow", "returned an expression"),
        ("yield flow <= [1, np.nan, 1]", 'NaN or infinite for "grid_edge" in step 2'),
        ("yield flow >= np.inf", "NaN or infinite"),
        ("yield flow * np.nan <= 1", "infinity or NaN"),
        ("yield flow.combine([[np.nan]], ['x']) <= 1", 'NaN or infinite for "x"'),
        ("yield cp.square(flow) <= np.nan", "NaN"),
        ("model.add_cost(flow + np.inf, 'Fee')", 'the cost "Fee" is NaN or infinite'),
        ("model.planning_variable('x', 'a', upper=np.nan)", 'upper bound of "x"'),
        ("yield cp.square(flow) >= 1", "not convex"),
        ("yield flow * flow <= 1", "not convex"),
        ("model.add_cost(cp.sqrt(flow), 'Fee')", "not convex"),
        ("model.add_to_balance(cp.square(flow), 'town')", "not linear"),
        ("model.add_to_balance(flow, 'twon')", 'Did you mean "town"'),
        ("model.define('flow', 2 * flow)", 'also has the quantity "flow" for "grid_edge"'),
        ("model.report('flow', 2 * flow)", 'also has the table "flow" for "grid_edge"'),
        ("model.report('a/b', flow)", "a table's name"),
    ],
)
def test_a_fault_in_a_family(install, line, message):
    body = (
        f"@horae.family('rule')\ndef rule(model):\n    flow = model.flow('grid_edge')\n    {line}\n"
    )
    install(body + offering("[rule]"))
    with pytest.raises(PluginError, match=re.escape(message)) as caught:
        horae.solve(SYSTEM)
    assert 'plugin "acme" (acme-rules 1.2) failed in the family "rule"' in str(caught.value)


@pytest.mark.parametrize("line", ["yield self.out == self.gain", "yield 1 == 1"])
def test_an_asset_type_whose_balances_fail(install, line):
    install(f"""
        class Well(horae.Asset):
            out = horae.outflow()
            def balances(self):
                {line}
        """)
    with pytest.raises(PluginError, match=r'"Well" \(acme-rules 1.2\) failed in balances'):
        System(
            TimeData([1]), [Node("n", Electricity)], [__import__("acme_rules").Well("w", out="n")]
        )


def test_a_plugin_that_closes_a_balance_early_is_named():
    early = horae.family("early", stage="variables")(lambda m: m.net_inflow(m.nodes()[0]) >= 0)
    with pytest.raises(PluginError, match=r'"early" \(passed in from .*test_faulty_plugins.py\)'):
        horae.solve(SYSTEM, plugins=[early])
