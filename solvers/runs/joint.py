"""One problem for all scenarios of a case, and each scenario's operation and prices in it."""

from collections.abc import Mapping, Sequence

import attrs
import numpy as np

from horae.common.arrays import Bools, Floats, Ints
from horae.common.errors import InputError
from horae.components.case import Case
from horae.components.futures import Future, futures_of
from horae.components.scenarios import in_scenario
from horae.plugins.emission import Emission, emit
from horae.plugins.ledger import Rows
from horae.plugins.registry import Registry
from horae.plugins.term import affine_parts
from horae.results.result import Result
from horae.solvers.control import Control
from horae.solvers.methods.tidying import judged_again
from horae.solvers.methods.whole import solve_whole
from horae.solvers.options import Options
from horae.solvers.problem.assembly import Problem, entries_of, span_of
from horae.solvers.problem.convex import convex_terms
from horae.solvers.problem.risk import Risk, Tail, add_objective, cost_at
from horae.solvers.problem.sharing import Sharing, sharing_of
from horae.solvers.problem.stacking import Stack, stacked
from horae.solvers.problem.verdict import Verdict

# A scenario with less weight is below what a solve resolves: its operation could be anything.
_SLIGHT = 1e-5
# The share of its probability that a scenario must weigh for the joint solve to price it.
_PRICED_SHARE = 0.01
_HAIR = 1e-7


@attrs.frozen(eq=False, kw_only=True)
class Joint(Emission):
    """The merged ledger of all scenarios, with the first one's planning quantities.

    The last three attributes are known once it is solved.

    Attributes:
        weights: What each scenario's cost counts for in the objective, at the margin.
        duals: The rows' dual values, each in its own scenario's money and not weighted.
        priced: Which scenarios have such values.
    """

    futures: list[Future]
    sharing: Sharing
    stack: Stack
    risk: Risk
    tail: Tail | None
    weights: Floats | None = None
    duals: Floats | None = None
    priced: Bools | None = None

    def costs(self, x: Floats) -> Floats:
        """What a plan costs in each scenario."""
        return np.array([cost_at(layer, x) for layer in self.stack.layers])


def refuse_unfit_options(
    case: Case, options: Options, given: Mapping[str, object], *, has_plan: bool = False
) -> None:
    """Raises if an option that was given needs scenarios, or if one cannot serve them."""
    if not case.scenarios:
        for name in ("cvar_weight", "cvar_level"):
            if given.get(name):
                raise InputError(f"{name} needs scenarios.")
        if given.get("shared_variables") and not (has_plan or options.window):
            raise InputError("shared_variables needs scenarios, capacities or a window.")
    elif options.validate == "refine":
        raise InputError('scenarios cannot be refined; validate="check" gives their true costs.')


def joined(
    case: Case,
    registry: Registry,
    options: Options,
    control: Control,
    settled: Mapping[str, Result] | None,
) -> Joint:
    """Emits each scenario as if it were alone, and merges them.

    In a myopic run, `settled` has the result so far of each; it is empty in the first period.
    """
    futures, emissions = futures_of(case), {}
    for future in futures:
        earlier = settled[future.name].periods if settled else ()
        plans = None if settled is None else [period.values for period in earlier]
        try:
            emissions[future.name] = emit(future.case, registry, settled=plans)
        except InputError as error:
            raise in_scenario(future.name, error) from None
    sharing = sharing_of([one.ledger for one in emissions.values()], options.shared_variables)
    if len(futures) > 1:
        sharing.tell(control.note, control.warn)
    merged = stacked(emissions, sharing)
    chances = np.array([future.probability for future in futures])
    risk = Risk(chances, options.cvar_weight, options.cvar_level)
    tail = add_objective(merged, list(emissions), risk)
    planning = merged.layers[0].emission.planning
    return Joint(
        merged.ledger,
        planning,
        futures=futures,
        sharing=sharing,
        stack=merged,
        risk=risk,
        tail=tail,
    )


