"""Switches. An OpenFlow switch is a Linux bridge until something needs Open vSwitch."""

from __future__ import annotations

import re
import shlex
import time
from collections.abc import Sequence
from typing import Any, ClassVar

from . import _ovs, _ovs_bridge
from ._bridge import Bridge
from ._errors import NotOffered
from ._node import Node
from .link import Intf

# Open vSwitch's default priority in the spanning tree.
_STP_PRIORITY = 0x8000


class Switch(Node):
    """The base of switches. `dpid` is by default the first number in its name."""

    portBase = 1
    dpidLen: ClassVar[int] = 16
    _is_switch = True
    _bridge: Bridge | None = None

    def __init__(
        self,
        name: str,
        dpid: str | None = None,
        opts: str = "",
        listenPort: int | None = None,
        **params: Any,
    ) -> None:
        super().__init__(name, **params)
        self.dpid = self.defaultDpid(dpid)
        self.opts = opts
        self.listenPort = listenPort
        self.controlIntf = None if self.inNamespace else Intf("lo", self, port=0)

    def defaultDpid(self, dpid: str | None = None) -> str:
        """`dpid`, or else the number in its name, as hexadecimal digits of the full length."""
        number = re.search(r"\d+", self.name)
        digits = dpid.replace(":", "") if dpid else f"{int(number[0]):x}" if number else ""
        if not re.fullmatch(rf"(0x)?[0-9a-fA-F]{{1,{self.dpidLen}}}", digits):
            self.terminate()
            why = f"its dpid {dpid!r} is not hexadecimal" if dpid else "its name has no number"
            raise ValueError(f"{self.name} has no datapath id: {why}; give it one, as in dpid='1f'")
        return digits.removeprefix("0x").zfill(self.dpidLen)

    def defaultIntf(self) -> Any:
        return self.controlIntf or super().defaultIntf()

    def connected(self) -> bool:
        """Whether it is ready to forward."""
        return True

    def stop(self, deleteIntfs: bool = True) -> None:
        """Stops forwarding. `terminate` ends its shell."""
        self._stop_forwarding()
        if deleteIntfs:
            self.deleteIntfs()

    def cleanup(self) -> None:
        self._stop_forwarding()
        super().cleanup()

    def _stop_forwarding(self) -> None:
        if self._bridge is not None:
            self._bridge.delete()
            self._bridge = None

    def _data_ports(self) -> list[Any]:
        return [intf for intf in self.intfList() if self.ports[intf] and not intf.IP()]


