"""One of the soak's clients: it makes random calls, and remembers what has been acknowledged."""

import random
import time
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field

import soak_calls as tlv
from soak_calls import DisconnectedError, RefusedError, grpc_call, rest, tlv_call

CLIENTS = 8
# A call that takes longer than this must say why.
SLOW = 10


def ring(name: str) -> dict[str, object]:
    """A scenario with a link for each client: from its node's eth1 to the next node's eth0."""
    names = [f"n{index + 1}" for index in range(CLIENTS)]
    ends = zip(names, names[1:] + names[:1], strict=True)
    links = [
        {"ends": [{"node": a, "interface": "eth1"}, {"node": b, "interface": "eth0"}]}
        for a, b in ends
    ]
    return {
        "version": 1,
        "name": name,
        "nodes": {name: {"type": "router"} for name in names},
        "links": [{**link, "delay": "1ms"} for link in links],
    }


@dataclass
class Expected:
    """What a client's part of one session may be. A call that fails adds to that, since it may
    have been carried out all the same, and one that is acknowledged settles it."""

    delays: set[int] = field(default_factory=lambda: {1})
    has_extra_node: set[bool] = field(default_factory=lambda: {False})


class Client:
    """It is the only one to change its link and its extra node, in each session."""

    def __init__(self, index: int, seed: int, sessions: list[int]) -> None:
        """`index` counts from 0."""
        self.index = index
        self.random = random.Random(f"{seed} {index}")
        self.expected = {session: Expected() for session in sessions}
        self.outcomes: Counter[tuple[str, str]] = Counter()
        self.times: dict[str, list[float]] = {"REST": [], "gRPC": [], "TLV": []}
        self.slow: list[str] = []
        self.violations: list[str] = []
        self.edits = 0

    def run_until(self, deadline: float) -> None:
        """Make random calls, with a short pause after each."""
        actions: list[Callable[[int, str], None]] = [self.edit_link] * 8
        actions += [self.look, self.command, self.move, self.verify] * 3
        actions += [self.toggle_node] * 2 + [self.start_and_stop]
        while time.monotonic() < deadline:
            session = self.random.choice(list(self.expected))
            api = self.random.choice(list(self.times))
            self.random.choice(actions)(session, api)
            time.sleep(self.random.uniform(0, 0.1))

    def call(self, api: str, what: str, make: Callable[[], object]) -> bool:
        """Time a call, and say whether it was acknowledged."""
        began = time.monotonic()
        cause = ""
        try:
            make()
            outcome = "done"
        except RefusedError as error:
            outcome, cause = "refused", str(error)
        except DisconnectedError:
            outcome = "cut short"
        except TimeoutError:
            outcome = "hung"
        took = time.monotonic() - began
        self.outcomes[api, outcome] += 1
        self.times[api].append(took)
        if took > SLOW:
            report = f"{what} over {api} took {took:.1f} s: {cause or outcome}"
            (self.slow if cause else self.violations).append(report)
        return outcome == "done"

    def edit_link(self, session: int, api: str) -> None:
        """Give its link a new delay."""
        delay = self.random.randint(1, 20)
        near, far = self.index + 1, (self.index + 1) % CLIENTS + 1
        ends = {"node1_id": near, "node2_id": far, "iface1_id": 1, "iface2_id": 0}
        options = {"delay": delay * 1000}
        fields = [tlv.number(1, near), tlv.number(2, far), tlv.number(3, delay * 1000, 8)]
        fields += [tlv.number(0x30, 1, 2), tlv.number(0x36, 0, 2)]
        route = f"sessions/{session}/links/{near}"
        ways: dict[str, Callable[[], object]] = {
            "REST": lambda: rest("PATCH", route, {"set": {"delay": f"{delay}ms"}}),
            "gRPC": lambda: grpc_call("EditLink", session_id=session, options=options, **ends),
            "TLV": lambda: tlv_call(session, tlv.message(tlv.LINK, 0, *fields)),
        }
        self.expected[session].delays.add(delay)
        if self.call(api, "a link edit", ways[api]):
            self.expected[session].delays = {delay}
            self.edits += 1

    def toggle_node(self, session: int, _: str) -> None:
        """Add its extra node, or delete it."""
        name, nodes = f"extra{self.index}", f"sessions/{session}/nodes"
        possible = self.expected[session].has_extra_node
        adds = self.random.choice(sorted(possible)) is False
        possible.add(adds)
        request = ("POST", nodes, {"name": name}) if adds else ("DELETE", f"{nodes}/{name}", None)
        if self.call("REST", "a node edit", lambda: rest(*request)):
            self.expected[session].has_extra_node = {adds}
            self.edits += 1

    def look(self, session: int, api: str) -> None:
        """Read something."""
        route = self.random.choice(["", "/counters", "/links", "/nodes/n1", "/scenario"])
        ways: dict[str, Callable[[], object]] = {
            "REST": lambda: rest("GET", f"sessions/{session}{route}"),
            "gRPC": lambda: grpc_call("GetSession", session_id=session),
            "TLV": lambda: tlv_call(session, b""),
        }
        self.call(api, "a question", ways[api])

    def command(self, session: int, api: str) -> None:
        """Run a command in a node, or ping from it."""
        node = self.random.randint(1, CLIENTS)
        execute = {"command": ["true"]}
        ping = {"from": f"n{node}", "to": f"n{node % CLIENTS + 1}", "timeout": "500ms"}
        route, body = self.random.choice([(f"nodes/n{node}/exec", execute), ("ping", ping)])
        fields = [tlv.number(1, node), tlv.number(2, 1), tlv.text(4, "true")]
        ways: dict[str, Callable[[], object]] = {
            "REST": lambda: rest("POST", f"sessions/{session}/{route}", body),
            "gRPC": lambda: grpc_call(
                "NodeCommand", session_id=session, node_id=node, command="true", wait=True
            ),
            "TLV": lambda: tlv_call(session, tlv.message(tlv.EXECUTE, tlv.STATUS, *fields)),
        }
        self.call(api, "a command", ways[api])

    def move(self, session: int, api: str) -> None:
        """Move its node."""
        node, x = self.index + 1, self.random.randint(0, 1000)
        fields = [tlv.number(1, node), tlv.number(0x20, x, 2), tlv.number(0x21, 0, 2)]
        if api == "TLV":
            self.call(api, "a move", lambda: tlv_call(session, tlv.message(tlv.NODE, 0, *fields)))
        else:
            where = {"session_id": session, "node_id": node, "position": {"x": x}}
            self.call("gRPC", "a move", lambda: grpc_call("MoveNode", **where))

    def start_and_stop(self, *_: object) -> None:
        """Run a session of its own for a moment."""

        def start() -> None:
            made = rest("POST", "sessions", {"scenario": ring(f"scratch{self.index}")})
            rest("POST", f"sessions/{made['id']}/start")

        self.call("REST", "a start", start)
        self.call("REST", "a stop", self.stop_own_sessions)

    def stop_own_sessions(self) -> None:
        """That includes any which a killed daemon has left."""
        force = self.random.choice(["true", "false"])
        for session in rest("GET", "sessions"):
            if session["name"] == f"scratch{self.index}":
                rest("DELETE", f"sessions/{session['id']}?force={force}")

    def verify(self, session: int, _: str = "") -> None:
        """Check that the session has what was acknowledged."""
        with suppress(DisconnectedError):
            view = rest("GET", f"sessions/{session}")
            expected = self.expected[session]
            delay = view["links"][self.index]["ends"][0]["sends"]["delay"]
            has_node = any(node["name"] == f"extra{self.index}" for node in view["nodes"])
            if delay not in {f"{own}ms" for own in expected.delays}:
                self.violations.append(f"session {session} has {delay} in place of {expected}")
            if has_node not in expected.has_extra_node:
                self.violations.append(f"session {session} has lost a node edit: {expected}")

    def verify_packets(self, session: int) -> None:
        """Check that its link carries packets, no faster than it should."""
        near, far = f"n{self.index + 1}", (self.index + 1) % CLIENTS + 1
        interfaces = rest("GET", f"sessions/{session}/nodes/n{far}")["interfaces"]
        address = next(own for own in interfaces if own["name"] == "eth0")["addresses"][0]
        request = {"from": near, "to": address.split("/")[0], "count": 2, "timeout": "5s"}
        result = rest("POST", f"sessions/{session}/ping", request)[0]
        least = 2 * min(self.expected[session].delays)
        if not result.get("rtt_ms") or result["rtt_ms"]["min"] < least:
            self.violations.append(f"in session {session}, {result} should take {least} ms")