def finished(
    joint: Joint, problem: Problem, verdict: Verdict, options: Options, control: Control
) -> tuple[Joint, Verdict]:
    """The solve with every scenario operated at its own least cost, and priced in plain money."""
    if verdict.x is None:
        return joint, verdict
    x, risk, layers = verdict.x, joint.risk, joint.stack.layers
    weights = risk.sure_weights
    duals: Floats = np.zeros(len(problem.program.row_lower))
    priced = np.zeros(len(layers), dtype=bool)
    if verdict.duals is not None:
        if joint.tail:
            weights = weights - problem.row_blocks[joint.tail.rows].spread(verdict.duals).ravel()
        priced = weights >= np.maximum(_SLIGHT, _PRICED_SHARE * risk.probabilities)
        priced |= risk.sure_weights >= _SLIGHT
        duals = verdict.duals.copy()
        for k in np.flatnonzero(priced):
            duals[row_numbers(problem, layers[k].own_rows)] /= weights[k]
    in_tail = weights >= np.maximum(_SLIGHT, risk.probabilities / 2)
    for k in np.flatnonzero((risk.sure_weights < _SLIGHT) & ~in_tail):
        x, own_duals = _operated(joint, int(k), problem, x, options, control)
        if own_duals is not None and not priced[k]:
            duals[row_numbers(problem, layers[k].own_rows)], priced[k] = own_duals, True
    if joint.tail:
        x = joint.tail.tightened(risk, problem.ledger, x)
    if x is not verdict.x:
        verdict = _with_plan(problem, verdict, x, control)
    known = None if verdict.duals is None and joint.tail else np.maximum(weights, 0)
    return attrs.evolve(joint, weights=known, duals=duals, priced=priced), verdict


def row_numbers(problem: Problem, rows: Sequence[Rows]) -> Ints:
    """Where these constraints stand in the program."""
    blocks = [problem.row_blocks[one] for one in rows]
    spans = [block.first + np.arange(len(entries_of(block))) for block in blocks]
    return np.concatenate([np.zeros(0, dtype=int), *spans])


def _operated(
    joint: Joint, scenario: int, problem: Problem, x: Floats, options: Options, control: Control
) -> tuple[Floats, Floats | None]:
    """The plan with this scenario at its own least cost, and the dual values of its own rows."""
    layer, is_own = joint.stack.layers[scenario], np.zeros(len(x), dtype=bool)
    for block in layer.emission.ledger.columns:
        is_own[span_of(block)] = block.emitter.scenario is not None
    whole = problem.program.part(row_numbers(problem, layer.own_rows), slice(None))
    costs, offset = affine_parts(layer.cost, max(len(x), 1))
    whole = attrs.evolve(whole, cost=costs.toarray()[0, : len(x)], offset=float(offset[0]))
    # Non-linear terms need every column in its place. Otherwise its own and the shared ones do.
    convex = convex_terms(layer.emission.ledger)
    kept = is_own | (np.arange(len(x)) < joint.stack.shared_count) | (convex is not None)
    program = attrs.evolve(whole.part(slice(None), kept), offset=whole.offset, convex=convex)
    fixed, alone = ~is_own[kept], attrs.evolve(options, method="whole", scheduler=None)
    program = program.with_fixed(fixed, x[kept])
    verdict = solve_whole(program, alone, control)
    if verdict.x is None and not control.should_stop:
        # A plan holds only to a tolerance, so its own demand may be a hair beyond its sizes.
        give = np.where(fixed, _HAIR * np.abs(x[kept]), 0.0)
        loose = attrs.evolve(program, lower=program.lower - give, upper=program.upper + give)
        verdict = solve_whole(loose, alone, control)
    if verdict.status != "optimal":
        control.warn(
            f'The scenario "{joint.futures[scenario].name}" has next to no weight, and operating '
            f'it alone ended "{verdict.status}". It may cost less than is shown.'
        )
    if verdict.x is None:
        return x, None
    operated = x.copy()
    operated[is_own] = verdict.x[~fixed]
    is_cheaper = cost_at(layer, operated) < cost_at(layer, x)
    return operated if is_cheaper else x, verdict.duals if verdict.status == "optimal" else None


def _with_plan(problem: Problem, verdict: Verdict, x: Floats, control: Control) -> Verdict:
    """The verdict on this plan, with the bound of the earlier one."""
    again = judged_again(problem.program, verdict, x)
    if again.x is None:
        control.warn(f"Each scenario's cost may be above its least: {again.message}.")
        return verdict
    return again
