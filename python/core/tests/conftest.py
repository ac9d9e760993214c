"""Run these inside tests/sandbox, with `corectl python -m pytest`."""

import pytest

from core.emulator.coreemu import CoreEmu
from core.emulator.enumerations import EventTypes
from core.services.coreservices import ServiceManager


@pytest.fixture
def emulator(monkeypatch):
    monkeypatch.setattr(ServiceManager, "_own", {})
    emulator = CoreEmu()
    yield emulator
    emulator.shutdown()


@pytest.fixture
def session(emulator):
    session = emulator.create_session()
    session.set_state(EventTypes.CONFIGURATION_STATE)
    return session
