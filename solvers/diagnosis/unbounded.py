"""What grows without limit when the cost has no floor."""

import numpy as np
from scipy import sparse

from horae.common.arrays import Bools, Floats
from horae.plugins.ledger import Emitter
from horae.plugins.term import Term, affine_parts
from horae.solvers.diagnosis.probe import OutOfTime, Probe
from horae.solvers.diagnosis.screening import around_best_earner
from horae.solvers.diagnosis.wording import Wording, shortened
from horae.solvers.methods.whole import solve_whole
from horae.solvers.options import Options
from horae.solvers.problem.program import Program
from horae.solvers.problem.stacking import OBJECTIVE

_SHOWN = 8
_VERDICT = "Unbounded: the cost falls without limit."
_ADVICE = "Give one of these a capacity, a max_capacity or a supply max, or check prices' signs."


def why_unbounded(probe: Probe, words: Wording) -> list[str]:
    """The lines of the message."""
    curved, emitters = _nonlinear_columns(probe)
    # The quickest to try come first, and non-linear terms, where a ray proves least, come last.
    steps = ~probe.program.groups.planning
    tries = [curved | steps, curved | (steps & ~around_best_earner(probe)), curved]
    tries += [np.zeros_like(curved)] if emitters else []
    try:
        ray = next((found for held in tries if (found := _ray(probe, held)) is not None), None)
    except OutOfTime:
        return [_VERDICT, *_suspects(probe, words), _ADVICE]
    if ray is None:
        if not emitters:
            return [_VERDICT, "No cause shows on a second look; try another solver."]
        return [
            _VERDICT,
            f"The linear part has a floor; look at {', '.join(map(words.family, emitters))}.",
        ]
    moving = np.flatnonzero(np.abs(ray) > 1e-5 * np.abs(ray).max())
    cost = probe.problem.program.cost
    gains = (cost * ray)[moving]
    groups = words.grouped(moving[np.argsort(gains, kind="stable")], rows=False)
    lines = []
    for column, trace, count in groups:
        if trace.emitter == OBJECTIVE:
            continue
        moves = "grows" if ray[column] > 0 else "falls"
        earns = ", and earns money" if cost[column] * ray[column] < 0 else ""
        when = words.when(trace, count)
        lines.append(f"{words.variable(trace)} {moves} without limit{when}{earns}.")
    return [_VERDICT, *shortened(lines, _SHOWN), _ADVICE]


def _suspects(probe: Probe, words: Wording) -> list[str]:
    """Whatever grows must include a variable that earns money and has no bound of its own."""
    p = probe.problem.program
    earning = np.flatnonzero(np.isinf(np.where(p.cost < 0, p.upper, p.lower)) & (p.cost != 0))
    names = [words.variable(trace) for _, trace, _ in words.grouped(earning, rows=False)]
    if not names:
        return []
    listed = ", ".join(shortened(list(dict.fromkeys(names)), _SHOWN))
    return [f"At least one of these, which earn money, grows without limit: {listed}."]


def _nonlinear_columns(probe: Probe) -> tuple[Bools, list[Emitter]]:
    """The columns inside non-linear terms, and the families that have such terms."""
    ledger = probe.problem.ledger
    costs = [(cost.emitter, cost.yearly) for cost in ledger.costs]
    terms = [item for item in (*ledger.nonlinear, *costs) if not isinstance(item[1], Term)]
    inside = np.zeros(ledger.column_count, dtype=bool)
    for _, expression in terms:
        for leaf in expression.variables():
            inside[affine_parts(ledger.term_of(leaf), len(inside))[0].indices] = True
    return inside, list(dict.fromkeys(emitter for emitter, _ in terms))


def _ray(probe: Probe, held: Bools) -> Floats | None:
    """A direction that no row or bound stops and that lowers the cost; `held` columns stay.

    It is the best for a given sum of moves, which keeps it to the few columns that matter.
    """
    p = probe.problem.program
    up, down = (np.flatnonzero(np.isinf(bound) & ~held) for bound in (p.upper, p.lower))
    columns, signs = np.r_[up, down], np.repeat([1.0, -1.0], [len(up), len(down)])
    count = len(columns)
    moves = sparse.csr_array((signs, (columns, np.arange(count))), (len(p.cost), count))
    lower, upper = (np.where(np.isinf(b), b, 0.0) for b in (p.row_lower, p.row_upper))
    cone = Program(
        sparse.vstack([p.matrix @ moves, sparse.csr_array(np.ones((1, count)))], format="csr"),
        np.r_[lower, -np.inf],
        np.r_[upper, 1.0],
        p.cost @ moves,
        0.0,
        np.zeros(count),
        np.full(count, np.inf),
        np.zeros(count, dtype=bool),
    )
    # Simplex, because an interior point would spread over every step in which the same pays.
    verdict = solve_whole(cone, Options(solver="highs-simplex", gap=1e-4), probe.control)
    if verdict.x is None:
        raise OutOfTime(verdict.message)
    gain = -cone.objective(verdict.x)
    return moves @ verdict.x if gain > 1e-9 * (np.abs(cone.cost) @ verdict.x) else None
