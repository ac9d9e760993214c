"""The types of the dicts that the daemon replies with. Later releases may add keys.

/api/v1/openapi.json describes each key. A time or a rate is text with a unit, such as `20ms`.
"""

from __future__ import annotations

from typing import Any, Literal, TypedDict

Family = Literal["ipv4", "ipv6"]
NodeState = Literal["running", "paused", "killed", "ended"]


class Problem(TypedDict):
    """A finding about a scenario. `path` is a JSON Pointer into it."""

    severity: Literal["error", "warning"]
    path: str
    message: str
    hint: str


class Change(TypedDict):
    """One node, link or setting that an edit has changed."""

    change: Literal["add", "change", "remove"]
    subject: str
    keys: list[str]


class Log(TypedDict):
    """A part of a node's log. `next` is the offset of what follows."""

    text: str
    next: int


class Image(TypedDict):
    """An image that has been unpacked. `last_used` is in seconds since 1970."""

    digest: str
    name: str
    bytes: int
    last_used: int
    in_use: bool


class _Place(TypedDict):
    latitude: float
    longitude: float


class Geo(_Place, total=False):
    """A point of the Earth."""

    altitude: float


class Interface(TypedDict):
    """A node's interface. Its addresses have prefix lengths."""

    name: str
    mac: str
    addresses: list[str]
    link: int | None


class _Running(TypedDict, total=False):
    state: NodeState
    server: str


class Node(_Running):
    """A node. While it runs it has a `state`, `pid` and `channel`, and in a cluster a `server`."""

    id: int
    name: str
    type: str
    position: list[float]
    geo: Geo
    pid: int | None
    channel: str | None
    services: list[str]
    started: list[str]
    interfaces: list[Interface]


class End(TypedDict):
    """One end of a link, with the options for what it sends."""

    node: str
    interface: str | None
    sends: dict[str, Any]


class Link(TypedDict):
    """A link."""

    id: int
    ends: list[End]
    mtu: int
    down: bool
    engine: str | None


class SessionSummary(TypedDict):
    """A session in brief."""

    id: int
    name: str
    state: str
    owner: str
    dir: str
    file: str | None
    node_count: int
    link_count: int


class Session(SessionSummary):
    """A session in full."""

    fabric_pid: int | None
    nodes: list[Node]
    links: list[Link]
    warnings: list[Problem]


Partition = TypedDict("Partition", {"from": list[str], "to": list[str], "one_way": bool})

Counters = TypedDict(
    "Counters",
    {
        "link": int,
        "from": str,
        "to": str,
        "rate": str,
        "down": bool,
        "packets": int,
        "bytes": int,
        "drops": dict[str, int],
        "queued": int,
        "queued_bytes": int,
        "marked": int,
        "dequeued": int,
        "total_sojourn_ns": int,
        "worst_sojourn_ms": float,
        "late": int,
        "worst_lag_ms": float,
    },
)


class Lateness(TypedDict):
    """How late the user-space engine has delivered frames."""

    frames: int
    median_ms: float
    p99_ms: float
    worst_ms: float
    netem_links: int


class _Due(TypedDict, total=False):
    at: str


class CheckResult(_Due):
    """The outcome of a check. One from the timeline also has the time `at` which it was due."""

    name: str
    passed: bool
    detail: str
    seconds: float


class _Hinted(TypedDict, total=False):
    hint: str


class TaskResult(_Hinted):
    """How one of a lab's tasks stands. One that has not passed also has its `hint`, if any."""

    name: str
    passed: bool
    checks: list[CheckResult]


class Hop(TypedDict):
    """One hop of a path. Its values are None if it did not answer."""

    address: str | None
    node: str | None
    rtt_ms: float | None


class Trace(TypedDict):
    """The path that probes took."""

    address: str
    hops: list[Hop]
    reached: bool
    error: str | None


class Signal(TypedDict):
    """One direction between two radios that have a physical layer. Levels are in dBm and dB."""

    signal: float
    snr: float
    sinr: float | None
    rate: str | None
    sent: int
    retries: int
    failed: int


class Radio(TypedDict):
    """What a radio with a physical layer has measured."""

    network: str
    node: str
    link: int
    frequency: str
    noise: float
    channel_use: float
    sending: float
    access_point: str | None


class _WithPhysicalLayer(TypedDict, total=False):
    metres: float
    directions: list[Signal]


class Contact(_WithPhysicalLayer):
    """Two radios of one network."""

    network: str
    nodes: list[str]
    links: list[int]
    linked: bool
    distance: float
    loss: str


class Clock(TypedDict):
    """The scenario clock, and each entry of `mobility`."""

    time: str
    nanoseconds: int
    paused: bool
    left: str | None
    mobility: list[dict[str, Any]]
    timeline_lag: dict[str, float]
    mobility_lag: dict[str, float]


class Service(TypedDict):
    """One of a node's services. Each of its `files` has a `path` and a `text`."""

    name: str
    started: bool
    directories: list[str]
    files: list[dict[str, str]]
    startup: list[str]
    validate: list[str]
    shutdown: list[str]


Table = Literal["flows", "links", "nodes", "contacts", "routes", "events", "numbers"]

Flow = TypedDict(
    "Flow",
    {
        "name": str,
        "kind": Literal["tcp", "udp", "multicast", "request", "ping"],
        "from": str,
        "to": list[str],
        "state": Literal["waiting", "running", "finished", "failed"],
        "error": "str | None",
        "started": "str | None",
        "metrics": dict[str, float],
        "percentiles": list[float],
    },
)
"""A flow, with what it has measured in base units."""


class FlowSample(TypedDict):
    """What a flow has measured in the interval that ends at `time` seconds."""

    time: float
    metrics: dict[str, float]
