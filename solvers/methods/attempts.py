"""Solves one program again and again, in ever more careful ways, until the judge is satisfied."""

from collections.abc import Iterator
from contextlib import suppress

import attrs
import numpy as np

from horae.common.arrays import Floats
from horae.common.errors import InputError
from horae.common.progress import Stopped, phase
from horae.solvers.backends import INTERIOR, back_end_named, default_back_ends, suits_interior
from horae.solvers.backends.protocol import BackEnd, Request
from horae.solvers.control import Control, Overtime, usable_cores
from horae.solvers.options import Options
from horae.solvers.problem.checks import may_descend, proves_descent
from horae.solvers.problem.convex import ConvexTerms
from horae.solvers.problem.presolve import Presolved, presolve, untouched
from horae.solvers.problem.program import Program
from horae.solvers.problem.proposal import Proposal
from horae.solvers.problem.scaling import INTEGER_PRICES, scale
from horae.solvers.problem.verdict import SMALLEST_GAP, Verdict, judge

# From this many nonzeros a solve is worth a note.
_LARGE = 100_000
# A gap that is close enough for a solve that only informs another.
ROUGH_GAP = 1e-4
# For pricing a plan. On a large program, a proof closer than this would take a second solve.
_PRICING_GAP, _LARGE_PRICING_GAP = 1e-8, 1e-6


@attrs.frozen
class _Attempt:
    """One way to solve. `simplify` lets scaling drop idle limits and lower prohibitive prices."""

    back_end: BackEnd
    careful: bool = False
    simplify: bool = True
    as_stated: bool = False


