"""A loaded case keeps what its files state, so that a change can be read as an edit of them."""

import threading
import warnings
from collections.abc import Iterator
from pathlib import Path

import attrs

from horae.cases.parsing import notes
from horae.cases.parsing.blocks import Instance
from horae.cases.parsing.context import Context, Where
from horae.cases.parsing.folder import Folder
from horae.cases.reading.constraints import SWITCHES
from horae.cases.reading.dialect import Dialect
from horae.cases.reading.draft_edits import SWITCH, DraftEdits
from horae.cases.reading.retrofits import OPTIONS
from horae.cases.reading.series import as_resolution
from horae.cases.reading.stated import StatedSystem
from horae.cases.reading.system import build_system
from horae.common.errors import HoraeWarning, InputError, did_you_mean
from horae.common.json_values import Json, JsonObject
from horae.components.edits import Addition, Edit, Edits, Owner, Setting
from horae.components.origins import TIMESERIES, named_constraint
from horae.components.parameters import Deferred
from horae.components.slots import FileKeys
from horae.components.system import System, history_of, remember
from horae.timedata.grid import TimeData

_SWITCHES = tuple(
    (word, tuple(sorted(name + SWITCH for name in names))) for word, names in SWITCHES.items()
)
# The readers of a case keep their place, and all changed copies of that case share them.
_READING = threading.RLock()


def remember_files(
    systems: tuple[System, ...], stated: list[StatedSystem], dialect: Dialect
) -> None:
    """Makes the files the origin of the systems that were just read from them."""
    context = stated[0].where.context
    context.folder.forget_parsed()
    priced, noted = frozenset(dialect.scope.edits.priced), frozenset(context.notes.each())
    for period, (system, one) in enumerate(zip(systems, stated, strict=True)):
        files = Files(one, dialect, period, FileKeys(_SWITCHES, priced), noted)
        remember(system, attrs.evolve(history_of(system), files=files))


