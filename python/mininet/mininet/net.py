"""A network of hosts, switches, controllers and links."""

from __future__ import annotations

import functools
import itertools
import os
import random
import select
import time
from collections.abc import Callable, Iterator, Sequence
from time import sleep  # noqa: F401
from typing import Any

from . import _errors, _session
from ._measurements import Measurements
from .cli import CLI
from .link import Intf, Link
from .log import debug, error, info, output, warn  # noqa: F401
from .node import Controller, DefaultController, Host, Node, OVSKernelSwitch
from .nodelib import NAT
from .term import cleanUpScreens, makeTerms  # noqa: F401
from .util import (  # noqa: F401
    ipAdd,
    ipParse,
    ipStr,
    macColonHex,
    netParse,
    numCores,
    quietRun,
    waitListening,
)

VERSION = "2.3.0"

__getattr__ = functools.partial(_errors.no_such_name, __name__)


class Mininet(Measurements):
    """A network, built from `topo` or by the `add` methods.

    `switch`, `host`, `controller`, `link` and `intf` are the default classes. Hosts get addresses
    from `ipBase` in order. Switches listen on the ports from `listenPort` on. `waitConnected`
    makes `start` wait for the switches, for ever or for that many seconds.
    """

    inited = False

    def __init__(
        self,
        topo: Any = None,
        switch: Any = OVSKernelSwitch,
        host: Any = Host,
        controller: Any = DefaultController,
        link: Any = Link,
        intf: Any = Intf,
        build: bool = True,
        xterms: bool = False,
        cleanup: bool = False,
        ipBase: str = "10.0.0.0/8",
        inNamespace: bool = False,
        autoSetMacs: bool = False,
        autoStaticArp: bool = False,
        autoPinCpus: bool = False,
        listenPort: int | None = None,
        waitConnected: bool | float = False,
    ) -> None:
        self.topo = topo
        self.switch, self.host, self.controller = switch, host, controller
        self.link, self.intf = link, intf
        self.xterms, self.cleanup, self.inNamespace = xterms, cleanup, inNamespace
        self.autoSetMacs, self.autoStaticArp = autoSetMacs, autoStaticArp
        self.autoPinCpus, self.numCores, self.nextCore = autoPinCpus, numCores(), 0
        self.listenPort, self.waitConn = listenPort, waitConnected
        self.ipBase = ipBase
        self.ipBaseNum, self.prefixLen = netParse(ipBase)
        self.nextIP = self.ipBaseNum % 2 ** (32 - self.prefixLen) or 1

        self.hosts: list[Any] = []
        self.switches: list[Any] = []
        self.controllers: list[Any] = []
        self.links: list[Any] = []
        self.terms: list[Any] = []
        self.nameToNode: dict[str, Any] = {}
        self.built = False
        self.init()
        if topo and build:
            self.build()

    @classmethod
    def init(cls) -> None:
        """Starts the session, and moves the script into its root namespace."""
        _session.current()
        cls.inited = True

    # Nodes

    def addHost(self, name: str, cls: Any = None, **params: Any) -> Any:
        """Adds a host, which gets its address when the network is built."""
        address = ipAdd(self.nextIP, self.prefixLen, self.ipBaseNum)
        automatic: dict[str, Any] = {"ip": f"{address}/{self.prefixLen}"}
        if self.autoSetMacs:
            automatic["mac"] = macColonHex(self.nextIP)
        if self.autoPinCpus:
            automatic["cores"] = self.nextCore
            self.nextCore = (self.nextCore + 1) % self.numCores
        self.nextIP += 1
        return self._keep(self.hosts, name, (cls or self.host)(name, **{**automatic, **params}))

    def addSwitch(self, name: str, cls: Any = None, **params: Any) -> Any:
        automatic = {"listenPort": self.listenPort, "inNamespace": self.inNamespace}
        switch = (cls or self.switch)(name, **{**automatic, **params})
        if self.listenPort and not self.inNamespace:
            self.listenPort += 1
        return self._keep(self.switches, name, switch)

    def addController(self, name: Any = "c0", controller: Any = None, **params: Any) -> Any:
        """Adds a controller of the class `controller`, or the one that is given as `name`."""
        if isinstance(name, Controller):
            return self._keep(self.controllers, name.name, name)
        cls = controller or self.controller
        if cls is None:
            raise TypeError(f"{name} needs a class, since the network has controller=None")
        made = cls(name, **params)
        return made and self._keep(self.controllers, name, made)

    def addNAT(
        self, name: str = "nat0", connect: Any = True, inNamespace: bool = False, **params: Any
    ) -> Any:
        """Adds a NAT on the switch `connect`, by default the first, as the hosts' default route."""
        nat = self.addHost(name, NAT, inNamespace=inNamespace, **{"subnet": self.ipBase, **params})
        if connect:
            self.addLink(nat, connect if isinstance(connect, (Node, str)) else self.switches[0])
            nat._clients = [host for host in self.hosts if host.inNamespace and host is not nat]
            if self.built:
                self._route_through(nat)
        return nat

    def delNode(self, node: Any, nodes: list[Any] | None = None) -> None:
        """Stops and removes a node, which is in the list `nodes`."""
        for link in [link for link in self.links if node in _nodes_of(link)]:
            self.delLink(link)
        node.stop(deleteIntfs=True)
        node.terminate()
        for own in (self.hosts, self.switches, self.controllers) if nodes is None else (nodes,):
            if node in own:
                own.remove(node)
        del self.nameToNode[node.name]
        _session.current().sync()

    def delHost(self, host: Any) -> None:
        self.delNode(host, self.hosts)

    def delSwitch(self, switch: Any) -> None:
        self.delNode(switch, self.switches)

    def delController(self, controller: Any) -> None:
        self.delNode(controller, self.controllers)

    def getNodeByName(self, *args: str) -> Any:
        """The node with a name, or a list of the nodes with several."""
        nodes = [self[name] for name in args]
        return nodes[0] if len(nodes) == 1 else nodes

    def get(self, *args: str) -> Any:
        return self.getNodeByName(*args)

    def keys(self) -> list[str]:
        return list(self)

    def values(self) -> list[Any]:
        return [self[name] for name in self]

    def items(self) -> Iterator[tuple[str, Any]]:
        return ((name, self[name]) for name in self)

    def __getitem__(self, key: str) -> Any:
        return self.nameToNode[key]

    def __delitem__(self, key: str) -> None:
        self.delNode(self[key])

    def __contains__(self, item: object) -> bool:
        return item in self.nameToNode

    def __iter__(self) -> Iterator[str]:
        return (node.name for node in [*self.hosts, *self.switches, *self.controllers])

    def __len__(self) -> int:
        return sum(map(len, (self.hosts, self.switches, self.controllers)))

    # Links

    @staticmethod
    def randMac() -> str:
        """A random unicast address that is locally administered."""
        return macColonHex(random.randint(1, 2**48 - 1) & ~(1 << 40) | 2 << 40)

    def addLink(
        self,
        node1: Any,
        node2: Any,
        port1: int | None = None,
        port2: int | None = None,
        cls: Any = None,
        **params: Any,
    ) -> Any:
        """Joins two nodes, given as objects or by name, by a link of the class `cls`."""
        given = {"port1": port1, "port2": port2, "intf": self.intf}
        options = {key: value for key, value in given.items() if value is not None}
        options.update(addr1=self.randMac(), addr2=self.randMac())
        first, second = (self[node] if isinstance(node, str) else node for node in (node1, node2))
        link = (cls or self.link)(first, second, **{**options, **params})
        self.links.append(link)
        return link

    def delLink(self, link: Any) -> None:
        link.delete()
        self.links.remove(link)
        _session.current().sync()

    def linksBetween(self, node1: Any, node2: Any) -> list[Any]:
        return [link for link in self.links if _nodes_of(link) in ([node1, node2], [node2, node1])]

    def delLinkBetween(
        self, node1: Any, node2: Any, index: int = 0, allLinks: bool = False
    ) -> list[Any]:
        """Deletes one of the links between two nodes, or all. Gives those that it has deleted."""
        between = self.linksBetween(node1, node2)
        chosen = between if allLinks else [between[index]]
        for link in chosen:
            self.delLink(link)
        return chosen

    def configLinkStatus(self, src: str, dst: str, status: str) -> None:
        """Brings the links between two nodes `up` or `down`."""
        if unknown := [name for name in (src, dst) if name not in self]:
            error(f"*** No link has changed: configLinkStatus needs nodes' names, not {unknown}\n")
            return
        pairs = self[src].connectionsTo(self[dst])
        if not pairs:
            error(f"*** No link joins {src} and {dst}\n")
        for intf in itertools.chain(*pairs):
            intf.ifconfig(status)

    # Its life

    def build(self) -> None:
        """Adds what `topo` has, and configures the hosts."""
        if self.topo:
            self.buildFromTopo(self.topo)
        if self.inNamespace:
            self.configureControlNetwork()
        info("*** Configuring hosts\n")
        self.configHosts()
        if self.xterms:
            self.startTerms()
        if self.autoStaticArp:
            self.staticArp()
        self.built = True
        _session.current().sync()

    def buildFromTopo(self, topo: Any = None) -> None:
        info("*** Creating network\n")
        if self.controller and not self.controllers:
            info("*** Adding controller\n")
            given = self.controller if isinstance(self.controller, list) else [self.controller]
            for number, own in enumerate(given):
                self.addController(*[own] if isinstance(own, Controller) else [f"c{number}", own])
        for name in _announced("Adding hosts:", topo.hosts()):
            self.addHost(name, **topo.nodeInfo(name))
        for name in _announced("Adding switches:", topo.switches()):
            options = topo.nodeInfo(name)
            has_batches = hasattr(options.get("cls") or self.switch, "batchStartup")
            self.addSwitch(name, **{"batch": True, **options} if has_batches else options)
        info("*** Adding links:\n")
        for first, second, options in topo.links(sort=True, withInfo=True):
            self.addLink(**options)
            info(f"({first}, {second}) ")
        info("\n")

    def configureControlNetwork(self) -> None:
        raise _errors.NotOffered("Mininet(inNamespace=True)", "MininetWithControlNet")

    def configHosts(self) -> None:
        for host in self.hosts:
            info(f"{host.name} ")
            host.configDefault(**{} if host.defaultIntf() else {"ip": None, "mac": None})
        info("\n")
        for host in self.hosts:
            self._route_through(host)

    def staticArp(self) -> None:
        """Gives each host an ARP entry for each other in its subnet."""
        addressed = [host for host in self.hosts if host.intfs and host.IP() and host.MAC()]
        for source, target in itertools.permutations(addressed, 2):
            if any(intf._is_on_subnet(target.IP()) for intf in source.intfs.values()):
                source.setARP(ip=target.IP(), mac=target.MAC())

    def start(self) -> None:
        """Builds it if need be, and starts its controllers and switches."""
        if not self.built:
            self.build()
        for controller in _announced("Starting controller", self.controllers):
            controller.start()
        for switch in _announced(f"Starting {len(self.switches)} switches", self.switches):
            switch.start(self.controllers)
        self._in_batches("batchStartup")
        _session.current().sync()
        self._warn_of_loops()
        if self.waitConn:
            self.waitConnected(self.waitConn)

    def waitConnected(self, timeout: bool | float | None = None, delay: float = 0.5) -> bool:
        """Waits until every switch is ready, for up to `timeout` seconds, and says if all are."""
        info("*** Waiting for switches to connect\n")
        deadline = time.monotonic() + (
            float("inf") if timeout is None or timeout is True else timeout
        )
        waiting = list(self.switches)
        pause = 0.01
        while True:
            ready = [switch for switch in waiting if switch.connected()]
            info("".join(f"{switch} " for switch in ready))
            waiting = [switch for switch in waiting if switch not in ready]
            if not waiting or time.monotonic() >= deadline:
                break
            time.sleep(pause)
            pause = min(2 * pause, delay)
        info("\n")
        for switch in waiting:
            warn(f"*** Warning: {switch.name} is not connected to a controller\n")
        return not waiting

    def stop(self) -> None:
        """Stops and removes all of it."""
        count = len(self.controllers)
        for controller in _announced(f"Stopping {count} controllers", self.controllers):
            controller.stop()
        self.stopXterms()
        info(f"*** Stopping {len(self.links)} links\n")
        for link in self.links:
            link.stop()
        _session.current().put_off_removals()
        stopped = self._in_batches("batchShutdown")
        for switch in _announced(f"Stopping {len(self.switches)} switches", self.switches):
            if switch not in stopped:
                switch.stop()
            switch.terminate()
        _session.current().put_off_removals()
        for host in _announced(f"Stopping {len(self.hosts)} hosts", self.hosts):
            host.terminate()
        _session.current().put_off_removals()
        info("*** Done\n")

    def run(self, test: Callable[..., Any], *args: Any, **kwargs: Any) -> Any:
        """Starts it, calls `test`, stops it, and gives what `test` gave."""
        self.start()
        info("*** Running test\n")
        try:
            return test(*args, **kwargs)
        finally:
            self.stop()

    def interact(self) -> Any:
        """Starts it, runs the command line, and stops it."""
        return self.run(CLI, self)

    # Watching it

    def monitor(
        self, hosts: Sequence[Any] | None = None, timeoutms: float = -1
    ) -> Iterator[tuple[Any, str | None]]:
        """Gives `(host, line)` as shells print, or `(None, None)` when none has for `timeoutms`."""
        by_descriptor = {host.stdout.fileno(): host for host in hosts or self.hosts}
        poller = select.poll()
        for descriptor in by_descriptor:
            poller.register(descriptor, select.POLLIN)
        while True:
            ready = poller.poll(timeoutms)
            if not ready:
                yield None, None
            for host in (by_descriptor[descriptor] for descriptor, _ in ready):
                if (line := host.readline()) is not None:
                    yield host, line
                while "\n" in host.readbuf:
                    yield host, host.readline()

    def startTerms(self) -> None:
        """Opens a terminal in each node."""
        if not os.environ.get("DISPLAY"):
            error("*** No terminals are opened, since DISPLAY is not set; try `sudo -E`\n")
            return
        self.terms += makeTerms(self.controllers, "controller")
        self.terms += makeTerms(self.switches, "switch") + makeTerms(self.hosts, "host")

    def stopXterms(self) -> None:
        while self.terms:
            if process := self.terms.pop():
                process.kill()
                process.wait()

    def _keep(self, kind: list[Any], name: str, node: Any) -> Any:
        kind.append(node)
        self.nameToNode[name] = node
        return node

    @staticmethod
    def _route_through(nat: Any) -> None:
        for host in nat.__dict__.pop("_clients", []):
            host.setDefaultRoute(f"via {nat.params['ip'].partition('/')[0]}")

    def _in_batches(self, method: str) -> set[Any]:
        """Calls that method of each class of switch which has it. Gives the switches it handled."""
        classes: dict[Any, list[Any]] = {}
        for switch in self.switches:
            classes.setdefault(type(switch), []).append(switch)
        batches = [
            (getattr(cls, method), own) for cls, own in classes.items() if hasattr(cls, method)
        ]
        return {switch for handle, own in batches for switch in handle(tuple(own))}

    def _warn_of_loops(self) -> None:
        """Learning switches in a loop send every broadcast round it without end."""
        groups: dict[Any, set[Any]] = {}
        for link in self.links:
            nodes = _nodes_of(link)
            bridges = [getattr(node, "_bridge", None) for node in nodes]
            if not nodes or not all(own and own.ports and not own.has_stp for own in bridges):
                continue
            first, second = (groups.setdefault(node, {node}) for node in nodes)
            if first is second:
                warn(
                    f"*** Warning: {link} closes a loop of switches, which broadcasts will flood "
                    "as on Mininet; use stp=True with failMode='standalone', or a controller\n"
                )
                return
            first |= second
            groups.update(dict.fromkeys(second, first))


class MininetWithControlNet(Mininet):
    """A network whose switches are in namespaces, each with a link to the first controller."""

    def configureControlNetwork(self) -> None:
        self.configureRoutedControlNetwork()

    def configureRoutedControlNetwork(self, ip: str = "192.168.123.1", prefixLen: int = 16) -> None:
        """Gives the controller `ip` on each link, and the switches the addresses after it."""
        controller = self.controllers[0]
        numbers = (own for own in itertools.count(ipParse(ip) + 1) if own % 256 not in (0, 255))
        for switch, address in zip(self.switches, map(ipStr, numbers)):
            link = self.link(switch, controller, port1=0)
            switch.controlIntf = link.intf1
            link.intf1.setIP(address, prefixLen)
            link.intf2.setIP(ip, prefixLen)
            switch.setHostRoute(ip, link.intf1)
            controller.setHostRoute(address, link.intf2)


def _nodes_of(link: Any) -> list[Any]:
    return [intf.node for intf in (link.intf1, link.intf2) if intf is not None]


def _announced(heading: str, items: Sequence[Any]) -> Iterator[Any]:
    """Goes through `items`, and logs each under a heading."""
    info(f"*** {heading}\n")
    for item in list(items):
        info(f"{item} ")
        yield item
    info("\n")
