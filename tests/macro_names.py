"""Compares the catalogue's names with those in the source of MacroEnergy.jl.

python tests/macro_names.py CHECKOUT [CHECKOUT ...]    # exits with 1 if any name differs

For each edge it checks the key under "edges", the id, the struct's field (which a group limit
names), the prefix of its flat keys, and whether its "commodity" is read.
"""

import re
import sys
from pathlib import Path

import attrs

from horae.cases.macro.asset_keys import OPEN_COMMODITIES
from horae.cases.reading.spellings import CATALOGUE, macro_edge_key, storage_field
from horae.components import catalogue

_LOOKUP = r"@process_data\(\s*(\w+),\s*data\[:edges\]\[(\w+)\],\s*\[(.*?)\]\s*,?\s*\)\s*\n"
# Their edges carry what the storage holds, or what comes in.
_FOLLOWERS = ("Battery", "GasStorage", "DownstreamEmissions")


@attrs.frozen
class JuliaEdge:
    id: str
    field: str
    prefixes: set
    reads_commodity: bool


def julia_type(source):
    """A type's name, its edges by key, and the field of its storage."""
    source = re.sub(r'""".*?"""|#[^\n]*', "", source, flags=re.S)
    name, body = re.search(r"struct (\w+).*?AbstractAsset(.*?)\nend", source, re.S).groups()
    if not hasattr(catalogue, name):
        return name, {}, None
    made = re.findall(rf"return (?:{name}|asset_type)(?:\{{\w+\}})?\((.*?)\)", source, re.S)[-1]
    fields = dict(zip(re.findall(r"\w+", made), re.findall(r"(\w+)::", body), strict=True))
    symbols = dict(re.findall(r"(\w+) = :(\w+)\s*\n", source))
    edges = {}
    for data, key, places in re.findall(_LOOKUP, source, re.S):
        call = rf'(\w+) = [\w.]+\(\s*Symbol\(id, "_", (\w+)\),\s*{data}\b'
        variable, suffix = re.search(call, source).groups()
        prefixes = set(re.findall(r'Symbol\("(\w+)"', places))
        reads = f"{data}[:commodity]" in source
        edges[symbols[key]] = JuliaEdge(symbols[suffix], fields[variable], prefixes, reads)
    store = re.search(r"(\w+)::\w*Storage", body)
    return name, edges, store and store[1]


def differences(name, edges, store):
    kind = getattr(catalogue, name)
    ports = {
        macro_edge_key(kind, own, port): (own, port) for own, port in kind.declared_ports.items()
    }
    for key in sorted(ports.keys() ^ edges.keys()):
        yield f'{name}: "{key}" is in {"Macro" if key in edges else "horae"} only'
    for key in sorted(ports.keys() & edges.keys()):
        own, port = ports[key]
        reads = port.commodity in OPEN_COMMODITIES
        if name in _FOLLOWERS:
            reads = edges[key].reads_commodity
        ours = JuliaEdge(id=key, field=key, prefixes={f"{own}_"}, reads_commodity=reads)
        if edges[key] != ours:
            yield f"{name}: Macro has {edges[key]}, horae {ours}"
    if store != (storage_field(kind) if kind.declared_storage else None):
        yield f'{name}: Macro calls its storage "{store}"'


def main(checkouts):
    found = []
    for checkout in checkouts:
        files = sorted(Path(checkout, "src/model/assets").glob("*.jl"))
        types = [julia_type(file.read_text(encoding="utf-8")) for file in files]
        shared = [one for one in types if hasattr(catalogue, one[0])]
        found += [line for one in shared for line in differences(*one)]
        # PowerLine left Macro in 2025.
        absent = {kind.__name__ for kind in CATALOGUE} - {one[0] for one in shared} - {"PowerLine"}
        found += [f"{checkout} has no {name}" for name in sorted(absent)]
        print(f"{checkout}: {len(shared)} types, {sum(len(one[1]) for one in shared)} edges")
    print(*found or ["All names agree."], sep="\n")
    return bool(found)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]) if sys.argv[1:] else __doc__)
