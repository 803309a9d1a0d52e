"""Horae's own interior-point method for linear programs. docs/interior.md says how it works."""

import attrs

from horae.common.errors import InputError
from horae.solvers.backends.protocol import Request, Targets
from horae.solvers.control import Control
from horae.solvers.problem.program import Program
from horae.solvers.problem.proposal import Proposal


@attrs.frozen
class Interior:
    """The back end."""

    name: str
    takes_integers: bool = False

    def targets(self, request: Request) -> Targets:
        return Targets()

    def solve(self, program: Program, request: Request, control: Control) -> Proposal:
        if program.convex:
            raise InputError(
                f'the solver "{self.name}" takes no non-linear terms; "clarabel" does.'
            )
        if request.options:
            raise InputError(f'the solver "{self.name}" takes no solver_options.')
        # Here, so that a small model never waits for Numba.
        from horae.solvers.backends.interior.stopping import iterate

        return iterate(self.name, program, request, control)
