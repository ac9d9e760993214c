"""OpenFlow controllers."""

from __future__ import annotations

import os
import socket
import sys
import time
from collections.abc import Sequence
from typing import Any

from . import _ovs
from ._commands import which
from ._errors import NotOffered
from ._node import Node
from .log import info, warn
from .moduledeps import pathCheck

# The programs that only make switches learn, as ours do by themselves.
_LEARNING = ("controller", "ovs-controller", "ovs-testcontroller", "test-controller")
_USUAL_PORTS = (6653, 6633)


class Controller(Node):
    """Runs `command` with `cargs`, in which %d is `port`, in the folder `cdir`.

    The default makes switches learn addresses. It needs no process while they are Linux bridges.
    Once they are Open vSwitch's, it runs a small controller of our own.
    """

    def __init__(
        self,
        name: str,
        inNamespace: bool = False,
        command: str = "controller",
        cargs: str = "ptcp:%d",
        cdir: str | None = None,
        ip: str = "127.0.0.1",
        port: Any = 6653,
        protocol: str = "tcp",
        verbose: bool = False,
        **params: Any,
    ) -> None:
        if ip.count(":") == 1:
            ip, port = ip.split(":")
        self.command, self.cargs, self.cdir, self.protocol = command, cargs, cdir, protocol
        self.ip = ip
        self.port: Any = None if port is None else int(port)
        self._is_verbose = verbose
        self._is_started = False
        self._process: Any = None
        self._switches: dict[int, Any] = {}
        super().__init__(name, inNamespace=inNamespace, ip=ip, **params)
        self.checkListening()

    @classmethod
    def isAvailable(cls) -> Any:
        return which("controller") or True

    def checkListening(self) -> None:
        """Raises an error if one of the script's own servers has its port."""
        self._session.relay.release(self.port)
        if not self.inNamespace and self._accepts("127.0.0.1", self.port):
            raise OSError(f"{self.name} cannot have port {self.port}, where a server is listening")

    def start(self) -> None:
        self._is_started = True
        if not self._is_built_in:
            pathCheck(self.command)
            if self.cdir is not None:
                self.cmd("cd", self.cdir)
            arguments = self.cargs % self.port
            self.cmd(f"{self.command} {arguments} >/tmp/{self.name}.log 2>&1 &")
            return
        _ovs.when_started[id(self)] = self._run_own_controller
        if _ovs.is_running:
            self._run_own_controller()
        self._tell_switches()

    def stop(self, *args: Any, **kwargs: Any) -> None:
        if self._is_started and not self._is_built_in and self._shell and not self.waiting:
            self.cmd("kill $(jobs -p); wait")
        super().stop(*args, **kwargs)

    def cleanup(self) -> None:
        _ovs.when_started.pop(id(self), None)
        if self._process is not None:
            self._process.kill()
            self._process.wait()
        self._is_started, self._process = False, None
        self._tell_switches()
        super().cleanup()

    def IP(self, intf: Any = None) -> Any:
        return super().IP(intf) if self.intfs else self.ip

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name}: {self.IP()}:{self.port} pid={self.pid}> "

    @property
    def _is_built_in(self) -> bool:
        """Whether all that it does is to make switches learn."""
        is_ours = self._is_started or type(self).start is Controller.start
        is_plain = self.cargs in ("ptcp:%d", "ptcp:%s", "-v ptcp:%d")
        return is_ours and is_plain and os.path.basename(self.command) in _LEARNING

    def _tell_switches(self) -> None:
        for switch in list(self._switches.values()):
            switch._follow_controllers()

    def _run_own_controller(self) -> None:
        if self._process is not None:
            return
        program = os.path.join(os.path.dirname(__file__), "_learning_controller.py")
        argv = [sys.executable, "-IS", program, *["-v"] * self._is_verbose, f"ptcp:{self.port}"]
        with open(f"/tmp/{self.name}.log" if self._is_verbose else os.devnull, "w") as log:
            self._process = self._spawn(argv, stdout=log)
        while not self._accepts("127.0.0.1", self.port):
            if self._process.poll() is not None:
                raise OSError(f"{self.name} cannot listen on port {self.port}")
            time.sleep(0.005)

    def _accepts(self, ip: str, port: int) -> bool:
        if self.inNamespace:
            self._session.sync()
        with self._namespace.entered():
            probe = socket.socket()
        with probe:
            probe.settimeout(1)
            return probe.connect_ex((ip, port)) == 0


class OVSController(Controller):
    """The same as the default `Controller`."""

    def __init__(self, name: str, **kwargs: Any) -> None:
        super().__init__(name, **{"command": "ovs-testcontroller", **kwargs})


class Ryu(Controller):
    """Runs Ryu, which must be installed, with the applications and options in `ryuArgs`."""

    def __init__(
        self,
        name: str,
        ryuArgs: str | Sequence[str] = "ryu.app.simple_switch",
        *moreArgs: str,
        command: str = "ryu run",
        **kwargs: Any,
    ) -> None:
        words = [*([ryuArgs] if isinstance(ryuArgs, str) else ryuArgs), *moreArgs]
        cargs = " ".join([*words, "--ofp-tcp-listen-port %d"])
        super().__init__(name, command=command, **{"cargs": cargs, **kwargs})


class NOX(Controller):
    """Not offered, since NOX no longer builds."""

    def __init__(self, name: str, *noxArgs: str, **kwargs: Any) -> None:
        raise NotOffered("NOX", "a RemoteController, or Controller(command=..., cargs=...)")


class RemoteController(Controller):
    """A controller that runs by itself: in the script's network, on the host, or beyond it.

    Without a `port`, it takes whichever of 6653 and 6633 answers.
    """

    def __init__(self, name: str, ip: str = "127.0.0.1", port: Any = None, **kwargs: Any) -> None:
        super().__init__(name, ip=ip, port=port, **kwargs)

    def start(self) -> None:
        """It is started elsewhere."""

    def stop(self, *args: Any, **kwargs: Any) -> None:
        """It is stopped elsewhere."""

    def checkListening(self) -> None:
        """Warns if it does not answer."""
        if self.port is not None:
            self.isListening(self.ip, self.port)
            return
        answering = (port for port in _USUAL_PORTS if self.isListening(self.ip, port))
        self.port = next(answering, _USUAL_PORTS[0])
        info(f"*** {self.name} is the controller at {self.ip}:{self.port}\n")

    def isListening(self, ip: str, port: int) -> bool:
        try:
            if self._accepts(ip, port) or self._session.relay.host_reaches((ip, port)):
                return True
        except socket.gaierror:
            pass
        warn(f"*** Warning: no controller answers at {ip}:{port} yet\n")
        return False


DefaultControllers = (Controller, OVSController)


def findController(controllers: Sequence[Any] = DefaultControllers) -> Any:
    """The first of the classes that is available."""
    return next((cls for cls in controllers if cls.isAvailable()), None)


def DefaultController(
    name: str, controllers: Sequence[Any] = DefaultControllers, **kwargs: Any
) -> Any:
    """A controller of the first of the classes that is available."""
    cls = findController(controllers)
    if cls is None:
        raise OSError(f"none of {controllers} is available; use Controller")
    return cls(name, **kwargs)


def NullController(*_args: Any, **_kwargs: Any) -> None:
    """Makes no controller."""
