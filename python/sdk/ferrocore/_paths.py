"""Makes the paths in a scenario absolute, because the daemon has another working folder.

This does what formats/src/paths.rs does for corectl, and a test compares the two.
"""

from __future__ import annotations

import json
import os
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from ._http import to_json

# The keys that lead to each path. A star stands for every item of a list or a map.
_MOBILITY = [
    ["mobility", "*", key] for key in ("script", "track", "tle", "on_start", "on_pause", "on_stop")
]
_EMANE = [["emane", "*", "parts", "*", key] for key in ("pcrcurveuri", "schedule")]
_LINK = [["packet_trace"], ["reverse", "packet_trace"], ["radio", "curves"]]
_NODE = [["binds", "*", "source"], ["copy", "*", "source"], ["compose"], ["image"]]
_NODE += [["radio", "curves"], ["schedule", "file"], *_EMANE]
_SCENARIO = [
    *_MOBILITY,
    *(["links", "*", *keys] for keys in _LINK),
    ["control", "*", "script"],
    *(["nodes", "*", *keys] for keys in _NODE),
    ["service_dirs", "*"],
    ["timeline", "*", "trace"],
    ["timeline", "*", "set", "packet_trace"],
    ["timeline", "*", "radio", "curves"],
]
# An image that is a file. Any other is a name for an engine.
_IMAGE_FILE = re.compile(r"^((?:oci|oci-archive|docker-archive):)([^:]+)")
# Where CORE's GUIs keep mobility scripts.
_GUI_FOLDERS = ["~/.coregui/mobility", "~/.core/configs"]


def anchor(scenario: Mapping[str, Any], folder: str = "") -> dict[str, Any]:
    """A copy of `scenario` whose paths are taken from `folder`, by default the current one."""
    return _anchored(scenario, _SCENARIO, folder)


def anchor_link(link: Mapping[str, Any]) -> dict[str, Any]:
    """The same for one link, or for its options."""
    return _anchored(link, _LINK, "")


def anchor_node(node: Mapping[str, Any]) -> dict[str, Any]:
    """The same for one node."""
    return _anchored(node, _NODE, "")


def anchor_radio(radio: Mapping[str, Any]) -> dict[str, Any]:
    """The same for a radio's settings."""
    return _anchored(radio, [["curves"]], "")


def anchor_file(scenario: dict[str, Any], file: str, is_from_core: bool) -> dict[str, Any]:
    """The same for what was read from `file`, which also gets the services beside it."""
    folder = os.path.dirname(file)
    if is_from_core:
        for keys in [*_MOBILITY, *(["nodes", "*", *keys] for keys in _EMANE)]:
            _replace(scenario, keys, lambda path: _locate(path, folder))
    scenario = anchor(scenario, folder)
    beside = os.path.join(folder, "services")
    if os.path.isdir(beside) and beside not in scenario.setdefault("service_dirs", []):
        scenario["service_dirs"].append(beside)
    return scenario


def _anchored(value: Mapping[str, Any], places: list[list[str]], folder: str) -> dict[str, Any]:
    def absolute(path: str) -> str:
        return path if os.path.isabs(path) else os.path.join(folder or os.getcwd(), path)

    copy: dict[str, Any] = json.loads(to_json(value))
    for keys in places:
        _replace(copy, keys, absolute)
    return copy


def _replace(value: Any, keys: Sequence[str], change: Callable[[str], str]) -> None:
    """Changes the paths that `keys` lead to. What is malformed is left for the daemon to refuse."""
    if isinstance(value, dict):
        found: Sequence[Any] = [key for key in value if keys[0] in ("*", key)]
    else:
        found = range(len(value)) if isinstance(value, list) and keys[0] == "*" else []
    for key in found:
        item = value[key]
        if len(keys) > 1:
            _replace(item, keys[1:], change)
        elif isinstance(item, str) and item and (key, item) != ("packet_trace", "none"):
            if key == "image":
                value[key] = _IMAGE_FILE.sub(lambda own: own[1] + change(own[2]), item)
            elif (key, item[0]) != ("compose", "$") and not item.startswith("file://"):
                value[key] = change(item)


def _locate(path: str, folder: str) -> str:
    """CORE's files often have a path from their author's machine, with the file beside them."""
    name = os.path.basename(path)
    places = [os.path.expanduser(path), os.path.join(folder, path), os.path.join(folder, name)]
    places += [os.path.join(os.path.expanduser(gui), name) for gui in _GUI_FOLDERS]
    return next((place for place in places if os.path.isabs(place) and os.path.isfile(place)), path)
