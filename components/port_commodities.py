"""Works out what each edge of an asset carries, and what its storage holds."""

from collections.abc import Iterator, Mapping, Sequence

from horae.common.errors import Fault, InputError
from horae.components.asset import Asset
from horae.components.commodities import Commodity
from horae.components.nodes import Node
from horae.components.ports import Port


def commodities_of(
    asset: Asset, ports: Mapping[str, Port], nodes: Mapping[str, Sequence[Node]]
) -> dict[str, Commodity]:
    """The commodity of each port, and of the storage under the key "storage".

    `nodes` holds the nodes that each port touches.
    """
    found: dict[str, Commodity] = {}
    faults: list[Fault] = []
    for name, port in ports.items():
        if commodity := asset.edges[name].commodity or _narrowest(port, nodes[name]):
            found[name] = commodity
            faults += _mismatches(name, commodity, port, nodes[name])
    if asset.storage and asset.declared_storage:
        inner = [name for name, port in ports.items() if "storage" in (port.start, port.end)]
        # The first of these that is known decides.
        candidates = [asset.storage.commodity, *map(found.get, inner)]
        candidates += [asset.declared_storage.commodity, *found.values()]
        if stored := next(filter(None, candidates), None):
            found = {"storage": stored} | dict.fromkeys(inner, stored) | found
            faults += [
                Fault(f'port "{name}" carries {found[name]}, but the storage holds {stored}.')
                for name in inner
                if not found[name].is_a(stored)
            ]
    faults += [Fault(f'port "{name}" needs a commodity.') for name in ports if name not in found]
    if faults:
        raise InputError(faults)
    return found


def _narrowest(port: Port, nodes: Sequence[Node]) -> Commodity | None:
    """Of the commodities of a port and its nodes, the one with the most ancestors."""
    asked = filter(None, (port.commodity, *(node.commodity for node in nodes)))
    return max(asked, key=lambda commodity: len(list(commodity.lineage())), default=None)


def _mismatches(
    name: str, carried: Commodity, port: Port, nodes: Sequence[Node]
) -> Iterator[Fault]:
    if port.commodity and not carried.is_a(port.commodity):
        yield Fault(f'port "{name}" carries {port.commodity}, not {carried}.')
    for node in nodes:
        if not carried.is_a(node.commodity):
            yield Fault(
                f'port "{name}" carries {carried}, but node "{node.id}" is {node.commodity}.'
            )
