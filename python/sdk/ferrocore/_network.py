"""A session, and what is done to the whole of it."""

from __future__ import annotations

import contextlib
import os
import time
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, Union, cast

from ._daemon import Daemon
from ._errors import CheckFailed, ConnectionFailed, Error, InvalidScenario, NotFound, RequestError
from ._http import given, quote, seconds
from ._link import Link
from ._node import Node
from ._paths import anchor_link, anchor_node
from ._ping import Ping
from ._scenario import End, Scenario, Source, read
from ._streams import Events

if TYPE_CHECKING:
    from . import views

# One node or several, by name or as objects.
Group = Union[Node, str, Iterable[Union[Node, str]]]

_TIMELINE_POLL = 0.02


class Network:
    """A session of a daemon, by default of `Daemon.default()`.

    `scenario` is a `Scenario`, a dict, or the path of a file of any format. Without one, the
    network is empty. Nothing runs until `start`. A `with` block starts the network, and closes it
    at the end.

    `skip_missing` leaves out the services that cannot run here. With `draft`, a network that is
    not running may hold what this machine could not start. Both also apply to later changes.
    """

    daemon: Daemon
    id: int
    dir: str
    """The session's folder."""
    warnings: list[views.Problem]
    """What may not work as meant, in the scenario and in the changes made through this object."""
    _is_closed: bool

    def __init__(
        self,
        scenario: Source | None = None,
        *,
        daemon: Daemon | None = None,
        skip_missing: bool = False,
        draft: bool = False,
    ) -> None:
        daemon = daemon or Daemon.default()
        keys, warnings = read({} if scenario is None else scenario, daemon)
        options = given(skip_missing=skip_missing or None, draft=draft or None)
        request = {"scenario": keys, **options}
        if isinstance(scenario, (str, os.PathLike)):
            request["file"] = os.path.abspath(scenario)
        with _as_scenario():
            view = daemon.request("POST", "/sessions", request)
        self._adopt(daemon, view)
        self._edit_options = options
        self._owner = os.getpid()
        self._warn(warnings)

    @classmethod
    def attach(cls, id: int, *, daemon: Daemon | None = None) -> Network:
        """The session numbered `id`, which exists already. A `with` block does not close it."""
        daemon = daemon or Daemon.default()
        network = cls.__new__(cls)
        network._adopt(daemon, daemon.request("GET", f"/sessions/{quote(id)}"))
        return network

    # The session's life

    def start(self) -> None:
        """Starts it, and returns once it works. A start that fails is undone."""
        self.request("POST", "/start")

    def stop(self) -> None:
        """Ends its nodes and links. It can be started again."""
        self.request("POST", "/stop")

    def close(self, *, force: bool = False) -> None:
        """Stops it and deletes the session. `force` does not wait for hooks or what is stuck."""
        if not self._is_closed:
            with contextlib.suppress(NotFound):
                self.request("DELETE", "", force=force or None)
            self._is_closed = True

    def __enter__(self) -> Network:
        try:
            if self.state != "runtime":
                self.start()
        except BaseException as error:
            self.__exit__(type(error))
            raise
        return self

    def __exit__(self, kind: type[BaseException] | None, *exception: object) -> None:
        # A forked child that leaves the block must not end its parent's network.
        if os.getpid() == self._owner:
            with contextlib.suppress(ConnectionFailed) if kind else contextlib.nullcontext():
                self.close()

    # What it has

    def request(self, method: str, path: str, body: object = None, **query: object) -> Any:
        """Calls any route under /sessions/ID, as `Daemon.request` does."""
        if self._is_closed:
            # The daemon may have given its number to another session.
            raise NotFound(f"session {self.id} has been closed")
        return self.daemon.request(method, f"/sessions/{self.id}{path}", body, **query)

    def view(self) -> views.Session:
        """Its state, nodes and links, as they are now."""
        return cast("views.Session", self.request("GET", ""))

    @property
    def state(self) -> str:
        """Where it is in its life. This is `runtime` while it runs."""
        return self.view()["state"]

    def scenario(self) -> Scenario:
        """Its scenario, with every assigned number, name and address written out."""
        return Scenario(self.request("GET", "/scenario"))

    def export(self, format: Literal["yaml", "json", "xml", "dot", "svg"] = "yaml") -> str:
        """Its scenario as the text of a file."""
        return bytes(self.request("GET", "/export", format=format)).decode()

    def save(self, format: Literal["yaml", "json", "xml"] = "yaml", *, keep: bool = False) -> str:
        """Like `export`, with what has been typed into its nodes. It warns of what it leaves out.

        With `keep`, that work also becomes part of its own scenario, and so outlasts a stop.
        """
        saved = self.request("POST", "/save", {"format": format, "keep": keep})
        for warning in saved["warnings"]:
            warnings.warn(warning, stacklevel=2)
        return str(saved["text"])

    @property
    def nodes(self) -> list[Node]:
        """Its nodes, switches included."""
        return [Node(self, node["name"]) for node in self.view()["nodes"]]

    @property
    def links(self) -> list[Link]:
        """Its links."""
        return [self._link(link) for link in self.request("GET", "/links")]

    def __getitem__(self, name: str) -> Node:
        """The node with that name."""
        node = Node(self, name)
        node.view()
        return node

    def __contains__(self, node: Node | str) -> bool:
        return any(own["name"] == str(node) for own in self.view()["nodes"])

    # Without this, Python would iterate by asking for the nodes named 0, 1 and so on.
    __iter__ = None

    def link(self, first: Node | str, second: Node | str) -> Link:
        """The link between two nodes. `NODE:INTERFACE` picks among parallel links."""

        def is_at(end: views.End, name: Node | str) -> bool:
            return str(name) in (end["node"], f"{end['node']}:{end.get('interface')}")

        found = [
            link
            for link in self.request("GET", "/links", node=str(first).partition(":")[0])
            if any(
                is_at(one, first) and is_at(other, second)
                for one, other in (link["ends"], link["ends"][::-1])
            )
        ]
        if not found:
            raise NotFound(f"no link joins {first} and {second}")
        if len(found) > 1:
            raise Error(f"{len(found)} links join {first} and {second}; write NODE:INTERFACE")
        return self._link(found[0])

    # Changes

    def apply(self, scenario: Source, *, dry_run: bool = False) -> list[views.Change]:
        """Makes it match `scenario`, touching only what differs, and says what has changed."""
        keys, warnings = read(scenario, self.daemon)
        changes = self._edit("PUT", "/scenario", keys, dry_run=dry_run)
        self._warn([] if dry_run else warnings)
        return changes

    def add_node(self, name: str, type: str | None = None, **settings: Any) -> Node:
        """Adds a node, with the settings that a scenario would give it."""
        node = anchor_node({**given(type=type), **settings})
        self._edit("POST", "/nodes", {"name": name, "node": node})
        return Node(self, name)

    def add_link(self, first: Node | End, second: Node | End, /, **options: Any) -> Link:
        """Adds a link, with the options that a scenario would give it."""
        ends = [_end(first), _end(second)]
        changes = self._edit("POST", "/links", anchor_link({"ends": ends, **options}))
        # The subject of a change to a link is `link NUMBER (A, B)`.
        subjects = (change["subject"].split() for change in changes if change["change"] == "add")
        number = next(int(words[1]) for words in subjects if words[0] == "link")
        return Link(self, number, (ends[0]["node"], ends[1]["node"]))

    # Flows

    def add_flow(self, name: str, source: Node | str, to: Group, /, **keys: Any) -> None:
        """Adds a flow, with the keys that a scenario would give it. By default it starts now."""
        receivers = str(to) if isinstance(to, (Node, str)) else list(map(str, to))
        self._edit("POST", "/flows", {"name": name, "from": str(source), "to": receivers, **keys})

    def start_flow(self, name: str) -> None:
        """Starts a flow now, and afresh if it has run before."""
        self.request("POST", f"/flows/{quote(name)}/start")

    def remove_flow(self, name: str) -> None:
        """Ends and removes a flow, with the checks on it."""
        self._edit("DELETE", f"/flows/{quote(name)}")

    def flows(self) -> dict[str, views.Flow]:
        """Its flows by name, with what they have measured so far."""
        return {flow["name"]: flow for flow in self.request("GET", "/flows")}

    def flow_samples(self, name: str) -> list[views.FlowSample]:
        """A flow's time series so far."""
        samples: list[views.FlowSample] = []
        reply = {"next": 0}
        route = f"/flows/{quote(name)}/samples"
        while (reply := self.request("GET", route, **{"from": reply["next"]}))["samples"]:
            samples += cast("list[views.FlowSample]", reply["samples"])
        return samples

    # Faults

    def partition(
        self, first: Group, second: Group | None = None, *, one_way: bool = False
    ) -> None:
        """Drops all that the nodes `first` and `second` send each other, until `heal`.

        `second` is by default every other node. With `one_way`, only what `first` sends is
        dropped. Partitions add up.
        """
        to = [] if second is None else _names(second)
        self.request("POST", "/partitions", {"from": _names(first), "to": to, "one_way": one_way})

    def partitions(self) -> list[views.Partition]:
        """The partitions that are in effect."""
        return list(self.request("GET", "/partitions"))

    def heal(self) -> None:
        """Ends every partition."""
        self.request("DELETE", "/partitions")

    def restart(self, *nodes: Node | str) -> list[str]:
        """Starts `nodes` afresh, or with none whatever has ended. Gives the nodes' names."""
        return list(self.request("POST", "/restart", {"nodes": list(map(str, nodes))})["nodes"])

    # Measurements

    def ping_all(
        self,
        *,
        count: int | None = None,
        timeout: float | None = None,
        family: views.Family | None = None,
    ) -> list[Ping]:
        """Pings between every pair of nodes. `all(network.ping_all())` says if all answered."""
        request = given(count=count, timeout=seconds(timeout), family=family)
        return [Ping(reply) for reply in self.request("POST", "/ping", request)]

    def check(self) -> list[views.CheckResult]:
        """Runs the scenario's checks, and raises CheckFailed unless all of them pass."""
        return _passed(self.request("POST", "/checks"))

    def check_tasks(self) -> list[views.TaskResult]:
        """Says which of the scenario's tasks are done."""
        return list(self.request("POST", "/tasks/check"))

    def counters(self) -> list[views.Counters]:
        """The counters of each direction of each link."""
        return list(self.request("GET", "/counters"))

    def lateness(self) -> views.Lateness:
        """How late the user-space engine has delivered frames."""
        return cast("views.Lateness", self.request("GET", "/lateness"))

    def events(self) -> Events:
        """Its events, from now until it is closed."""
        return Events(self.daemon._open("GET", "/events", session=self.id), ends_when_deleted=True)

    # Positions and time

    def move(self, positions: Mapping[Any, Sequence[float] | views.Geo]) -> list[views.Contact]:
        """Moves nodes at the same moment, and gives the radio contacts that began or ended.

        `positions` maps nodes or names to `(x, y)`, `(x, y, z)`, or a map with `latitude` and
        `longitude`.
        """
        moves = [
            {"node": str(node), "geo" if isinstance(place, Mapping) else "position": place}
            for node, place in positions.items()
        ]
        return list(self.request("POST", "/moves", {"moves": moves})["contacts"])

    def contacts(self) -> list[views.Contact]:
        """The radios that hear each other."""
        return list(self.request("GET", "/contacts")["contacts"])

    def radios(self) -> list[views.Radio]:
        """What each radio with a physical layer has measured."""
        return list(self.request("GET", "/contacts").get("radios", []))

    def clock(self, action: Literal["pause", "resume"] | None = None) -> views.Clock:
        """Reads the scenario clock, after pausing or resuming it if asked to."""
        if action is not None:
            self.request("POST", f"/clock/{quote(action)}")
        return cast("views.Clock", self.request("GET", "/clock"))

    def mobility(self, name: str, action: Literal["start", "pause", "stop"]) -> None:
        """Starts, pauses or stops an entry of the scenario's `mobility`."""
        self.request("POST", f"/mobility/{quote(name)}/{quote(action)}")

    def wait(self, timeout: float | None = None) -> list[views.CheckResult]:
        """Waits for the timeline, its commands and the flows that end, and gives its results.

        Raises CheckFailed if an entry has failed, and TimeoutError after `timeout` seconds.
        """
        began = time.monotonic()
        results: list[views.CheckResult] = []
        while True:
            timeline = self.request("GET", "/timeline", skip=len(results))
            results += timeline["results"]
            if timeline["ended"] and not timeline["commands"]:
                return _passed(results + _flow_failures(self.flows().values()))
            if timeout is not None and time.monotonic() - began >= timeout:
                running = "".join(f"; still running: {name}" for name in timeline["commands"])
                raise TimeoutError(f"the timeline has not ended after {timeout} s{running}")
            time.sleep(_TIMELINE_POLL)

    def __repr__(self) -> str:
        return f"<Network {self.id} in {self.dir}>"

    def _adopt(self, daemon: Daemon, view: views.Session) -> None:
        self.daemon = daemon
        self.id = view["id"]
        self.dir = view["dir"]
        self.warnings = list(view["warnings"])
        self._edit_options = {}
        self._owner = 0
        self._is_closed = False

    def _link(self, view: views.Link) -> Link:
        first, second = view["ends"]
        return Link(self, view["id"], (first["node"], second["node"]))

    def _edit(
        self, method: str, path: str, body: object = None, *, dry_run: bool = False
    ) -> list[views.Change]:
        query = {"dry_run": dry_run or None, **self._edit_options}
        with _as_scenario():
            applied = self.request(method, path, body, **query)
        self._warn([] if dry_run else applied["warnings"])
        return list(applied["changes"])

    def _warn(self, warnings: list[views.Problem]) -> None:
        # Reading a file finds the same problems as making its session, and adds their lines.
        for warning in warnings:
            if not any(
                warning["path"] == known["path"] and warning["message"].endswith(known["message"])
                for known in self.warnings
            ):
                self.warnings.append(warning)


