"""Where a script begins."""

from __future__ import annotations

import logging
from typing import Any

from core._internal.unoffered import Explained
from core.emulator.session import Session
from core.services import coreservices
from core.services.manager import ServiceManager

__all__ = ["CoreEmu", "Session"]

logger = logging.getLogger(__name__)


class CoreEmu(Explained):
    """Makes sessions. `config` has the keys of core.conf, which become each session's options."""

    def __init__(self, config: dict[str, Any] | None = None) -> None:
        self.config = config or {}
        self.sessions: dict[int, Session] = {}
        self.has_emane = True
        self.service_manager = ServiceManager()
        self.service_errors: list[str] = []
        for key in ("custom_services_dir", "custom_config_services_dir"):
            for folder in filter(None, map(str.strip, str(self.config.get(key) or "").split(","))):
                self.service_errors += coreservices.ServiceManager.add_services(folder)
                self.service_errors += self.service_manager.load(folder)

    def create_session(self, _id: int | None = None, _cls: type[Session] = Session) -> Session:
        """Makes an empty session, by default with the lowest number that is free."""
        session = _cls(_id, config=self.config)
        session.service_manager = self.service_manager
        self.sessions[session.id] = session
        return session

    def delete_session(self, _id: int) -> bool:
        """Stops a session's services and shuts it down. Says whether there was such a session."""
        session = self.sessions.pop(_id, None)
        if session is None:
            logger.error("there is no session %s to delete", _id)
            return False
        try:
            session.data_collect()
        finally:
            session.shutdown()
        return True

    def shutdown(self) -> None:
        """Shuts down every session."""
        for _id in list(self.sessions):
            self.sessions.pop(_id).shutdown()
