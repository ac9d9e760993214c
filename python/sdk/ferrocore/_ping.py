"""The outcome of a ping."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any


class Ping:
    """What came of the probes from `source` to `target`. It is true if any was answered."""

    def __init__(self, reply: Mapping[str, Any]) -> None:
        round_trips = reply.get("rtt_ms") or {}
        self.source: str = reply["from"]
        self.target: str = reply["to"]
        self.address: str | None = reply.get("address")
        self.sent: int = reply["sent"]
        self.received: int = reply["received"]
        self.duplicates: int = reply["duplicates"]
        self.min_ms: float | None = round_trips.get("min")
        self.median_ms: float | None = round_trips.get("median")
        self.max_ms: float | None = round_trips.get("max")
        self.error: str | None = reply.get("error")

    def __bool__(self) -> bool:
        return self.received > 0

    def __repr__(self) -> str:
        median = f", median {self.median_ms:.3f} ms" if self.median_ms is not None else ""
        error = f", {self.error}" if self.error else ""
        answered = f"{self.received} of {self.sent} answered"
        return f"<Ping from {self.source} to {self.target}: {answered}{median}{error}>"
