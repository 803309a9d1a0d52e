"""system_data.json: the file at which a case begins, and the mark of our format in it."""

import os
from pathlib import Path

from horae.cases.parsing.folder import Folder
from horae.cases.parsing.values import shown
from horae.common.errors import Fault, InputError, did_you_mean
from horae.common.json_values import JsonObject

ENTRY = "system_data.json"
# A case is ours if its entry has this key. The value is the version of the format.
MARK = "horae"
FORMAT = 1
_USUAL_LAYOUT = {
    "settings": "settings/macro_settings.json",
    "commodities": "system/commodities.json",
    "locations": "system/locations.json",
    "time_data": "system/time_data.json",
    "nodes": "system/nodes.json",
    "assets": "assets",
}


def open_entry(path: Path) -> tuple[Folder, JsonObject, str]:
    """The case's folder, what its entry holds, and that file's name. `path` may name either."""
    if not os.path.exists(path):
        nearby = os.listdir(path.parent) if os.path.isdir(path.parent) else []
        raise InputError(f'there is no case at "{path}".{did_you_mean(path.name, nearby)}')
    if path.is_dir():
        folder = Folder(path)
        file = folder.find(ENTRY) or folder.find(f"{ENTRY}.gz")
    else:
        folder, file = Folder(path.parent), path.resolve()
    if file is None:
        return folder, _usual_entry(folder, path), ENTRY
    top, name = folder.json(file), folder.name(file)
    if not isinstance(top, dict):
        raise InputError(Fault(f"it holds {shown(top)}, not an object.", file=name))
    version = top.get(MARK, FORMAT)
    if version != FORMAT or version is True:
        cause = f'"{MARK}" is {shown(version)}; this version reads the format {FORMAT}.'
        raise InputError(Fault(cause, file=name))
    return folder, top, name


def _usual_entry(folder: Folder, path: Path) -> JsonObject:
    """The entry of a folder that has none, from the files that stand in their usual places."""
    top: JsonObject = {
        key: {"path": text} for key, text in _USUAL_LAYOUT.items() if folder.find(text)
    }
    if "time_data" not in top:
        raise InputError(f'"{path}" is no case: it has no {ENTRY}. `horae new` writes one.')
    return top
