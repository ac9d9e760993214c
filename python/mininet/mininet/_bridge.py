"""A Linux bridge, which serves as a learning switch."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable

from . import _session
from ._namespace import Namespace

_MOST_PORTS = 1023


class Bridge:
    """The bridge `name`. With a `priority`, it runs the spanning tree protocol."""

    def __init__(self, namespace: Namespace, name: str, priority: int | None) -> None:
        self._namespace = namespace
        self.name = name
        self.has_stp = priority is not None
        self.ports: set[str] = set()
        if len(os.fsencode(name)) > 15 or name.split() != [name]:
            raise ValueError(f"the switch {name!r} needs a name of one word, up to 15 bytes long")
        mac = (b"\x02" + os.urandom(5)).hex(":")
        stp = "" if priority is None else f" stp_state 1 priority {priority}"

        def make() -> None:
            namespace.run_batch(
                "ip",
                [
                    f"link add name {name} address {mac} type bridge mcast_snooping 0{stp}",
                    f"link set dev {name} addrgenmode none up",
                ],
            )
            # Otherwise it would answer for the addresses of the namespace's other interfaces.
            namespace.set_sysctl(f"ipv4/conf/{name}/arp_ignore", "1")

        _session.current().later(make)

    def set_ports(self, names: Iterable[str]) -> None:
        """Makes these interfaces its ports, and no others."""
        before, wanted = self.ports, set(names)
        if len(wanted) > _MOST_PORTS:
            raise OSError(f"{self.name} has {len(wanted)} ports, and a switch takes {_MOST_PORTS}")
        self.ports = wanted

        def change() -> None:
            interfaces = self._namespace.interfaces
            for name in filter(interfaces.exists, before - wanted):
                interfaces.set_bridge_port(self.name, name, False)
            for name in sorted(wanted - before):
                interfaces.set_bridge_port(self.name, name, True)

        if wanted != before:
            _session.current().later(change)

    def is_forwarding(self) -> bool:
        """Whether the spanning tree has settled on all of its ports."""
        if not self.has_stp:
            return True
        _session.current().sync()
        listed = self._namespace.run(["ip", "-j", "-d", "link", "show", "master", self.name]).stdout
        states = {
            port["linkinfo"]["info_slave_data"]["state"] for port in json.loads(listed) if port
        }
        return not states & {"listening", "learning"}

    def addresses(self) -> list[str]:
        """Those that a script has given it."""
        listed = self._namespace.run(["ip", "-j", "address", "show", "dev", self.name])
        devices = json.loads(listed.stdout) if listed.returncode == 0 else []
        return [f"{own['local']}/{own['prefixlen']}" for one in devices for own in one["addr_info"]]

    def delete(self) -> None:
        session = _session.current()
        if self._namespace is session.root:
            session.remove_device(self.name)
        else:
            session.later(lambda: self._namespace.run(["ip", "link", "del", "dev", self.name]))
