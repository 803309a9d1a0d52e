"""Why no plan exists: a node that is short, a yearly limit out of reach, or limits in conflict."""

from contextlib import suppress

import numpy as np

from horae.solvers.diagnosis.binding import binding_limits
from horae.solvers.diagnosis.limits import bound_sentence, limit_sentences
from horae.solvers.diagnosis.probe import LeastBreach, NonLinear, OutOfTime, Probe, only_rows
from horae.solvers.diagnosis.screening import sample_of_year, suspect_part
from horae.solvers.diagnosis.wording import Wording, figure, shortened
from horae.solvers.problem.program import Program
from horae.solvers.problem.stacking import OBJECTIVE

# Above this many nonzeros, a look at a few hours comes before a solve of them all.
LARGE_NONZEROS = 60_000
_CONFLICT = "No feasible plan: these limits conflict, whatever the demand."


def why_infeasible(probe: Probe, words: Wording) -> list[str]:
    """The lines of the message. The simplest problem that shows the fault explains it."""
    p = probe.program
    nonlinear = [rule for rule in probe.problem.ledger.nonlinear if rule[0] != OBJECTIVE]
    if crossed := _crossed_bounds(p, words):
        return [_CONFLICT, *crossed]
    if p.matrix.nnz > LARGE_NONZEROS and (part := suspect_part(probe)):
        breach = probe.least_breach(part, probe.balances)
        if breach and breach.missing.any():
            return _shortfall(probe, words, breach, seen_all=False)
    estimate = _estimated_limit(probe, words)
    try:
        if lines := _explained(probe, words, p.relaxed()):
            return lines
    except OutOfTime:
        if not estimate:
            raise
        return estimate
    if p.integer.any() and (lines := _explained(probe, words, p, whole=True)):
        return [*lines, "The cause is in whole-number decisions: with fractions a plan exists."]
    if nonlinear and (lines := _nonlinear(probe, words, nonlinear)):
        return lines
    return [
        "No feasible plan was found, yet no limit is missed by more than rounding.",
        "Loosen limits that are met exactly, bring very large and small numbers closer, "
        "or try another solver.",
    ]


def _crossed_bounds(p: Program, words: Wording) -> list[str]:
    lower = np.where(p.integer, np.ceil(p.lower - 1e-9), p.lower)
    lines = []
    for column in np.flatnonzero(lower > p.upper + 1e-9 * p.integer)[:1]:
        for side, bound in (("lower", p.lower[column]), ("upper", p.upper[column])):
            trace = words.strictest(words.problem.trace_column(column), side)
            text = bound_sentence(words, trace, side, bound, None)
            text = text or f"{words.variable(trace)} has the {side} bound {figure(bound)}"
            lines.append(f"{text}{words.when(trace)}.")
        if p.lower[column] <= p.upper[column]:
            lines.append("No whole number of units lies between the two.")
    return lines


def _explained(probe: Probe, words: Wording, p: Program, *, whole: bool = False) -> list[str]:
    """The message for this version of the problem; none if it has a plan."""
    breach = probe.least_breach(p, probe.balances)
    if breach is None:
        conflict = probe.least_breach(only_rows(p, ~probe.balances), ~probe.balances)
        if conflict is None or not conflict.missing.any():
            return []
        return [
            _CONFLICT,
            *limit_sentences(words, binding_limits(probe, conflict), conflict, whole),
        ]
    if not breach.missing.any():
        return []
    if probe.yearly[binding_limits(probe, breach).rows].any():
        with suppress(OutOfTime):
            missed = probe.least_breach(p, probe.yearly)
            if missed and missed.missing.any():
                kept = f"If the limit is kept, {_totals(probe, words, breach)}."
                return _yearly_limit(probe, words, missed, kept)
    return _shortfall(probe, words, breach, whole=whole)


