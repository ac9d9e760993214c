"""A network that gathers what explains a failed test: captures, logs, alerts and its scenario."""

from __future__ import annotations

import contextlib
import os
import shutil
from pathlib import Path
from typing import Any

from ._errors import Error
from ._link import Link
from ._network import Network
from ._scenario import Source
from ._streams import Recording

# A whole frame at the usual MTU. With the count, this bounds a capture at about 80 MB.
_SNAPLEN = 1600
_MOST_FRAMES = 50_000
# Each capture takes a thread here and one in the daemon.
_MOST_LINKS = 64
# The requests after which there may be links that are not being captured.
_MAKE_LINKS = {("POST", "/start"), ("POST", "/restart"), ("POST", "/links"), ("PUT", "/scenario")}


class WatchedNetwork(Network):
    """A network that writes its evidence to `folder`. `notes` says what else a reader needs."""

    def __init__(
        self, scenario: Source | None, folder: Path, capture: bool, **options: Any
    ) -> None:
        self.folder = folder
        self.notes: list[str] = []
        self._wants_captures = capture
        self._captures: dict[Link, Recording] = {}
        self._is_running = False
        folder.mkdir()
        super().__init__(scenario, **options)
        self._events = self.events()

    def request(self, method: str, path: str, body: object = None, **query: object) -> Any:
        if (method, path) in {("POST", "/stop"), ("DELETE", "")}:
            # The session's folder goes with the stop.
            self._copy_logs()
            self._end_captures()
            self._is_running = False
        reply = super().request(method, path, body, **query)
        self._is_running |= (method, path) == ("POST", "/start")
        if self._wants_captures and self._is_running and (method, path) in _MAKE_LINKS:
            self._capture_links(reply if path == "/restart" else {})
        return reply

    def gather(self) -> None:
        """Completes the evidence as it is now. Nothing is added to the captures afterwards."""
        self._wants_captures = False
        for recording in self._captures.values():
            with contextlib.suppress(Error, OSError):
                # Once one has waited for its last frames, the others have had as long.
                recording.close()
                break
        self._end_captures()
        self._copy_logs()
        self._events.close()
        with contextlib.suppress(Error):
            for event in self._events:
                if event["type"] == "alert":
                    self.notes.append(f"alert: {event['message']}")
        self.notes += [f"warning: {warning['message']}" for warning in self.warnings]

    def close(self, *, force: bool = False) -> None:
        try:
            super().close(force=force)
        finally:
            self._events.close()

    def _capture_links(self, restarted: dict[str, Any]) -> None:
        links = self.links
        # A link that has been made again has new devices, which the old capture does not see.
        nodes = set(restarted.get("nodes", ()))
        for link in list(self._captures):
            if link not in links or restarted.get("fabric") or nodes.intersection(link.ends):
                self._captures.pop(link)._end()
        for link in links[:_MOST_LINKS]:
            if link not in self._captures:
                try:
                    file = self._new_capture_file(link)
                    self._captures[link] = link.capture(file, count=_MOST_FRAMES, snaplen=_SNAPLEN)
                except Error as error:
                    self._note(f"link {link.id} is not captured: {error}")
        if len(links) > _MOST_LINKS:
            self._note(f"only the first {_MOST_LINKS} links are captured")

    def _new_capture_file(self, link: Link) -> Path:
        name = f"link{link.id}-{link.ends[0]}-{link.ends[1]}"
        file, part = self.folder / f"{name}.pcapng", 1
        while file.exists():
            part += 1
            file = self.folder / f"{name}.{part}.pcapng"
        return file

    def _end_captures(self) -> None:
        while self._captures:
            self._captures.popitem()[1]._end()

    def _copy_logs(self) -> None:
        if self._is_closed:
            return
        with contextlib.suppress(Error):
            (self.folder / "scenario.yaml").write_text(self.export(), encoding="utf-8")
        if self.daemon._is_tcp:
            self._note("the logs are on the daemon's machine")
            return
        for folder, folders, files in os.walk(self.dir):
            inner = Path(folder).relative_to(self.dir)
            is_all_logs = inner.parts[1:2] == ("var.log",)
            if not is_all_logs:
                # The rest of a node's folder may be a database, or an image's whole file system.
                wanted = "var.log" if inner.parts else ".conf"
                folders[:] = [name for name in folders if name.endswith(wanted)]
            for name in files:
                if is_all_logs or name.endswith(".log"):
                    self._copy(Path(folder, name), inner / name)

    def _copy(self, source: Path, inner: Path) -> None:
        node, *rest = inner.parts
        target = self.folder.joinpath(node.removesuffix(".conf"), *rest)
        try:
            if not source.is_symlink() and source.is_file() and source.stat().st_size:
                target.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(source, target)
        except OSError as error:
            self._note(f"{inner} is not kept: {error.strerror}")

    def _note(self, note: str) -> None:
        if note not in self.notes:
            self.notes.append(note)
