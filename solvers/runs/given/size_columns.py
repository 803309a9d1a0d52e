"""Tells the columns that say what stands from those that say how it runs."""

from collections.abc import Iterator

import attrs
import numpy as np

from horae.common.arrays import Bools, Floats, Matrix
from horae.plugins.emission import Emission
from horae.plugins.term import Term, affine_parts
from horae.solvers.problem.assembly import Problem, span_of
from horae.solvers.problem.matrices import absolute
from horae.solvers.problem.sharing import Sharing, is_plugins

# A planning period from 0, a variable's or quantity's name, and a component's id.
Decision = tuple[int, str, str]


@attrs.frozen(eq=False)
class SizeColumns:
    """Masks over a problem's columns.

    Attributes:
        all: What is built and retired, and what follows from that alone.
        of_plugins: Those of them that plugins add.
        in_operation: Those of them that bear directly on some step.
    """

    all: Bools
    of_plugins: Bools
    in_operation: Bools


def labels_of(ids: tuple[str, ...], width: int) -> list[str]:
    """The label in a result's `values` of each entry of a table without steps."""
    return list(ids) if width == 1 else [f"{name}[{k + 1}]" for name in ids for k in range(width)]


def size_columns(problem: Problem, sharing: Sharing) -> SizeColumns:
    """The columns of the variables that belong to the plan."""
    program = problem.program
    sizes, added = np.zeros((2, len(program.cost)), dtype=bool)
    for block in problem.ledger.columns:
        sizes[span_of(block)], added[span_of(block)] = sharing.covers(block), is_plugins(block)
    entries = absolute(program.matrix)
    is_used = (entries @ ~program.groups.planning > 0) @ entries > 0
    if program.convex:
        is_used[program.convex.columns] = True
    return SizeColumns(sizes, sizes & added, sizes & is_used)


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
