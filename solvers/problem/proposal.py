"""`Proposal`: what a back end or a method offers to the judge."""

from typing import Literal

import attrs

from horae.common.arrays import Floats
from horae.solvers.problem.convex import Minorant

Claim = Literal["solved", "infeasible", "unbounded", "infeasible or unbounded", "unfinished"]


@attrs.frozen(eq=False)
class Proposal:
    """The end of one solve. Nothing in it is believed until `verdict.judge` has checked it.

    Attributes:
        claim: What the solver says.
        x: A plan.
        duals: Dual values: the objective's slope in each row's bound.
        bound: The lower bound that a branch-and-bound search reported.
        ray: A direction in which the cost is said to fall for ever.
        farkas: Multipliers of the rows whose sum is said to be impossible.
        minorant: What the convex terms add to `duals` or `farkas`.
        message: Why the solve is unfinished.
        as_stated: Whether the solver saw the program with no presolve and no simplification.
    """

    claim: Claim
    solver: str
    x: Floats | None = None
    duals: Floats | None = None
    bound: float | None = None
    ray: Floats | None = None
    farkas: Floats | None = None
    minorant: Minorant | None = None
    message: str = ""
    as_stated: bool = False
