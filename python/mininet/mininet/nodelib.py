"""A Linux bridge, and a NAT."""

from __future__ import annotations

import itertools
import shlex
from collections.abc import Sequence
from typing import Any, ClassVar

import ferrocore

from ._bridge import Bridge
from ._wire import End
from .log import info, warn  # noqa: F401
from .moduledeps import pathCheck  # noqa: F401
from .node import Node, Switch
from .util import quietRun  # noqa: F401

# The link from the root namespace to Ferrocore's `nat` node, in a range that is kept for tests.
_UPLINK, _OWN_ADDRESS, _GATEWAY = "uplink0", "198.18.255.2", "198.18.255.1"


class LinuxBridge(Switch):
    """A learning switch with no controller. With `stp`, the lowest `prio` is the tree's root."""

    _priorities: ClassVar[itertools.count[int]] = itertools.count(100)

    def __init__(
        self, name: str, stp: bool = False, prio: int | None = None, **kwargs: Any
    ) -> None:
        self.stp = stp
        self.prio = prio or next(self._priorities)
        super().__init__(name, **kwargs)

    def start(self, _controllers: Sequence[Any] = ()) -> None:
        self._stop_forwarding()
        self._bridge = Bridge(self._namespace, self.name, self.prio if self.stp else None)
        self._bridge.set_ports(intf.name for intf in self.intfList() if self.ports[intf])

    def connected(self) -> bool:
        return self._bridge is not None and self._bridge.is_forwarding()

    def dpctl(self, *args: Any) -> Any:
        """Runs `brctl`."""
        return self.cmd("brctl", *args)


class NAT(Node):
    """Lets `subnet`, which is behind `localIntf`, reach what is behind its other interfaces.

    In the root namespace, that is whatever the host reaches. `flush` first empties its firewall.
    """

    def __init__(
        self,
        name: str,
        subnet: str = "10.0/8",
        localIntf: Any = None,
        flush: bool = False,
        **params: Any,
    ) -> None:
        super().__init__(name, **params)
        self.subnet, self.localIntf, self.flush = subnet, localIntf, flush
        self._rules: list[str] = []

    def config(self, **params: Any) -> dict[str, Any]:  # type: ignore[override]
        results = super().config(**params)
        self.localIntf = self.localIntf or self.defaultIntf()
        self._session.sync()
        if not self.inNamespace:
            self._connect_to_the_host()
        if self.flush:
            self._rules = []
            policies = ["-P INPUT ACCEPT", "-P OUTPUT ACCEPT", "-P FORWARD DROP"]
            for command in ["-F", "-t nat -F", *policies]:
                self._iptables(command)
        self._remove_rules()
        inside, subnet = shlex.quote(str(self.localIntf)), shlex.quote(self.subnet)
        for action, rule in [
            ("-I", f"FORWARD -i {inside} -d {subnet} -j DROP"),
            ("-A", f"FORWARD -i {inside} -s {subnet} -j ACCEPT"),
            ("-A", f"FORWARD -o {inside} -d {subnet} -j ACCEPT"),
            ("-A", f"POSTROUTING -t nat -s {subnet} ! -d {subnet} -j MASQUERADE"),
        ]:
            self._iptables(f"{action} {rule}")
            self._rules.append(rule)
        self._namespace.set_sysctl("ipv4/ip_forward", "1")
        return results

    def cleanup(self) -> None:
        # Any other namespace goes away with its rules.
        if not self.inNamespace:
            self._remove_rules()
        super().cleanup()

    def _remove_rules(self) -> None:
        while self._rules:
            # The script may have deleted it.
            self._namespace.run(["iptables", "-D", *shlex.split(self._rules.pop())])

    def _iptables(self, arguments: str) -> None:
        result = self._namespace.run(["iptables", *shlex.split(arguments)])
        if result.returncode != 0:
            raise OSError(f"`iptables {arguments}` has failed in {self.name}: {result.stdout}")

    def _connect_to_the_host(self) -> None:
        session = self._session
        if session.wire_end(session.root, _UPLINK) is None:
            gateway = End(session.add_namespace("host-nat", type="nat"), "eth0")
            gateway.address = f"{_GATEWAY}/30"
            session.add_wire(End(session.root, _UPLINK), gateway).is_direct = False
            try:
                session.sync()
            except ferrocore.Error as why:
                # As on a machine that is offline, the hosts still reach the root namespace.
                warn(f"*** Warning: {self.name} reaches nothing beyond this network: {why}\n")
                return
            session.root.interfaces.set_ip(_UPLINK, _OWN_ADDRESS, 30)
            session.root.run_batch("ip", [f"route replace default via {_GATEWAY}"])
