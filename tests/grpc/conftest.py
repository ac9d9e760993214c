"""Fixtures. tests/system/grpc.rs makes the stubs and starts the daemon, in a sandbox."""

import pytest
from client import Lab, api


@pytest.fixture
def lab():
    """A new session. Every session goes when the test ends."""
    yield Lab(api.CreateSession().session.id)
    for session in api.GetSessions().sessions:
        assert api.DeleteSession(session_id=session.id).result


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: item.name == "test_every_call_has_been_made")
