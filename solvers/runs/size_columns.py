"""Tells the columns that say what stands from those that say how it runs."""

from collections.abc import Iterator

import attrs
import numpy as np

from horae.common.arrays import Bools, Floats, Matrix
from horae.plugins.emission import Emission
from horae.plugins.ledger import Columns
from horae.plugins.term import Term, affine_parts
from horae.results.tables.accounts import FIXED_COSTS
from horae.solvers.problem.assembly import Problem, span_of
from horae.solvers.problem.matrices import with_entries

# The families that decide what is built and retired.
DECIDING = ("capacity", "retirement", "build_decisions", "upkeep")
# A planning period from 0, a variable's or quantity's name, and a component's id.
Decision = tuple[int, str, str]


@attrs.frozen(eq=False)
class SizeColumns:
    """Masks over a problem's columns.

    Attributes:
        all: What is built and retired, and what follows from that alone.
        of_plugins: Those of them that plugins add.
        in_operation: Those of them that bear directly on some step.
        peaks: Plugins' columns that only follow the flows, and so are no sizes.
    """

    all: Bools
    of_plugins: Bools
    in_operation: Bools
    peaks: Bools


def is_plugins(block: Columns) -> bool:
    """Whether a plugin adds these columns to those of the built-in families."""
    emitter = block.emitter
    known = (*DECIDING, "linked_storage", "yearly_limits")
    return emitter.origin.distribution != "horae" and emitter.family not in known


def labels_of(ids: tuple[str, ...], width: int) -> list[str]:
    """The label in a result's `values` of each entry of a table without steps."""
    return list(ids) if width == 1 else [f"{name}[{k + 1}]" for name in ids for k in range(width)]


def size_columns(problem: Problem) -> SizeColumns:
    """Which columns are sizes. A plugin does not say, so the matrix must tell for its own."""
    program = problem.program
    planning, added, deciding = program.groups.planning, *np.zeros((2, len(program.cost)), bool)
    for block in problem.ledger.columns:
        added[span_of(block)] = is_plugins(block)
        deciding[span_of(block)] = block.time is None and block.emitter.family in DECIDING
    links = with_entries(program.matrix, 1.0 * (program.matrix.data != 0))
    operating = links @ ~planning > 0
    uses = operating @ links
    if program.convex:
        uses[program.convex.columns] += 2
    capital, other = _charged(problem)
    # A size bears on many steps. An opening level, or the excess over a cap, stands in one row.
    candidates = added & planning & (capital | (uses > 1))
    has_own_rule = (links @ (added & ~planning) > 0) | (program.row_lower == program.row_upper)
    peaks = candidates & other & ~capital & ((operating & has_own_rule) @ links == 0)
    sizes = deciding | (candidates & ~peaks)
    # What stands in no step's row goes with the operation if any row ties it to that.
    undecided = added & planning & ~sizes & (uses == 0)
    while (tied := undecided & ((links @ ~(sizes | undecided) > 0) @ links > 0)).any():
        undecided &= ~tied
    sizes |= undecided
    return SizeColumns(sizes, sizes & added, sizes & (uses > 0), peaks)


def _charged(problem: Problem) -> tuple[Bools, Bools]:
    """The columns that are charged as capital or upkeep, and those charged as anything else."""
    count = problem.ledger.column_count
    capital, other = np.zeros((2, count), dtype=bool)
    for cost in problem.ledger.costs:
        if isinstance(cost.yearly, Term) and count:
            entries = affine_parts(cost.yearly, count)[0]
            (capital if cost.category in FIXED_COSTS else other)[entries.indices] = True
    return capital, other


def decisions_of(problem: Problem, which: Bools) -> Iterator[tuple[Decision, int]]:
    """The name and the number of each of these columns, which have no steps."""
    for block in problem.ledger.columns:
        if block.time is None:
            for column, label in enumerate(labels_of(block.ids, block.width), start=block.first):
                if which[column]:
                    yield (block.emitter.period, block.name, label), column


def named_terms(emission: Emission, period: int) -> Iterator[tuple[str, list[str], Matrix, Floats]]:
    """What a result keeps in `values`: each name, labels, and their rows and constants."""
    ledger = emission.ledger
    reported = [
        (report.name, report.subject)
        for report in ledger.reports
        if report.period == period and isinstance(report.subject, Term) and not report.subject.time
    ]
    for name, term in (*emission.planning[period].items(), *reported):
        matrix, constant = affine_parts(term, max(ledger.column_count, 1))
        yield name, labels_of(term.ids, term.shape[1]), matrix, constant
