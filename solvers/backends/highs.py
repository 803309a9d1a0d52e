"""HiGHS: simplex, its two interior-point methods, and branch and bound."""

from collections.abc import Mapping
from typing import Any

import highspy
import numpy as np

from horae.common.errors import InputError
from horae.solvers.control import Control
from horae.solvers.problem.program import Outcome, Program

Highs = Any
ModelStatus = highspy.HighsModelStatus
ALGORITHMS = {
    "highs": "choose",
    "highs-simplex": "simplex",
    "highs-ipx": "ipx",
    "highs-hipo": "hipo",
}
_FEASIBLE = 2


def load(program: Program, **options: Any) -> Highs:
    """A silent HiGHS instance that holds the problem."""
    highs = highspy.Highs()
    configure(highs, {"output_flag": False, **options})
    p, matrix = program, program.matrix.tocsc()
    highs.passModel(
        *(matrix.shape[1], matrix.shape[0], matrix.nnz),
        *(int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize), p.offset),
        *(p.cost, p.lower, p.upper, p.row_lower, p.row_upper),
        *(matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data),
        p.integer.astype(np.int32),
    )
    return highs


def configure(highs: Highs, options: Mapping[str, Any]) -> None:
    """Sets options, refusing those that HiGHS does not take."""
    for name, value in options.items():
        if highs.setOptionValue(name, value) == highspy.HighsStatus.kError:
            raise InputError(f"HiGHS does not take the option {name} = {value!r}.")


def solve(
    program: Program, name: str, control: Control, gap: float, options: Mapping[str, Any]
) -> Outcome:
    """Solves with the algorithm that `name` stands for. `gap` applies to integer problems."""
    integer = bool(program.integer.any())
    settings: dict[str, Any] = {
        "time_limit": control.remaining,
        "mip_rel_gap": gap,
        "mip_abs_gap": 0.0,
    }
    if not integer:
        settings["solver"] = ALGORITHMS[name]
    highs = load(program, **(settings | dict(options)))
    state = ["starting"]

    def listen(describe: Any) -> Any:
        def on_event(event: Any) -> None:
            state[0] = describe(event.data_out)
            if control.should_stop:
                event.interrupt()

        return on_event

    highs.cbIpmInterrupt += listen(
        lambda out: f"interior-point iteration {out.ipm_iteration_count}"
    )
    highs.cbMipInterrupt += listen(lambda out: f"{out.mip_node_count} nodes, gap {out.mip_gap:.2%}")
    highs.cbSimplexInterrupt += listen(
        lambda out: f"simplex iteration {out.simplex_iteration_count}"
    )
    control.wait_for(highs.run, lambda: f"HiGHS: {state[0]}")
    if highs.getModelStatus() == ModelStatus.kUnboundedOrInfeasible and program.cost.any():
        return _tell_apart(program, name, control)
    return _outcome(highs, name, integer)


def _tell_apart(program: Program, name: str, control: Control) -> Outcome:
    """Without costs nothing is unbounded, so a plan either exists or does not."""
    highs = load(program, time_limit=control.remaining)
    columns = np.arange(len(program.cost), dtype=np.int32)
    highs.changeColsCost(len(columns), columns, np.zeros(len(columns)))
    control.wait_for(highs.run, lambda: "HiGHS: looking for any feasible plan")
    status = _outcome(highs, name, False).status
    return Outcome("unbounded" if status in ("optimal", "feasible") else status, name)


def _outcome(highs: Highs, name: str, integer: bool) -> Outcome:
    status, info = highs.getModelStatus(), highs.getInfo()
    if status in (ModelStatus.kInfeasible, ModelStatus.kUnboundedOrInfeasible):
        return Outcome("infeasible", name)
    if status == ModelStatus.kUnbounded:
        return Outcome("unbounded", name)
    message = f'HiGHS ended with "{highs.modelStatusToString(status)}"'
    # Without this check a stop before any solution reads as a plan of zeros.
    if info.primal_solution_status != _FEASIBLE and status != ModelStatus.kOptimal:
        return Outcome("stopped", name, message=message)
    solution, objective = highs.getSolution(), info.objective_function_value
    x = np.array(solution.col_value)
    proved = info.mip_dual_bound if integer and np.isfinite(info.mip_dual_bound) else None
    if status != ModelStatus.kOptimal:
        return Outcome("feasible", name, x, None, objective, proved, message)
    if integer:
        return Outcome("optimal", name, x, None, objective, proved)
    return Outcome("optimal", name, x, np.array(solution.row_dual), objective, objective)
