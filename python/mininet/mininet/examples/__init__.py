"""Mininet's examples, which some scripts import from. They come from the user's own copy."""

from __future__ import annotations

import os
import sys


def _folders() -> list[str]:
    """The examples of each Mininet on the import path, or the script's folder if it is those."""
    places = [os.path.abspath(place) for place in sys.path]
    places += [os.path.join(place, "mininet", "examples") for place in places]
    return [own for own in places if os.path.isfile(os.path.join(own, "linuxrouter.py"))]


if not _folders():
    raise ImportError(
        "Ferrocore does not include mininet.examples; put the examples folder of a copy of "
        "Mininet on PYTHONPATH, or install Mininet beside it"
    )
__path__.extend(_folders())