class _OpenFlowSwitch(Switch):
    """A switch that follows its controllers."""

    failMode = "secure"
    datapath = "kernel"
    inband = False
    protocols: str | None = None
    reconnectms = 1000
    stp = False
    _inactivity_probe_ms: int | None = None
    _is_in_ovs = False

    def __init__(self, name: str, **params: Any) -> None:
        self._controllers: list[Any] = []
        self._attached: list[Any] = []
        super().__init__(name, **params)

    def start(self, controllers: Sequence[Any]) -> None:
        """Starts forwarding as `controllers` say, between the interfaces that have no address."""
        self._stop_forwarding()
        self._controllers = list(controllers)
        self._attached = self._data_ports()
        has_stp = self.stp and self.failMode == "standalone"
        # A later move to Open vSwitch would start the spanning tree afresh, and stop all traffic.
        prefers_ovs = has_stp and not self.inNamespace and _ovs.find("ovs-vswitchd")
        if prefers_ovs or not all(getattr(own, "_is_built_in", False) for own in controllers):
            _ovs.start()
        if _ovs.is_running:
            self._start_in_ovs()
            return
        self._bridge = Bridge(self._namespace, self.name, _STP_PRIORITY if has_stp else None)
        _ovs.when_started[id(self)] = self._move_to_ovs
        for controller in controllers:
            controller._switches[id(self)] = self
        self._follow_controllers()

    def attach(self, intf: Any) -> None:
        """Makes an interface one of its ports while it runs."""
        intf = self._own(intf)
        self._attached.append(intf)
        intf.ifconfig("up")
        if self._is_in_ovs:
            _ovs_bridge.add_port(self, intf)
        self._follow_controllers()

    def detach(self, intf: Any) -> None:
        name = str(intf)
        self._attached = [own for own in self._attached if own.name != name]
        if self._is_in_ovs:
            _ovs.run("ovs-vsctl", ["--if-exists", "del-port", self.name, name])
        self._follow_controllers()

    def dpctl(self, *args: Any) -> Any:
        """Runs `ovs-ofctl` on it: a command, and then what follows the switch's name."""
        _ovs.start()
        return self.cmd("ovs-ofctl", args[0], self, *args[1:])

    def connected(self) -> bool:
        if self._is_in_ovs:
            return _ovs_bridge.is_ready(self)
        return self._bridge is not None and self._forwards() and self._bridge.is_forwarding()

    def _own(self, intf: Any) -> Any:
        if not isinstance(intf, str):
            return intf
        return self.nameToIntf.get(intf) or Intf(intf, node=self)

    def _forwards(self) -> bool:
        """Whether, as a Linux bridge, it must forward. With no flows, a secure switch does not."""
        is_told_to = any(controller._is_started for controller in self._controllers)
        return is_told_to or self.failMode == "standalone"

    def _live_ports(self) -> list[Any]:
        return [intf for intf in self._attached if intf in self.ports]

    def _follow_controllers(self) -> None:
        if self._bridge is not None:
            self._bridge.set_ports(intf.name for intf in self._live_ports() if self._forwards())

    def _start_in_ovs(self) -> None:
        if self.inNamespace:
            raise NotOffered(f"Open vSwitch on {self.name} in a namespace", "inNamespace=False")
        self._session.sync()
        _ovs_bridge.add(self, self._controllers, self._live_ports())
        self._is_in_ovs = True
        # A bridge would forward at once, and scripts written for one count on that.
        started = [own for own in self._controllers if getattr(own, "_process", None)]
        deadline = time.monotonic() + 2
        while started and not _ovs_bridge.has_controller(self) and time.monotonic() < deadline:
            time.sleep(0.005)

    def _move_to_ovs(self) -> None:
        addresses = self._bridge.addresses() if self._bridge else []
        Switch._stop_forwarding(self)
        for controller in self._controllers:
            if controller._is_started:
                controller._run_own_controller()
        self._start_in_ovs()
        if addresses:
            lines = [f"address add {address} dev {self.name}" for address in addresses]
            self._namespace.run_batch("ip", [*lines, f"link set dev {self.name} up"])

    def _stop_forwarding(self) -> None:
        _ovs.when_started.pop(id(self), None)
        for controller in self._controllers:
            getattr(controller, "_switches", {}).pop(id(self), None)
        if self._is_in_ovs:
            self._is_in_ovs = False
            _ovs.run("ovs-vsctl", ["--if-exists", "del-br", self.name])
        super()._stop_forwarding()


class _InstalledVersion:
    """A class attribute that is looked up only if a script reads it."""

    def __get__(self, instance: object, owner: type) -> str:
        return _ovs.version()


