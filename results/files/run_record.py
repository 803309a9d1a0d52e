"""Records which run a checkpoint belongs to, and names what differs when another would go on."""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path

import attrs

from horae.common.errors import Fault, InputError, some_of
from horae.common.json_values import JsonLike
from horae.common.writing import atomic_file

RECORD = "horae-checkpoint.json"
# Options that may change between the parts of one run: they bear on the effort, not the model.
_EFFORT = (
    *("solver", "solver_options", "method", "gap", "time_limit", "max_iterations"),
    *("workers", "scheduler", "stop_after_period"),
)
_NAMED = 5


@attrs.frozen
class RunRecord:
    """What all parts of one run share.

    Attributes:
        model: The hash of the whole model, and `parts` that of each thing in it, by its name.
        plugins: The hash of the code of each plugin that was passed in.
        options: Those that shape the model.
    """

    model: str | None
    plugins: Mapping[str, str | None]
    options: Mapping[str, JsonLike]
    parts: Mapping[str, str] = attrs.field(factory=dict)

    @classmethod
    def of(
        cls, info: Mapping[str, JsonLike], parts: Mapping[str, str] | None = None
    ) -> "RunRecord":
        """From a result's `info`, or from the provenance that it will have."""
        # Through JSON, so that it compares equal to one that was stored.
        stored = json.loads(json.dumps({name: info.get(name) for name in ("plugins", "options")}))
        shaping = {k: v for k, v in (stored["options"] or {}).items() if k not in _EFFORT}
        if "capacities_hash" in info:
            shaping["capacities"] = info["capacities_hash"]
        return cls(str(info.get("model_hash")), stored["plugins"] or {}, shaping, parts or {})

    @classmethod
    def read(cls, folder: Path) -> "RunRecord | None":
        """The record in a checkpoint's folder; None if there is none."""
        try:
            return cls(**json.loads((folder / RECORD).read_bytes()))
        except (FileNotFoundError, NotADirectoryError):
            return None
        except (ValueError, TypeError):
            cause = "this record of a run is damaged. To start anew, remove the folder it is in."
            raise InputError(Fault(cause, file=str(folder / RECORD))) from None

    def write(self, folder: Path) -> None:
        """Stores it in a checkpoint's folder."""
        with atomic_file(folder / RECORD) as file:
            file.write_text(json.dumps(attrs.asdict(self)), encoding="utf-8")

    def differences(self, now: "RunRecord") -> list[str]:
        """What is no longer as it was; nothing if `now` may go on with this run."""
        found = list(self._in_the_model(now)) if self.model != now.model else []
        if set(self.plugins.values()) != set(now.plugins.values()):
            found += _changes("the code of the plugin ", self.plugins, now.plugins)
        return found + _changes("the option ", self.options, now.options)

    def refuse_other_run_in(self, folder: Path, advice: str) -> None:
        """Raises `InputError` if the checkpoint in this folder is another run's."""
        saved = RunRecord.read(folder)
        if found := saved.differences(self) if saved else []:
            cause = f"it holds an unfinished run of another model: {some_of(found, _NAMED)}."
            raise InputError(Fault(f"{cause} {advice}", file=str(folder)))

    def _in_the_model(self, now: "RunRecord") -> Iterator[str]:
        changes = _changes("", self.parts, now.parts) if self.parts and now.parts else []
        yield from changes or ["the case has changed"]


def _changes(kind: str, then: Mapping[str, object], now: Mapping[str, object]) -> list[str]:
    def what_became_of(name: str) -> str:
        return "is new" if name not in then else "is gone" if name not in now else "has changed"

    differing = (name for name in {**then, **now} if then.get(name) != now.get(name))
    return [f"{kind}{name} {what_became_of(name)}" for name in differing]
