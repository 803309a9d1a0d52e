"""`Sweep`: checks all variants, solves those that are not done, and compares them."""

import hashlib
import inspect
import json
import warnings
from collections.abc import Mapping, Sequence
from contextlib import closing
from functools import reduce
from pathlib import Path
from typing import Any

import attrs

from horae.aggregation.rebuilding import warned_already
from horae.aggregation.settings import Resolution
from horae.common.errors import Fault, HoraeWarning, InputError, ShortenedWarning, did_you_mean
from horae.common.monitor import Monitor
from horae.common.signals import catching_signals
from horae.components.case import Case
from horae.components.changes import warning_lines
from horae.components.futures import with_scenarios, worked_out
from horae.plugins.hooks import Plugin
from horae.plugins.registry import Registry, source_hashes
from horae.results.comparison import Comparison
from horae.results.files.size_tables import read_plan
from horae.results.result import Result
from horae.results.stored_runs import Listed, StoredRuns, runs_of_sweep, write_listing
from horae.solvers.api import origin_of, solve
from horae.solvers.options import Options
from horae.solvers.sweeps.dispatch import dispatched
from horae.solvers.sweeps.folder import LIMITS, SweepFolder, folder_name
from horae.solvers.sweeps.packing import Packer
from horae.solvers.sweeps.processes import Answer, Crew, LocalCrew
from horae.solvers.sweeps.variants import Variant

_OF_ONE_RUN = ("resume", "on_period", "checkpoint", "write_problem")
_SHOWN = 10
_QUIET_SECONDS = 10