class OVSSwitch(_OpenFlowSwitch):
    """An Open vSwitch bridge.

    With `failMode='standalone'` it learns addresses when it has no controller, and can run `stp`.
    `datapath='user'` keeps it out of the kernel, and `protocols` lists its OpenFlow versions.
    """

    OVSVersion = _InstalledVersion()

    def __init__(
        self,
        name: str,
        failMode: str = "secure",
        datapath: str = "kernel",
        inband: bool = False,
        protocols: str | None = None,
        reconnectms: int = 1000,
        stp: bool = False,
        batch: bool = False,
        **params: Any,
    ) -> None:
        super().__init__(name, **params)
        if failMode not in ("secure", "standalone"):
            raise ValueError(f"the failMode of {name} is {failMode!r}, not secure or standalone")
        self.failMode, self.datapath, self.inband, self.stp = failMode, datapath, inband, stp
        self.protocols, self.reconnectms = protocols, reconnectms
        self.batch = batch
        """Whether `vsctl` keeps its commands until the network has started."""
        self.commands: list[str] = []

    @classmethod
    def isOldOVS(cls) -> bool:
        return False

    def vsctl(self, *args: Any, **kwargs: Any) -> Any:
        """Runs `ovs-vsctl`."""
        if self.batch and not self._is_in_ovs and self._bridge is None:
            self.commands.append(" ".join(map(str, args)))
            return None
        _ovs.start()
        return self.cmd("ovs-vsctl", *args, **kwargs)

    def bridgeOpts(self) -> str:
        """The settings of its bridge, as `ovs-vsctl set bridge` takes them. Subclasses add more."""
        return " " + shlex.join(_ovs_bridge.settings(self))

    def intfOpts(self, intf: Any) -> str:
        """The commands that follow the `add-port` of an interface."""
        return " " + shlex.join(_ovs_bridge.port_commands(self, intf))

    def controllerUUIDs(self, update: bool = False) -> list[str]:
        _ovs.start()
        listed = _ovs.run("ovs-vsctl", ["get", "bridge", self.name, "controller"])
        return re.findall(r"[0-9a-f-]{36}", listed)

    def start(self, controllers: Sequence[Any]) -> None:
        own = type(self)
        if own.bridgeOpts is not OVSSwitch.bridgeOpts or own.intfOpts is not OVSSwitch.intfOpts:
            _ovs.start()
        super().start(controllers)

    @classmethod
    def batchStartup(cls, switches: Sequence[OVSSwitch], run: Any = None) -> Sequence[OVSSwitch]:
        """Runs the commands that `vsctl` has kept."""
        for switch in switches:
            commands, switch.commands, switch.batch = switch.commands, [], False
            for command in commands:
                switch.vsctl(command)
        return switches

    @classmethod
    def batchShutdown(cls, switches: Sequence[OVSSwitch], run: Any = None) -> Sequence[OVSSwitch]:
        """Removes all of their bridges in one transaction."""
        bridges = [switch for switch in switches if switch._is_in_ovs]
        if bridges:
            deletions = (["--", "--if-exists", "del-br", switch.name] for switch in bridges)
            _ovs.run("ovs-vsctl", [word for words in deletions for word in words])
        for switch in switches:
            switch._is_in_ovs = False
            switch._stop_forwarding()
        return switches

    @staticmethod
    def TCReapply(intf: Any) -> None:
        """Gives an interface its shaping again."""
        if hasattr(intf, "bwCmds"):
            intf.config(**intf.params)


OVSKernelSwitch = OVSSwitch


class OVSBridge(OVSSwitch):
    """An `OVSSwitch` that learns addresses, and has no controller."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **{**kwargs, "failMode": "standalone"})

    def start(self, controllers: Sequence[Any]) -> None:
        super().start([])


class UserSwitch(_OpenFlowSwitch):
    """Stands in for OpenFlow's reference switch, with Open vSwitch's user-space datapath."""

    dpidLen = 12
    datapath = "user"

    def __init__(self, name: str, dpopts: str = "--no-slicing", **kwargs: Any) -> None:
        settings = dict(word.partition("=")[::2] for word in kwargs.get("opts", "").split())
        probe, backoff = (settings.pop(key, 0) for key in ("--inactivity-probe", "--max-backoff"))
        if unknown := [*settings, *set(dpopts.split()) - {"--no-slicing"}]:
            raise NotOffered(f"the reference switch's {' '.join(unknown)}", "OVSSwitch")
        super().__init__(name, **kwargs)
        self.dpopts = dpopts
        self._inactivity_probe_ms = int(probe) * 1000 or None
        self.reconnectms = int(backoff) * 1000 or self.reconnectms


class IVSSwitch(Switch):
    """Not offered, since the Indigo switch no longer builds."""

    def __init__(self, name: str, **kwargs: Any) -> None:
        raise NotOffered("IVSSwitch", "OVSSwitch")