class Attempts:
    """The proposals for one program, and the verdict on them all.

    Attributes:
        last_point: The last plan of a back end as it came, whether or not it holds.
        relaxed_point: The optimum of the linear relaxation, if there are integer columns.
    """

    def __init__(self, program: Program, options: Options, gap: float, control: Control) -> None:
        self._program, self._options, self._gap, self._control = program, options, gap, control
        self._is_integer = bool(program.integer.any())
        self._named = _named_back_end(program, options)
        self._hint: Floats | None = None
        self._drop_limits, self._was_simplified = True, False
        self._tries, self._has_second_opinion = 0, False
        self.proposals: list[Proposal] = []
        self.last_point: Floats | None = None
        self.relaxed_point: Floats | None = None
        self.verdict = judge(program, [], gap)

    def run(self) -> Verdict:
        """The verdict, once it is final or nothing is left to try."""
        if self.verdict.is_final:
            return self.verdict
        with suppress(Stopped):
            self._try_everything()
        if self._control.should_stop and not self.verdict.is_final:
            return attrs.evolve(self.verdict, message=self._control.stop_reason)
        return self.verdict

    def _try_everything(self) -> None:
        if self._is_integer:
            self._solve_the_relaxation()
            if self.verdict.is_final:
                return
        with self._control.stoppable("presolve"):
            presolved = presolve(self._program)
        for attempt in self._ladder(presolved.program):
            if self._control.should_stop:
                break
            self._try(attempt, untouched(self._program) if attempt.as_stated else presolved)
            if self.verdict.is_final:
                return
        if self._program.convex and not self._is_integer:
            self._solve_linear_stand_ins(self._program.convex)

    def _ladder(self, presolved: Program) -> Iterator[_Attempt]:
        """Each attempt is chosen once the one before has been judged."""
        named = self._named
        if named is INTERIOR or (named is None and suits_interior(presolved)):
            yield _Attempt(INTERIOR)
            last = self.proposals[-1]
            if last.claim == "solved":
                # It converged, so the fault may lie in the scaling, which its plan will mend.
                yield _Attempt(INTERIOR)
            elif last.ray is not None and self._was_simplified:
                yield _Attempt(INTERIOR, simplify=False)
            named = None
        first, *others = [named] if named else default_back_ends(presolved)
        yield _Attempt(first)
        # The user's own options, such as a limit on iterations, would end every try alike.
        if self._options.solver_options and self.proposals[-1].message:
            return
        yield _Attempt(first, careful=True)
        if self._is_integer and self.verdict.x is not None and not self._has_claim("unbounded"):
            # Another search costs as much again, and only a relaxation can have spoiled the bound.
            if self._was_simplified:
                yield _Attempt(first, careful=True, simplify=False)
            return
        yield from (_Attempt(other, careful=True) for other in others[:1])
        if self._was_simplified:
            yield _Attempt(first, careful=True, simplify=False)
        for back_end in (first, *others):
            yield _Attempt(back_end, careful=True, simplify=False, as_stated=True)

    def _has_claim(self, word: str) -> bool:
        return any(word in proposal.claim for proposal in self.proposals)

    def _try(self, attempt: _Attempt, presolved: Presolved) -> None:
        """Makes one attempt, has it judged, and fetches what its claim still lacks."""
        proposal = self._propose(attempt, presolved)
        if self.verdict.is_final:
            # The back end has asked the judge already.
            return
        if proposal.x is not None and np.isfinite(proposal.x).all():
            self.last_point = proposal.x
            if self._is_integer:
                proposal = self._priced(proposal, proposal.x)
            if proposal.claim == "solved" and proposal.x is not None:
                self._learn_from(proposal.x)
        elif proposal.claim != "infeasible":
            # Perhaps a limit that was dropped is all that stops the cost from falling.
            self._drop_limits = False
        self._submit(proposal)
        self._tries += 1
        if self.verdict.is_final:
            return
        descends = proposal.ray is not None and proves_descent(self._program, proposal.ray)
        if descends or "unbounded" in proposal.claim:
            self._look_for_any_plan()
        lacks_duals = proposal.claim == "solved" and proposal.duals is None and not self._is_integer
        denies_optimum = proposal.claim not in ("solved", "unfinished")
        if self._named and (lacks_duals or denies_optimum):
            self._ask_a_second_solver(self._named.name, for_duals=lacks_duals)

    def _learn_from(self, x: Floats) -> None:
        """Keeps a plan for the next scaling. Whole decisions may hide what the relaxation shows."""
        if self._is_integer and self._hint is not None:
            x = np.where(np.abs(x) > np.abs(self._hint), x, self._hint)
        self._hint = x

    def _submit(self, *proposals: Proposal) -> None:
        """Has the judge weigh these proposals with all earlier ones."""
        self.proposals += proposals
        with phase("judging"):
            self.verdict = judge(self._program, self.proposals, self._gap)

    def _propose(self, attempt: _Attempt, presolved: Presolved) -> Proposal:
        """Scales and solves, and maps the answer back to the stated program."""
        program, back_end = presolved.program, attempt.back_end
        self._was_simplified = False
        if obvious := _without_a_solver(program):
            return attrs.evolve(presolved.postsolve(obvious), as_stated=attempt.as_stated)
        if not len(program.cost):
            presolved = untouched(self._program)
            program = presolved.program
        follows_interior = bool(self.proposals) and self.proposals[-1].solver == INTERIOR.name
        if program.matrix.nnz > _LARGE or follows_interior:
            self._announce(program, back_end)
        # Solvers measure their gap against the incumbent, which is kinder than our measure.
        gap = 0.9 * self._gap / (1 + self._gap) if self._is_integer else SMALLEST_GAP
        # Unless the user gives a gap, go on for the sake of the prices.
        is_content = self._options.gap is not None or self._gap >= ROUGH_GAP
        request = Request(
            gap,
            self._options.solver_options,
            attempt.careful,
            presolve=not attempt.as_stated,
            gap_to_offer=max(self._gap, SMALLEST_GAP) if is_content else SMALLEST_GAP,
            threads=self._options.workers or usable_cores(),
            checkpoints=self._control.checkpoints,
        )
        targets = back_end.targets(request)
        with self._control.stoppable("scaling"):
            scaling = scale(
                program,
                amounts=targets.amounts,
                prices=targets.prices * (INTEGER_PRICES if self._is_integer else 1.0),
                hint=None if self._hint is None else presolved.point_of(self._hint),
                drop_limits=attempt.simplify and self._drop_limits,
                lower_prices=attempt.simplify,
            )
        self._was_simplified = scaling.is_simplified

        def mapped_back(scaled: Proposal) -> Proposal:
            proposal = presolved.postsolve(scaling.unscale(scaled))
            return attrs.evolve(proposal, as_stated=attempt.as_stated)

        def offer(scaled: Proposal) -> bool:
            with phase("judging"):
                proposals = [*self.proposals, mapped_back(scaled)]
                verdict = judge(self._program, proposals, self._gap)
            if verdict.is_final:
                self.proposals, self.verdict = proposals, verdict
            return verdict.is_final

        request = attrs.evolve(request, offer=offer)
        return mapped_back(back_end.solve(scaling.program, request, self._control))

    def _announce(self, program: Program, back_end: BackEnd) -> None:
        rows, columns = program.matrix.shape
        if self._tries:
            self._control.note(f"Trying again with {back_end.name}: {self.verdict.message}.")
        else:
            self._control.note(
                f"Solving {rows:,} rows and {columns:,} columns with {back_end.name}."
            )

    def _priced(self, proposal: Proposal, x: Floats) -> Proposal:
        """The best plan with these integer decisions, and its dual values."""
        plan = priced(self._program, x, self._options, self._control)
        if plan.status == "infeasible":
            return attrs.evolve(proposal, x=None, message="its whole decisions admit no plan")
        if self._control.should_stop and not plan.is_final:
            self._control.note("There was no time left to work out the prices.")
            return proposal
        if plan.x is None:
            return proposal
        return attrs.evolve(proposal, x=plan.x, duals=plan.duals, minorant=plan.minorant)

    def _solve_the_relaxation(self) -> None:
        """Branch and bound gives no certificates, and its bound is only as good as its scaling.

        The linear relaxation has certificates that hold for it, and shows what is large and dear.
        """
        relaxation = Attempts(self._program.relaxed(), self._options, ROUGH_GAP, self._control)
        verdict = relaxation.run()
        self._hint = self.relaxed_point = verdict.x
        self._submit(*(attrs.evolve(proposal, x=None) for proposal in relaxation.proposals))
        if verdict.status == "unbounded":
            self._look_for_any_plan()

    def _solve_linear_stand_ins(self, convex: ConvexTerms) -> None:
        """Simplex gives clean dual values and rays, where a conic solver's were too noisy."""
        linear = attrs.evolve(self._program, convex=None)
        minorants = [p.minorant for p in self.proposals if p.minorant and p.duals is not None]
        for minorant in minorants[:2]:
            if self.verdict.x is not None and not self.verdict.is_final:
                tangent = attrs.evolve(linear, cost=linear.cost + minorant.slope)
                found = Attempts(tangent, Options(), _PRICING_GAP, self._control).run()
                self._submit(attrs.evolve(found.as_proposal(), x=None, minorant=minorant))
        if may_descend(self._program):
            self._look_for_any_plan()
        if self.verdict.x is not None and self.verdict.bound is None:
            curved = np.isin(np.arange(len(linear.cost)), convex.columns)
            # The rest may be unbounded with the curved columns held still.
            rest = Attempts(
                linear.with_fixed(curved, self.verdict.x), Options(), ROUGH_GAP, self._control
            )
            if rest.run().status == "unbounded":
                self._submit(*(p for p in rest.proposals if p.ray is not None))

    def _look_for_any_plan(self) -> None:
        """A cost without a floor means nothing unless there is a plan."""
        if self.verdict.is_final or self.verdict.x is not None:
            return
        search = Attempts(self._program.without_costs(), self._options, self._gap, self._control)
        search.run()
        self._submit(*(attrs.evolve(p, duals=None, bound=None) for p in search.proposals))

    def _ask_a_second_solver(self, name: str, *, for_duals: bool) -> None:
        """What a named solver claims without dual values or a certificate, our own must confirm."""
        if self.verdict.is_final or self._has_second_opinion:
            return
        self._has_second_opinion = True
        second = Attempts(self._program, Options(), self._gap, self._control)
        solver = second.run().solver
        if for_duals:
            self._control.note(f"{name} gives no dual values here, so they are {solver}'s.")
            self._submit(*(attrs.evolve(proposal, x=None) for proposal in second.proposals))
        else:
            self._control.note(
                f"{name} found no optimum and proved nothing, so {solver} was asked."
            )
            self._submit(*second.proposals)


