"""The scripts and functions that run when a session enters a state."""

from __future__ import annotations

import subprocess
from collections.abc import Callable
from typing import TYPE_CHECKING

from core._internal.unoffered import Explained
from core.emulator.enumerations import EventTypes
from core.errors import CoreError

if TYPE_CHECKING:
    from core.emulator.session import Session

Callback = Callable[[EventTypes], object]


class HookManager(Explained):
    """A session's hooks. They run in this process, because the script decides on the states."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self.script_hooks: dict[EventTypes, dict[str, str]] = {}
        self.callback_hooks: dict[EventTypes, list[Callback]] = {}

    def add_script_hook(self, state: EventTypes, file_name: str, data: str) -> None:
        """Adds a shell script, and runs it now if the session is in that state."""
        scripts = self.script_hooks.setdefault(state, {})
        if file_name in scripts:
            raise CoreError(f"{state.name} already has the hook {file_name}")
        scripts[file_name] = data
        if self._session.state is state:
            self._run_script(file_name, data)

    def delete_script_hook(self, state: EventTypes, file_name: str) -> None:
        """Removes a shell script."""
        if self.script_hooks.get(state, {}).pop(file_name, None) is None:
            raise CoreError(f"{state.name} has no hook {file_name}")

    def add_callback_hook(self, state: EventTypes, hook: Callback) -> None:
        """Adds a function, and calls it now if the session is in that state."""
        callbacks = self.callback_hooks.setdefault(state, [])
        if hook in callbacks:
            raise CoreError(f"{state.name} already has the hook {hook!r}")
        callbacks.append(hook)
        if self._session.state is state:
            self._call(state, hook)

    def delete_callback_hook(self, state: EventTypes, hook: Callback) -> None:
        """Removes a function."""
        if hook not in self.callback_hooks.get(state, []):
            raise CoreError(f"{state.name} has no hook {hook!r}")
        self.callback_hooks[state].remove(hook)

    def run_hooks(self, state: EventTypes) -> None:
        """Runs the scripts of a state, and then its functions."""
        for file_name, data in list(self.script_hooks.get(state, {}).items()):
            self._run_script(file_name, data)
        for hook in list(self.callback_hooks.get(state, [])):
            self._call(state, hook)

    def reset(self) -> None:
        """Removes the scripts. The functions stay."""
        self.script_hooks.clear()

    def _run_script(self, file_name: str, data: str) -> None:
        folder = self._session.directory
        log = folder / f"{file_name}.log"
        try:
            (folder / file_name).write_text(data)
            with log.open("w") as output:
                command, env = ["/bin/sh", file_name], self._session.get_environment()
                status = subprocess.call(command, stdout=output, stderr=output, cwd=folder, env=env)
        except OSError as error:
            raise CoreError(f"cannot run the hook {file_name}: {error}") from None
        if status:
            said = log.read_text(errors="replace").strip()[-2000:]
            raise CoreError(f"the hook {file_name} exited with status {status}: {said}")

    @staticmethod
    def _call(state: EventTypes, hook: Callback) -> None:
        try:
            hook(state)
        except Exception as error:
            raise CoreError(f"the hook {hook!r} of {state.name} failed: {error}") from error