@contextlib.contextmanager
def _as_scenario() -> Iterator[None]:
    """Rewords the refusal of a key or a value, whose place in our JSON means nothing to a user."""
    try:
        yield
    except RequestError as error:
        _, is_about_body, cause = error.message.partition("the body is not valid: ")
        if not is_about_body:
            raise
        raise InvalidScenario(cause.rsplit(" at line 1 column ", 1)[0], error.status) from None


def _end(end: Node | End) -> dict[str, Any]:
    if not isinstance(end, Mapping):
        return {"node": str(end)}
    return {key: str(value) if key == "node" else value for key, value in end.items()}


def _names(group: Group) -> list[str]:
    names = [str(node) for node in ([group] if isinstance(group, (Node, str)) else group)]
    if not names:
        raise ValueError("each side of a partition needs at least one node")
    return names


def _flow_failures(flows: Iterable[views.Flow]) -> list[views.CheckResult]:
    return [
        {"name": f"flow {flow['name']}", "passed": False, "detail": flow["error"], "seconds": 0}
        for flow in flows
        if flow["error"]
    ]


def _passed(results: list[views.CheckResult]) -> list[views.CheckResult]:
    failures = [f"{one['name']}: {one['detail']}" for one in results if not one["passed"]]
    if failures:
        raise CheckFailed("\n".join(failures))
    return results
