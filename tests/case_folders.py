"""Builds small case folders for tests."""

import json
import warnings

import horae
from horae.cases import load_case


def block(kind, id, **keys):
    return {"type": kind, "instance_data": {"id": id, **keys}}


def power(id="el", **keys):
    return block("Electricity", id, **keys)


def priced(price, **limits):
    return {"s": {"price": price, **limits}}


def on(*names, off=()):
    return {f"{name}Constraint": name in names for name in (*names, *off)}


def column(path, header, **keys):
    return {"timeseries": {"path": path, "header": header, **keys}}


def steps(hours=1, subperiods=1, **keys):
    """Time data whose weights are 1, unless the keys say otherwise."""
    return {
        "NumberOfSubperiods": subperiods,
        "HoursPerSubperiod": hours,
        "HoursPerTimeStep": 1,
        "TotalHoursModeled": hours * subperiods,
        **keys,
    }


def period_map(representatives, indices=None):
    labels = sorted(set(representatives))
    return {
        "Period_Index": list(range(1, len(representatives) + 1)),
        "Rep_Period": representatives,
        "Rep_Period_Index": indices or [labels.index(r) + 1 for r in representatives],
    }


def write(folder, files):
    for name, content in files.items():
        path = folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        if not isinstance(content, str | bytes):
            content = json.dumps(content)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    return folder


def make(folder, nodes, assets=(), *, time=None, ours=False, case=None, files=None, **top):
    """A case with its nodes and assets in files of their own, and the rest inline."""
    entry = {"time_data": time or steps(), "nodes": "nodes.json", "assets": "assets", **top}
    return write(
        folder,
        {
            "system_data.json": entry | ({"horae": 1} if ours else {}),
            "nodes.json": nodes,
            "assets/assets.json": assets,
            "settings/case_settings.json": case or {},
            **(files or {}),
        },
    )


def read(folder, **options):
    """The case, and the text of its one warning."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        case = load_case(folder, **options)
    assert len(caught) <= 1
    return case, "".join(str(warning.message) for warning in caught)


def optimum(folder, *, corrected=False, plugins=(), **options):
    case, _ = read(folder, corrected=corrected, plugins=plugins)
    result = horae.solve(case, plugins=plugins, **options)
    assert result.status == "optimal", result.message
    return result.objective