class Sweep:
    """Making one checks everything, so that a slip in the last variant costs no solve."""

    def __init__(
        self,
        case: Case,
        variants: Sequence[Variant],
        plugins: tuple[Plugin, ...],
        options: Mapping[str, Any],
        monitor: Monitor,
    ) -> None:
        _check_options(case, options)
        Registry(plugins)
        options = dict(options)
        if "scenarios" in options:
            case = with_scenarios(case, options.pop("scenarios"))
        self._case, self._variants, self._plugins = case, variants, plugins
        self._options, self._monitor = options, monitor
        self._plan = read_plan(options["capacities"]) if "capacities" in options else None
        self._packer, self._plugin_hashes = Packer(plugins), source_hashes(plugins)
        self._packer.packed(case, options)
        self._doubts: list[str] = []
        self._results: dict[str, Result | Path] = {}
        self._listed: dict[Variant, Listed] = {}
        self._list_variants()

    def unfinished(self, folder: SweepFolder | None) -> list[Variant]:
        """Opens the folder, and returns the variants that are still to be solved."""
        if folder is None:
            return list(self._variants)
        folder.open(list(self._listed.values()))
        options = {**self._case.options, **self._options}
        left = [
            one for one in self._variants if not folder.has_finished(self._listed[one], options)
        ]
        if done := len(self._variants) - len(left):
            self._monitor.say(f"{done} of {len(self._variants)} runs are done, in {folder.root}.")
        return left

    def solve(
        self, variants: Sequence[Variant], crew: Crew, cores: int, folder: SweepFolder | None
    ) -> None:
        """Solves these variants, each on so many cores, until they are done or a signal comes."""
        options = {**self._options, "workers": cores}
        if self._plan and self._plan.result and not isinstance(crew, LocalCrew):
            # Another machine may lack its folder.
            options["capacities"] = self._plan.result

        def task_of(variant: Variant) -> bytes:
            # Made anew, since a thousand changed cases may not fit in memory.
            with warned_already():
                return self._packer.packed(self._changed(variant), options)

        def name_those_under_way(running: list[Variant]) -> None:
            names = "; ".join(variant.name for variant in running)
            self._say(f"Solving {names}" if names else "Waiting for a Dask worker")

        in_turn, total = sorted(variants, key=lambda one: one.turn), len(self._variants)
        count = total - len(variants)
        with catching_signals() as interruption, closing(crew):
            for variant, answer in dispatched(
                in_turn, task_of, crew, interruption, name_those_under_way
            ):
                self._keep(variant, answer, folder)
                count += 1
                self._say(f"{count} of {total}, {variant.name}: {_outcome(answer)}")
        if count < total:
            again = "the same sweep goes on" if folder else "a sweep with `out` could go on"
            stop = f"Stopped on {interruption.name} after {count} of {total} runs; {again}."
            self._doubts.insert(0, stop)

    def compared(self, folder: SweepFolder | None) -> Comparison:
        """The comparison, which is written if there is a folder. Warns of what has failed."""
        runs = self._listed.values()
        results = {run.name: self._results.get(run.name) or run.without_result() for run in runs}
        comparison = Comparison(StoredRuns(runs_of_sweep(folder.root) if folder else results))
        if folder:
            folder.close(comparison)
        if len(self._doubts) > _SHOWN:
            warnings.warn(ShortenedWarning(self._doubts, _SHOWN), stacklevel=4)
        elif self._doubts:
            warnings.warn("\n".join(self._doubts), HoraeWarning, stacklevel=4)
        return comparison

    def _changed(self, variant: Variant) -> Case:
        return worked_out(reduce(Case.updated, variant.steps, self._case))

    def _list_variants(self) -> None:
        names_with: dict[Fault, list[str]] = {}
        said: dict[str, list[str]] = {}
        said_at = self._monitor.elapsed
        for number, variant in enumerate(self._variants, start=1):
            if self._monitor.elapsed - said_at > _QUIET_SECONDS:
                said_at = self._monitor.elapsed
                self._say(f"Checking variant {number} of {len(self._variants)}")
            try:
                with warning_lines() as lines:
                    case = self._changed(variant)
            except InputError as error:
                for fault in error.faults:
                    names_with.setdefault(fault, []).append(variant.name)
                continue
            for line in dict.fromkeys(lines):
                said.setdefault(line, []).append(variant.name)
            name = folder_name(variant.name, self._identity(variant, case))
            self._listed[variant] = Listed(variant.name, name, case.changes)
        if names_with:
            raise InputError(_in_variants(fault, names) for fault, names in names_with.items())
        if said:
            lines = [f"In {_named(names)}: {line}" for line, names in said.items()]
            warnings.warn("\n".join(lines), HoraeWarning, stacklevel=5)

    def _identity(self, variant: Variant, case: Case) -> str:
        """A digest of all that the run's result depends on."""
        origin = origin_of(case, self._options, self._plugins, self._plan)
        options = origin["options"]
        assert isinstance(options, Mapping)
        parts = [
            variant.name,
            *(origin.get(key) for key in ("model_hash", "capacities_hash")),
            sorted(map(str, self._plugin_hashes.values())),
            {name: value for name, value in options.items() if name not in (*LIMITS, "workers")},
        ]
        digest = hashlib.sha256(json.dumps(parts, sort_keys=True).encode())
        if None in self._plugin_hashes.values():
            digest.update(self._packer.code_in_no_file())
        return digest.hexdigest()

    def _keep(self, variant: Variant, answer: Answer, folder: SweepFolder | None) -> None:
        self._doubts += [f"{variant.name}: {doubt}" for doubt in answer.warnings]
        if answer.result is None:
            self._doubts.append(f"{variant.name} failed: {answer.failure}")
            self._listed[variant] = attrs.evolve(self._listed[variant], failure=answer.failure)
            if folder:
                write_listing(folder.root, list(self._listed.values()))
            return
        # The worker cannot see the file of a script's plugin.
        info = {**answer.result.info, "plugins": self._plugin_hashes}
        result = attrs.evolve(answer.result, info=info)
        if folder:
            folder.keep(self._listed[variant], result)
        else:
            self._results[variant.name] = result

    def _say(self, line: str) -> None:
        self._monitor.say(f"{self._monitor.elapsed:6.0f} s  {line}")


def _check_options(case: Case, options: Mapping[str, object]) -> None:
    known = inspect.signature(solve).parameters.keys() - {"case", *_OF_ONE_RUN}
    for name in sorted(options.keys() - known):
        hint = " It is for a single solve." if name in _OF_ONE_RUN else did_you_mean(name, known)
        raise InputError(f'"{name}" is no option of a sweep.{hint}')
    checked = attrs.fields_dict(Options).keys() | attrs.fields_dict(Resolution).keys()
    Options.merged(case.options, {name: options[name] for name in options.keys() & checked})


def _in_variants(fault: Fault, names: list[str]) -> Fault:
    return attrs.evolve(fault, place=f"{_named(names)}, {fault.place}".rstrip(", "))


def _named(variants: list[str]) -> str:
    return f'variant "{variants[0]}"' + f" and {len(variants) - 1} more" * (len(variants) > 1)


def _outcome(answer: Answer) -> str:
    result = answer.result
    if result is None:
        return "failed"
    if result.objective is None:
        return result.status
    estimate = " (an estimate)" * bool(result.info.get("aggregation"))
    return f"{result.status}, {result.objective:,.2f}{estimate}"
