"""Mininet's cluster edition starts nodes over SSH, outside any session."""

from .._errors import NotOffered

raise ImportError(str(NotOffered("mininet.examples.cluster", "a scenario on a Ferrocore cluster")))