def _shortfall(
    probe: Probe, words: Wording, breach: LeastBreach, *, seen_all: bool = True, whole: bool = False
) -> list[str]:
    row = breach.worst_row
    trace, amount = words.problem.trace_row(row), breach.missing[row]
    node = words.node(trace)
    size = words.rate(trace, float(f"{abs(amount):.5g}"))
    state = f"is {size} short" if amount > 0 else f"has {size} too much"
    lines = [f'No feasible plan: {node.commodity} at "{node.id}" {state}{words.when(trace)}.']
    if trace.step is not None and np.any(node.demand):
        lines.append(f"Demand is {words.rate(trace, words.demand(trace))}.")
    limits = limit_sentences(words, binding_limits(probe, breach), breach, whole, but=row)
    if not limits and not words.problem.ledger.nonlinear:
        limits = [f"Nothing can {'supply it' if amount > 0 else 'take it'} then."]
    lines += limits
    if not seen_all:
        lines.append("Only the hours around this step were examined; others may fail too.")
    elif np.count_nonzero(breach.missing) > 1:
        lines.append(f"In all, {_totals(probe, words, breach)}.")
    if not breach.is_least:
        lines.append("The search ended early, so a smaller shortfall may do.")
    if amount < 0:
        return [*lines, "Loosen what forces it in, or add a Sink that can take it."]
    return [*lines, "Raise a limit, add supply, or put a price on unserved demand (price_nsd)."]


def _totals(probe: Probe, words: Wording, breach: LeastBreach) -> str:
    """For each node that fails, in how many steps and by how much in a year."""
    found = []
    for block in probe.problem.row_blocks.values():
        if block.emitter.family != "node_balance" or block.time is None:
            continue
        for name, missing in zip(block.ids, block.spread(breach.missing), strict=True):
            for state, amounts in (
                ("short", missing.clip(0)),
                ("in surplus", -missing.clip(max=0)),
            ):
                if steps := int(np.count_nonzero(amounts)):
                    energy = amounts @ block.time.yearly_hours
                    unit = words.system(block.emitter).nodes[name].commodity.unit
                    text = (
                        f'"{name}" is {state} in {steps} step{"s" * (steps > 1)}'
                        f"{words.period(block.emitter)} ({figure(energy)} {unit} a year)"
                    )
                    found.append((energy, text))
    return "; ".join(shortened([text for _, text in sorted(found, reverse=True)], 4))


def _estimated_limit(probe: Probe, words: Wording) -> list[str]:
    """What to say of a large problem's yearly limits, should the whole of it take too long."""
    sample = sample_of_year(probe)
    missed = sample and probe.least_breach(sample, probe.yearly)
    if not (missed and missed.missing.any()):
        return []
    remark = "This is estimated from a sample of weeks, since the whole year took too long."
    return _yearly_limit(probe, words, missed, remark)


def _yearly_limit(probe: Probe, words: Wording, missed: LeastBreach, remark: str) -> list[str]:
    row = missed.worst_row
    trace, excess = words.problem.trace_row(row), abs(missed.missing[row])
    node = words.node(trace)
    is_cap = np.isclose(probe.program.row_upper[row], node.yearly_cap)
    key = "yearly_cap" if is_cap else "yearly_minimum"
    limit = getattr(node, key)
    traces = (words.problem.trace_row(int(r)) for r in np.flatnonzero(missed.missing) if r != row)
    others = [f'the limit of "{other.component}"{words.when(other)}' for other in traces]
    best, unit = limit + (excess if is_cap else -excess), node.commodity.unit
    or_penalty = ", give it a cap_penalty," if is_cap else ""
    return [
        f'No feasible plan: "{node.id}" has {key} = {figure(limit)} {unit}{words.when(trace)}, '
        f"but the {'least' if is_cap else 'most'} that can be reached is {figure(best)} {unit}.",
        remark,
        *limit_sentences(words, binding_limits(probe, missed), missed, whole=False, but=row),
        *([f"Also missed: {', '.join(shortened(others, 4))}."] if others else []),
        f"Loosen it{or_penalty} or add a way to meet it.",
    ]


def _nonlinear(probe: Probe, words: Wording, rules: NonLinear) -> list[str]:
    """The linear rows have a plan, so drop each family in turn to see which ones are needed."""
    if probe.is_feasible(rules):
        return []
    for emitter in dict.fromkeys(emitter for emitter, _ in rules):
        others = [rule for rule in rules if rule[0] != emitter]
        if others and not probe.is_feasible(others):
            rules = others
    culprits = [
        f"A non-linear constraint of {words.family(emitter)} binds{words.period(emitter)}."
        for emitter in dict.fromkeys(emitter for emitter, _ in rules)
    ]
    breach = probe.least_breach(probe.program, probe.balances, rules)
    if breach is None or not breach.missing.any():
        return [_CONFLICT, *culprits]
    *lines, advice = _shortfall(probe, words, breach)
    return [*lines, *culprits, advice]
