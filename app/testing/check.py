"""`check_plugin`: builds and solves a small system on many grids, and reports what differs."""

from collections.abc import Iterable, Iterator

from horae.common.errors import PluginError
from horae.components.case import Case
from horae.components.system import System, Times
from horae.plugins.emission import emit
from horae.plugins.hooks import Plugin
from horae.plugins.ledger import Columns, Cost, Ledger, Rows
from horae.plugins.registry import Registry
from horae.solvers.api import solve
from horae.solvers.problem.assembly import assemble
from horae.testing import grids
from horae.testing.equations import equations, numbered_columns
from horae.testing.scaling_rules import COMPARED, COUNTS_STEPS, Finding, scaling_faults

_GAP = 1e-5
_NAMES = dict(zip(COMPARED, ("hourly", "typical", "short uneven", "long uneven"), strict=True))


def check_plugin(system: System, plugins: Iterable[Plugin] = ()) -> None:
    """Raises `AssertionError` unless every family holds on every kind of grid.

    The system is built on hourly, uneven, per-commodity and typical-period grids, and solved on
    typical periods whole and decomposed. The message names each family that fails, counts steps
    in place of hours or reaches across a subperiod.

    Args:
        system: A small system that uses the plugin, and has an optimum with its series repeated
            to fill two days. Its own grid is replaced.
        plugins: As for `solve`. Installed plugins are checked without being passed.
    """
    __tracebackhide__ = True
    plugins = list(plugins) if isinstance(plugins, Iterable) else [plugins]
    faults = list(dict.fromkeys(_faults(system, plugins)))
    if faults:
        raise AssertionError("\n".join(map(str, faults)))


def _faults(system: System, plugins: list[Plugin]) -> Iterator[Finding | str]:
    registry = Registry(plugins)
    tried: dict[str, Times] = {f"{name} steps": grid for grid, name in _NAMES.items()}
    tried |= {"2 h steps": grids.COARSE, "one hourly period": grids.PLAIN}
    tried |= {f"a grid of {name}'s own": time for name, time in grids.per_commodity(system)}
    ledgers: dict[str, Ledger] = {}
    failures: dict[str, str] = {}
    for name, time in tried.items():
        try:
            ledgers[name] = emit(Case(grids.moved(system, time)), registry).ledger
        except PluginError as error:
            failures.setdefault(str(error), f"On {name}, {error}")
    if failures:
        yield from failures.values()
        return

    hourly = ledgers["hourly steps"]
    if plugins and not _is_used(hourly):
        yield "No plugin's family adds anything to this system, so there is nothing to check."
    by_grid = {grid: equations(ledgers[f"{name} steps"]) for grid, name in _NAMES.items()}
    found = [*scaling_faults(by_grid), *_hidden_steps(hourly, ledgers["2 h steps"])]
    yield from found
    if not found:
        typical = grids.moved(system, grids.typical_year(system))
        yield from _solved(typical, plugins, decomposed=assemble(hourly).program.convex is None)


def _is_used(ledger: Ledger) -> bool:
    """Whether any family but the built-in ones has emitted something."""
    items: list[Rows | Columns | Cost] = [*ledger.rows, *ledger.columns, *ledger.costs]
    emitters = [item.emitter for item in items] + [emitter for emitter, _ in ledger.nonlinear]
    return any(emitter.origin.plugin != "builtin" for emitter in emitters)


def _hidden_steps(hourly: Ledger, coarse: Ledger) -> Iterator[Finding]:
    """Variables that grow with the number of steps but have no grid, so nothing weighs them."""
    sizes = {(block.emitter, serial): block.size for serial, block in numbered_columns(coarse)}
    for serial, block in numbered_columns(hourly):
        if block.time is None and sizes.get((block.emitter, serial), block.size) != block.size:
            detail = f'"{block.name}" has an entry for each step, but no grid. Use model.variable.'
            yield Finding(block.emitter, COUNTS_STEPS, detail)


def _solved(system: System, plugins: list[Plugin], *, decomposed: bool) -> Iterator[str]:
    """What goes wrong in solving whole and, with `decomposed`, by Benders decomposition."""
    whole = solve(system, plugins=plugins, method="whole", progress=False)
    if whole.status != "optimal" or whole.objective is None:
        yield f"On typical periods the system has no optimum. {whole.message}"
    elif decomposed:
        split = solve(
            system, plugins=plugins, method="benders", gap=_GAP, workers=1, progress=False
        )
        allowed = 2 * _GAP * max(abs(whole.objective), 1)
        if split.objective is None or abs(split.objective - whole.objective) > allowed:
            yield (
                f"Decomposed, the cost is {split.objective} ({split.status}); "
                f"whole, it is {whole.objective}. {split.message}"
            )
