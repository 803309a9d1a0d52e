"""What a back end is."""

from collections.abc import Callable, Mapping
from typing import Protocol

import attrs

from horae.solvers.checkpoints import Checkpoints
from horae.solvers.control import Control
from horae.solvers.problem.program import Program
from horae.solvers.problem.proposal import Proposal

SolverOptions = Mapping[str, object]


@attrs.frozen
class Request:
    """How one solve is to be done.

    Attributes:
        gap: The relative gap at which the solver may stop.
        options: The user's `solver_options`, which override the back end's own.
        careful: An earlier try failed, so use slower and surer settings.
        presolve: Whether the solver may use its own presolve.
        offer: Puts a proposal to the judge, which keeps it if it settles the problem and says
            whether it does. It is for a back end that can stop at any point.
        gap_to_offer: The gap at which such a back end first does so. Others must aim at `gap`,
            which is closer, since they get only one try.
        threads: How many it may use.
        checkpoints: Where a back end that can go on from a saved state keeps it.
    """

    gap: float
    options: SolverOptions = attrs.field(factory=dict)
    careful: bool = False
    presolve: bool = True
    offer: Callable[[Proposal], bool] = lambda _: True
    gap_to_offer: float = attrs.field(default=attrs.Factory(lambda self: self.gap, takes_self=True))
    threads: int = 1
    checkpoints: Checkpoints = attrs.field(factory=Checkpoints)


@attrs.frozen
class Targets:
    """What a typical amount and a typical cost are scaled to."""

    amounts: float = 1.0
    prices: float = 1.0


class BackEnd(Protocol):
    """A solver. It only proposes; the judge decides what its answer proves."""

    @property
    def name(self) -> str:
        """Its name in `solver=`."""

    @property
    def takes_integers(self) -> bool:
        """Whether it can branch on integer columns."""

    def targets(self, request: Request) -> Targets:
        """How its programs are best scaled."""

    def solve(self, program: Program, request: Request, control: Control) -> Proposal:
        """Solves a scaled program, ending early if `control` says so."""
