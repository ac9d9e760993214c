"""Scenario files, which the daemon reads and writes."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from core._internal import backend, loading, scenario
from core._internal.units import Keys
from core._internal.unoffered import Explained
from core.errors import CoreError, CoreXmlError
from core.utils import AnyPath

if TYPE_CHECKING:
    from core.emulator.session import Session


class CoreXmlWriter(Explained):
    """A session as CORE 9's XML."""

    def __init__(self, session: Session) -> None:
        self.session = session

    def get_data(self) -> bytes:
        """The XML."""
        with backend.core_errors(), scenario.draft(scenario.saved(self.session)) as network:
            return network.export("xml").encode()

    def write(self, path: AnyPath) -> None:
        """Writes it to a file."""
        Path(path).write_bytes(self.get_data())


class CoreXmlReader(Explained):
    """Reads the XML of any release of CORE, or any other format that Ferrocore has."""

    def __init__(self, session: Session) -> None:
        self.session = session

    def read(self, file_path: AnyPath) -> None:
        """Adds what a file has to the session."""
        self._build(self._load(Path(file_path)), Path(file_path))

    def _load(self, path: Path) -> Keys:
        """The file's scenario, with every number and name filled in."""
        try:
            imported = backend.request("POST", "/import", path.read_bytes())
            with backend.core_errors(), scenario.draft(imported["scenario"]) as network:
                keys: Keys = network.request("GET", "/scenario")
            loading.check(self.session, keys)
        except CoreError as error:
            raise CoreXmlError(f"{path}: {error}") from None
        self.session._backend.warn(imported["warnings"])
        return keys

    def _build(self, keys: Keys, path: Path) -> None:
        loading.build(self.session, keys, path.absolute().parent)
