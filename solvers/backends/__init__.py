"""The table of back ends. A new one is a module here and a row in `BACK_ENDS`."""

from horae.common.errors import InputError, did_you_mean
from horae.solvers.backends.clarabel import Clarabel
from horae.solvers.backends.cvxpy import ThroughCvxpy, installed_solvers
from horae.solvers.backends.highs import Highs
from horae.solvers.backends.interior import Interior
from horae.solvers.backends.protocol import BackEnd
from horae.solvers.problem.program import Program

INTERIOR = Interior("interior")
BACK_ENDS: dict[str, BackEnd] = {
    back_end.name: back_end
    for back_end in (
        INTERIOR,
        Highs("highs", algorithm="choose"),
        Highs("highs-simplex", algorithm="simplex"),
        Highs("highs-ipx", algorithm="ipx"),
        Highs("highs-hipo", algorithm="hipo"),
        Clarabel("clarabel", factorisation="auto"),
        Clarabel("clarabel-qdldl", factorisation="qdldl"),
        Clarabel("clarabel-faer", factorisation="faer"),
    )
}
# Up to this many nonzeros simplex is quick, and it gives exact corners and prices.
_SIMPLEX_NONZEROS = 20_000
# From this many, our own method is sooner than Clarabel, the second that it takes to load included.
_INTERIOR_NONZEROS = 100_000


def back_end_named(name: str) -> BackEnd:
    """One of the table's, or any solver that cvxpy has installed."""
    name = name.lower()
    if name in BACK_ENDS:
        return BACK_ENDS[name]
    if name not in installed_solvers():
        known = sorted({*BACK_ENDS, *installed_solvers()})
        raise InputError(
            f'the solver "{name}" is not installed; there are {", ".join(known)}.'
            + did_you_mean(name, known)
        )
    return ThroughCvxpy(name)


def default_back_ends(program: Program) -> list[BackEnd]:
    """The back ends that suit a presolved program, in the order in which they are tried."""
    if program.integer.any():
        names = ["highs"]
    elif program.convex:
        names = ["clarabel"]
    elif program.matrix.nnz <= _SIMPLEX_NONZEROS:
        names = ["highs-simplex", "highs-ipx", "clarabel"]
    else:
        names = ["clarabel", "highs-hipo", "highs-simplex"]
    return [BACK_ENDS[name] for name in names]


def suits_interior(program: Program) -> bool:
    """Whether our own method is tried on a presolved program before `default_back_ends`."""
    is_linear = not program.convex and not program.integer.any()
    return is_linear and program.matrix.nnz >= _INTERIOR_NONZEROS
