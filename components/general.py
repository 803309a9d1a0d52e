"""General-purpose assets, which state a new technology without a plugin."""

from collections.abc import Iterable, Mapping

import numpy as np

from horae.common.errors import InputError, did_you_mean
from horae.components import ports
from horae.components.asset import Asset
from horae.components.ids import Id
from horae.components.keywords import COMMON_KEYS
from horae.components.nodes import Node
from horae.components.parameters import parameter
from horae.components.ports import Port
from horae.components.transformation import Balance

_OWN_KEYS = ("id", "inputs", "outputs", "sized", *COMMON_KEYS)


class Source(Asset):
    """Feeds a node from outside the system: a generator, an import, a well."""

    node = ports.outflow(sized=True, suffix="edge")

    def __init__(self, id: Id, node: Node | Id | None = None, **given: object) -> None:
        super().__init__(id, node=node, **given)


class Sink(Asset):
    """Takes from a node: an export, a vent, a load that can choose its hours."""

    node = ports.inflow(sized=True, suffix="edge")

    def __init__(self, id: Id, node: Node | Id | None = None, **given: object) -> None:
        super().__init__(id, node=node, **given)


class Link(Asset):
    """Carries a commodity between two nodes; both ways with `unidirectional=False`."""

    nodes = ports.edge("node", "node", sized=True, suffix="edge")

    def __init__(self, id: Id, start: Node | Id, end: Node | Id, **given: object) -> None:
        super().__init__(id, nodes=(start, end), **given)


class Store(Asset):
    """Holds a node's commodity. Plain keys size the store; `charge_` and `discharge_` its edges."""

    store = ports.storage(sized=True)
    charge = ports.edge("node", "storage")
    discharge = ports.edge("storage", "node")

    def __init__(self, id: Id, node: Node | Id | None = None, **given: object) -> None:
        super().__init__(id, **({"charge": node, "discharge": node} | given))


class Converter(Asset):
    """Turns any inputs into any outputs, in given ratios. Each port is named after its node."""

    inputs = parameter({}, kind="series by name", at_least=0, doc="Ratio drawn from each node.")
    outputs = parameter({}, kind="series by name", at_least=0, doc="Ratio fed to each node.")
    sized = parameter(
        None, kind="text", doc="The port that plain keys go to; the first output if left out."
    )

    def __init__(self, id: Id, **given: object) -> None:
        try:
            nodes = {name: node for name, (_, node) in _converter_ports(given).items()}
        except InputError as error:
            raise InputError(f'asset "{id}": {error}') from None
        super().__init__(id, **nodes, **given)
        sized, fuel = _sized_port(given), _fuel_port(given)
        for name, edge in self.edges.items():
            if edge.startup_fuel_consumption and (name != sized or fuel is None):
                raise InputError(
                    f'asset "{id}": "startup_fuel_consumption" belongs on the sized port, and '
                    "needs another port as an input to draw from."
                )

    @classmethod
    def ports_for(cls, parameters: Mapping[str, object]) -> Mapping[str, Port]:
        found = _converter_ports(parameters)
        sized = _sized_port(parameters)
        declare = {"inputs": ports.inflow, "outputs": ports.outflow}
        return {name: declare[side](sized=name == sized) for name, (side, _) in found.items()}

    def balances(self) -> Iterable[Balance]:
        found = _converter_ports(self.parameters)
        ratio = {name: self.parameters[side][node] for name, (side, node) in found.items()}
        sized = _sized_port(self.parameters)
        if np.any(ratio[sized] == 0):
            raise InputError(f'the ratio of the sized port "{sized}" must stay above 0.')
        main = self.edges[sized]
        fuel = _fuel_port(self.parameters)
        for name in found:
            if name != sized:
                start_fuel = main.startup_fuel if name == fuel else 0  # type: ignore[attr-defined]
                yield self.edges[name] == ratio[name] / ratio[sized] * main + start_fuel


def _converter_ports(parameters: Mapping[str, object]) -> dict[str, tuple[str, Id]]:
    """Each port's side and node. A node on both sides gets `<node>_in` and `<node>_out`."""
    inputs, outputs = parameters.get("inputs", {}), parameters.get("outputs", {})
    if not (isinstance(inputs, Mapping) and isinstance(outputs, Mapping) and (inputs or outputs)):
        raise InputError("a converter needs inputs or outputs, as mappings from node id to ratio.")
    for node in (*inputs, *outputs):
        if not isinstance(node, str):
            raise InputError(f"a converter's inputs and outputs go by node id, not {node!r}.")
        if node in _OWN_KEYS:
            raise InputError(f'a port is named after its node, and "{node}" is a key; rename it.')
    found = {}
    for node in outputs:
        found[f"{node}_out" if node in inputs else node] = ("outputs", node)
    for node in inputs:
        found[f"{node}_in" if node in outputs else node] = ("inputs", node)
    return found


def _sized_port(parameters: Mapping[str, object]) -> str:
    found = _converter_ports(parameters)
    sized = parameters.get("sized") or next(iter(found))
    if not isinstance(sized, str) or sized not in found:
        raise InputError(f'sized is "{sized}", which is not a port.{did_you_mean(sized, found)}')
    return sized


def _fuel_port(parameters: Mapping[str, object]) -> str | None:
    """The input that starting draws from: the first that is not the sized port."""
    sized, found = _sized_port(parameters), _converter_ports(parameters)
    inputs = (name for name, (side, _) in found.items() if side == "inputs")
    return next((name for name in inputs if name != sized), None)


GENERAL_ASSETS = (Source, Sink, Link, Store, Converter)
