"""Chooses the kind of run that decides a job's periods."""

from horae.results.result import Result
from horae.solvers.runs.aggregated import solve_reduced
from horae.solvers.runs.job import Job
from horae.solvers.runs.staged import solve_staged


def run_job(job: Job) -> Result:
    """The result for all periods, or for the next one of a myopic run."""
    if job.options.method == "staged":
        return solve_staged(job)
    if job.options.resolution.reduces:
        return solve_reduced(job)
    return job.result(job.solve(job.case))
