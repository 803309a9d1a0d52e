"""Packs a run for another process, with plugins from a script, a notebook or a lone file."""

import importlib.util
import inspect
import io
import pickle
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from types import ModuleType
from typing import Any

import attrs
import cloudpickle

from horae.common.errors import InputError
from horae.components.case import Case
from horae.components.system import History
from horae.plugins.hooks import Plugin


@attrs.frozen(eq=False)
class Task:
    """One call of `solve`."""

    case: Case
    plugins: tuple[Plugin, ...]
    options: Mapping[str, Any]


@attrs.frozen
class _Source:
    """A plugin's module, for a process that may be unable to import it."""

    name: str
    file: str
    code: bytes

    def load(self) -> None:
        if self.name in sys.modules or importlib.util.find_spec(self.name):
            return
        spec = importlib.util.spec_from_file_location(self.name, self.file)
        assert spec is not None
        module = sys.modules[self.name] = importlib.util.module_from_spec(spec)
        try:
            exec(compile(self.code, self.file, "exec"), vars(module))
        except BaseException:
            del sys.modules[self.name]
            raise


@attrs.frozen(eq=False)
class _Hooks:
    """Is pickled as a module with only the hooks of a script, which must not run again."""

    module: ModuleType

    def __reduce__(self) -> tuple[object, ...]:
        hooks = {
            name: value
            for name, value in vars(self.module).items()
            if inspect.isfunction(value)
            and (name.startswith("horae_") or hasattr(value, "horae_impl"))
        }
        return ModuleType, (self.module.__name__,), hooks


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def reducer_override(self, item: object) -> object:
        """A worker changes nothing, so it needs none of the files that a case was read from."""
        if isinstance(item, History):
            return History, (item.time, item.left_out, None, item.changes)
        return super().reducer_override(item)


class Packer:
    """Packs the runs of one sweep. The plugins' files are read once, at its start."""

    def __init__(self, plugins: Iterable[Plugin]) -> None:
        plugins = tuple(plugins)
        # Each is a plugin again once it is unpickled.
        self._plugins: tuple[Any, ...] = tuple(map(_picklable, plugins))
        self._sources = list(dict.fromkeys(filter(None, map(_source_of, plugins))))

    def packed(self, case: Case, options: Mapping[str, object]) -> bytes:
        """The task, after what must be loaded before it can be unpickled."""
        task = io.BytesIO()
        try:
            _Pickler(task).dump(Task(case, self._plugins, options))
        except (TypeError, ValueError, RecursionError, pickle.PicklingError) as error:
            raise InputError(
                f"a sweep sends the case, the options and the plugins to other processes, but one "
                f"of them holds something that cannot be pickled: {error}."
            ) from None
        return pickle.dumps((self._sources, task.getvalue()))

    def code_in_no_file(self) -> bytes:
        """Plugins as they are pickled, which for those of a notebook includes their code."""
        pickled: bytes = cloudpickle.dumps(self._plugins)
        return pickled


def unpacked(data: bytes) -> Task:
    """Undoes `Packer.packed`."""
    sources, packed = pickle.loads(data)
    for source in sources:
        source.load()
    task: Task = pickle.loads(packed)
    return task


def _picklable(plugin: Plugin) -> Plugin | _Hooks:
    is_script = _source_of(plugin) is None
    return _Hooks(plugin) if isinstance(plugin, ModuleType) and is_script else plugin


def _source_of(plugin: Plugin) -> _Source | None:
    module = inspect.getmodule(getattr(plugin, "emit", plugin))
    name = module.__name__.partition(".")[0] if module else "__main__"
    file = getattr(sys.modules.get(name), "__file__", None)
    if name == "__main__" or not file or not file.endswith(".py") or not Path(file).is_file():
        return None
    return _Source(name, file, Path(file).read_bytes())