def priced(program: Program, x: Floats, options: Options, control: Control) -> Verdict:
    """The verdict on the continuous program that is left with the integer decisions of `x`."""
    fixed = program.with_fixed(program.integer, program.within_bounds(x))
    gap = _LARGE_PRICING_GAP if fixed.matrix.nnz > _LARGE else _PRICING_GAP
    with phase("pricing"):
        return Attempts(fixed, options, gap, Overtime(control)).run()


def _named_back_end(program: Program, options: Options) -> BackEnd | None:
    if options.solver is None:
        if options.solver_options:
            raise InputError("solver_options need a solver to be named.")
        return None
    back_end = back_end_named(options.solver)
    if program.integer.any() and not back_end.takes_integers:
        raise InputError(
            f'the solver "{back_end.name}" cannot take integer decisions; "highs" can.'
        )
    return back_end


def _without_a_solver(program: Program) -> Proposal | None:
    """The answer, if a row without entries is broken or presolve has left nothing to decide."""
    is_empty = np.diff(program.matrix.indptr) == 0
    broken = is_empty * np.sign(np.clip(0.0, program.row_lower, program.row_upper))
    x = None if len(program.cost) else np.zeros(0)
    if broken.any():
        return Proposal("infeasible", "none", x, farkas=broken)
    if x is None or program.convex:
        return None
    return Proposal("solved", "none", x, np.zeros(len(broken)), bound=program.offset)