@attrs.frozen(eq=False)
class Files:
    """The origin of one period's system: its files as they were on loading, and edits since.

    Attributes:
        noted: What has been warned of already.
    """

    stated: StatedSystem
    dialect: Dialect
    period: int
    file_keys: FileKeys
    noted: frozenset[tuple[str, str, str]]
    edits: Edits = attrs.field(factory=Edits)

    def series(self, stated: Json, time: TimeData) -> object:
        """Read by the case's rules, from the file as it is now."""
        where = self._outside()
        time_data = self.stated.time_data[0] if self.stated.time_data else None
        hours = time_data.get("SeriesHours") if isinstance(time_data, dict) else None
        with _READING:
            # The reader still has the setting of whichever period it read last.
            self.dialect.scope.series.resolution = None if hours is None else as_resolution(hours)
            series = self.dialect.scope.series.read(_found(stated, where.context.folder), where)
            values = series.on(time) if isinstance(series, Deferred) else series
        if where.context.faults:
            raise InputError(where.context.faults)
        for line in where.context.notes.whole():
            warnings.warn(line, HoraeWarning, stacklevel=2)
        return values

    def addition(self, name: str, stated: JsonObject) -> Addition:
        """From the keys of an instance, which are read by the case's rules."""
        scope, kind = self.dialect.scope, str(stated["type"])
        keys = {key: value for key, value in stated.items() if key != "type"}
        if kind in scope.asset_types or kind in self.stated.commodities:
            owner = Owner("asset" if kind in scope.asset_types else "node", name)
            found = _found(keys, self._outside().context.folder)
            assert isinstance(found, dict)
            return Addition(owner, {"type": kind, "id": name, **found})
        if kind in scope.constraint_types:
            rule = named_constraint(scope.constraint_types[kind], name, keys)
            return Addition(Owner.of(rule), rule)
        known = [*scope.asset_types, *self.stated.commodities, *scope.constraint_types]
        raise InputError(
            f'the type "{kind}" is no commodity or asset type.{did_you_mean(kind, known)}'
        )

    def rebuilt(self, edits: list[Edit]) -> System:
        """Reads the period again, with all edits so far."""
        net = self.edits.then([*edits, *self._inherited(edits)])
        context, scope = self.stated.where.context, self.dialect.scope
        stated = attrs.evolve(self.stated, instances=list(self._instances(net)))
        with _READING:
            scope.period, scope.edits = self.period, DraftEdits(net)
            context.faults, context.notes, context.unread = [], notes.Notes(), set()
            system = build_system(stated, {}, self.dialect)
            if context.faults or system is None:
                raise InputError(context.faults)
            self.dialect.review(system, context.notes)
            noted = frozenset(context.notes.each())
            file_keys = FileKeys(_SWITCHES, frozenset(scope.edits.priced))
            self._warn(context.notes, edits)
        files = attrs.evolve(self, edits=net, noted=self.noted | noted, file_keys=file_keys)
        remember(system, attrs.evolve(history_of(system), files=files))
        return system

    def _outside(self) -> Where:
        """A place for what a change states, whose files are none of the case's."""
        context = self.stated.where.context
        return Where(
            Context(Folder(context.folder.root), context.strictness, context.pick_period), ""
        )

    def _instances(self, edits: Edits) -> Iterator[Instance]:
        """Those of the files that stay, and those that are added; each in the place of its id."""
        new = {}
        for owner, keys in edits.added.items():
            if isinstance(keys, dict):
                data = {key: value for key, value in keys.items() if key != "type"}
                where = Where(self.stated.where.context, "")
                new[owner] = Instance(str(keys["type"]), data, where)
        for instance in self.stated.instances:
            is_node = instance.type in self.stated.commodities
            owner = Owner("node" if is_node else "asset", _id_of(instance))
            if owner in new:
                yield new.pop(owner)
            elif owner not in edits.removed and owner not in edits.added:
                yield instance
        yield from new.values()

    def _inherited(self, edits: list[Edit]) -> Iterator[Setting]:
        """A retrofit option follows its template, in all that it does not state itself."""
        settings = [edit for edit in edits if isinstance(edit, Setting)]
        named = {(setting.owner, setting.slot) for setting in settings}
        for instance in self.stated.instances:
            listed = instance.data.get(OPTIONS)
            for option in listed if isinstance(listed, list) else ():
                if not isinstance(option, dict):
                    continue
                owner = Owner("asset", str(option.get("id")))
                template = Owner("asset", str(option.get("template_id")))
                for setting in (one for one in settings if one.owner == template):
                    slot = setting.slot
                    spellings = {slot.field, f"{slot.part or 'transform'}_{slot.field}"}
                    if (owner, slot) not in named and not _states(option, spellings):
                        yield attrs.evolve(setting, owner=owner)

    def _warn(self, found: notes.Notes, edits: list[Edit]) -> None:
        """Warns of what is new, and again of what concerns a value that has been changed."""
        fields: dict[str, set[str]] = {}
        for edit in edits:
            if isinstance(edit, Setting):
                fields.setdefault(edit.owner.id, set()).add(f'"{edit.slot.field}"')
        fresh = notes.Notes()
        for topic, detail, owner in found.each():
            is_idle = topic in (notes.SWITCHED_OFF, notes.IGNORED, notes.QUIRK)
            concerns = is_idle and detail.startswith(tuple(fields.get(owner, ())))
            if topic != notes.COMMENTS and (concerns or (topic, detail, owner) not in self.noted):
                fresh.add(topic, detail, owner)
        for line in fresh.whole():
            warnings.warn(line, HoraeWarning, stacklevel=2)


def _id_of(instance: Instance) -> str:
    name, _ = instance.keys("component")
    return name


def _states(data: Json, spellings: set[str]) -> bool:
    if not isinstance(data, dict):
        return False
    return any(key in spellings or _states(value, spellings) for key, value in data.items())


def _found(value: Json, folder: Folder) -> Json:
    """The value with the path of each series made absolute, if only the working folder has it."""
    if isinstance(value, list):
        return [_found(item, folder) for item in value]
    if not isinstance(value, dict):
        return value
    column = value.get(TIMESERIES)
    if isinstance(column, dict) and isinstance(text := column.get("path"), str | Path):
        path = str(text)
        if not folder.find(path) and Path(path).is_file():
            path = str(Path(path).resolve())
        return {**value, TIMESERIES: {**column, "path": path}}
    return {key: _found(item, folder) for key, item in value.items()}
