"""A node: a namespace, a lasting shell in it, and its interfaces."""

from __future__ import annotations

import os
import re
import select
import shlex
import subprocess
from collections.abc import Callable
from typing import IO, Any, ClassVar

from . import _head_start, _session, _shell, _wiring
from ._errors import NotOffered
from ._options import Configurable
from ._shell import Shell
from .link import Link
from .log import debug, error, info, lg, warn
from .util import isShellBuiltin

_DEBUG = 10
_HAS_WORD = re.compile(r"\w").search
# The attributes that exist once the shell has been started, which reading one of them does.
_OF_THE_SHELL = frozenset(["shell", "pid", "stdin", "stdout", "pollOut", "master"])

living: dict[int, Node] = {}
"""The nodes that have not been terminated."""


class Node(Configurable):
    """A node with a network namespace of its own, or with `inNamespace=False` the script's.

    `privateDirs` lists folders that it has to itself: a path gets an empty folder in memory, and a
    pair `(path, source)` gets `source`, in which `%(name)s` is the node's name. `params` keeps all
    options, and `config` gets them when the network is built.
    """

    portBase: ClassVar[int] = 0
    inToNode: ClassVar[dict[int, Node]] = {}
    outToNode: ClassVar[dict[int, Node]] = {}
    isSetup = False
    _is_switch = False

    shell: subprocess.Popen[bytes] | None
    pid: int
    """The shell's process id."""
    stdin: IO[str]
    stdout: IO[str]
    pollOut: select.poll
    master: int

    def __init__(self, name: str, inNamespace: bool = True, **params: Any) -> None:
        self.checkSetup()
        self.name = name
        self.inNamespace = inNamespace
        self.params = params
        self.privateDirs = params.get("privateDirs", [])
        self.intfs: dict[int, Any] = {}
        self.ports: dict[Any, int] = {}
        self.nameToIntf: dict[str, Any] = {}
        self.waiting = False
        """Whether a command that `sendCmd` has started may still be running."""
        self.execed = False
        self.lastCmd: str | None = None
        self.lastPid: int | None = None
        self.readbuf = ""

        self._session = _session.current()
        self._namespace = self._session.add_namespace(name) if inNamespace else self._session.root
        self._folder = os.getcwd()
        self._shell: Shell | None = None
        self._awaits_pid = False
        living[id(self)] = self
        if type(self).startShell is not Node.startShell:
            self.shell = None
            self.startShell()
        self.mountPrivateDirs()

    def __getattr__(self, name: str) -> Any:
        # Most nodes of a large network never run a command, so each shell starts at its first use.
        if name in _OF_THE_SHELL and id(self) in living and self._shell is None:
            Node.startShell(self)
            return self.__dict__[name]
        if name in _OF_THE_SHELL:
            return None
        raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")

    # Its life

    @classmethod
    def setup(cls) -> None:
        """Called before the first node of a class is made. Subclasses check their needs here."""

    @classmethod
    def checkSetup(cls) -> None:
        if not cls.__dict__.get("isSetup"):
            cls.setup()
            cls.isSetup = True

    def startShell(self, mnopts: str | None = None) -> None:
        """Starts its shell, which otherwise starts when it is first needed."""
        if mnopts not in (None, "-cd", "-c"):
            raise NotOffered(f"startShell(mnopts={mnopts!r})", "the default")
        if self._shell is not None:
            return
        shell = self._shell = Shell(self.name, self._folder, self._spawn)
        self.shell, self.pid, self.pollOut = shell.process, shell.process.pid, shell.poller
        self.master, self.stdin, self.stdout = shell.descriptor, shell.file, shell.file
        self.inToNode[shell.descriptor] = self.outToNode[shell.descriptor] = self

    def mountPrivateDirs(self) -> None:
        if isinstance(self.privateDirs, str):
            raise TypeError(f"privateDirs of {self.name} must be a list, not {self.privateDirs!r}")
        if self.privateDirs and not self.inNamespace:
            raise NotOffered(f"privateDirs on {self.name}", "inNamespace=True")
        for entry in self.privateDirs:
            if isinstance(entry, (tuple, list)):
                target, source = shlex.quote(entry[0]), shlex.quote(entry[1] % self.__dict__)
                command = f"mkdir -p {source} {target} && mount -n --bind {source} {target}"
            else:
                target = shlex.quote(entry)
                command = f"mkdir -p {target} && mount -n -t tmpfs tmpfs {target}"
            if why := self.cmd(command):
                error(f"*** {self.name} shares {target} with the host: {why}")

    def unmountPrivateDirs(self) -> None:
        for entry in self.privateDirs:
            self.cmd("umount -n", shlex.quote(entry if isinstance(entry, str) else entry[0]))

    def stop(self, deleteIntfs: bool = False) -> None:
        if deleteIntfs:
            self.deleteIntfs()
        self.terminate()

    def terminate(self) -> None:
        """Ends its shell and that shell's jobs, and removes its namespace."""
        if self._shell is not None:
            self._shell.hang_up()
        self.cleanup()

    def cleanup(self) -> None:
        if living.pop(id(self), None) is None:
            return
        if self._shell is not None:
            self.inToNode.pop(self._shell.descriptor, None)
            self.outToNode.pop(self._shell.descriptor, None)
            self._shell.close()
        self._shell = self.shell = None
        self.waiting = False
        if self._namespace is not self._session.root:
            self._session.remove_namespace(self._namespace)

    # Commands in its shell

    def cmd(self, *args: Any, verbose: bool = False, **kwargs: Any) -> Any:
        """Runs a command in its shell, and gives the output once the command has ended."""
        if verbose or lg.level <= _DEBUG:
            (info if verbose else debug)(f"*** {self.name} : {args}\n")
        if id(self) not in living:
            warn(f"*** {self.name} has been terminated, and does not run {args}\n")
            return None
        is_background = bool(args) and str(args[-1]).rstrip().endswith("&")
        if not is_background:
            _head_start.wait()
        self.sendCmd(*args, **kwargs)
        said = self.waitOutput(verbose)
        if is_background and self.lastPid is not None:
            _head_start.note(self.lastPid)
        return said

    def cmdPrint(self, *args: Any) -> Any:
        """The same, but also shows the command and its output."""
        return self.cmd(*args, verbose=True)

    def sendCmd(self, *args: Any, printPid: bool = False, **kwargs: Any) -> None:
        """Starts a command in its shell. `printPid`, or a final `&`, makes it set `lastPid`."""
        if kwargs.keys() - {"verbose"}:
            unused = ", ".join(sorted(kwargs.keys() - {"verbose"}))
            warn(f"*** Warning: {self.name}.cmd ignores {unused}, as on Mininet; use popen\n")
        if self.waiting:
            raise AssertionError(
                f"{self.name} is still running {self.lastCmd!r}; use waitOutput, or popen"
            )
        words = args[0] if len(args) == 1 and isinstance(args[0], list) else args
        command = self.lastCmd = " ".join(map(str, words)).rstrip("\n")
        self._awaits_pid = printPid or command.endswith("&") or "mnexec" in command
        if not _HAS_WORD(command):
            command = ":"
        elif command.endswith("&"):
            command += _shell.REPORT_BACKGROUND_PID
        elif printPid and not isShellBuiltin(command):
            command = f"mnexec -p {command}"
        self._session.sync()
        self._running_shell().send(command)
        self.lastPid = None
        self.waiting = True

    def sendInt(self, intr: str = "\x03") -> None:
        """Types Ctrl-C."""
        self.write(intr)

    def waitOutput(self, verbose: bool = False, findPid: bool = True) -> str:
        """Waits for the command that `sendCmd` has started, and gives its output."""
        pieces = []
        while self.waiting:
            pieces.append(self.monitor(findPid=findPid))
            (info if verbose else debug)(pieces[-1])
        return "".join(pieces)

    def monitor(self, timeoutms: float | None = None, findPid: bool = True) -> str:
        """Gives the next output, waiting up to `timeoutms` for it. Clears `waiting` at its end."""
        shell = self._running_shell()
        if not self.readbuf and timeoutms is not None and not shell.poller.poll(timeoutms):
            return ""
        text, self.readbuf = self.readbuf or shell.read(1 << 16), ""
        if findPid and self._awaits_pid:
            text, self.lastPid = shell.take_pid(text)
            self._awaits_pid = self.lastPid is None and _shell.PROMPT not in text
        if _shell.PROMPT in text:
            self.waiting = False
            return text.replace(_shell.PROMPT, "")
        return text

    def waitReadable(self, timeoutms: float | None = None) -> Any:
        """Waits until `read` has something to give, and is true if it has."""
        return bool(self.readbuf) or self._running_shell().poller.poll(timeoutms)

    def read(self, size: int = 1024) -> str:
        """Gives up to `size` characters of the shell's output, waiting if there are none."""
        text = self.readbuf or self._running_shell().read(size)
        self.readbuf = text[size:]
        return text[:size]

    def readline(self) -> str | None:
        """Reads what output there is, and gives the next line if that is whole."""
        if "\n" not in self.readbuf:
            self.readbuf += self._running_shell().read(1024)
        line, newline, rest = self.readbuf.partition("\n")
        if not newline:
            return None
        self.readbuf = rest
        return line

    def write(self, data: str) -> None:
        """Types into its shell's terminal."""
        self._session.sync()
        self._running_shell().write(data)

    @classmethod
    def fdToNode(cls, fd: int) -> Node | None:
        """The node whose `stdout` has that descriptor."""
        return cls.outToNode.get(fd)

    # Processes of their own

    def popen(self, *args: Any, shell: bool = False, **kwargs: Any) -> subprocess.Popen[Any]:
        """Starts a process in it, from a list, several words, or a string that is split at spaces.

        The options are those of `subprocess.Popen`. Both outputs are pipes by default.
        """
        words = args[0] if len(args) == 1 else args
        if isinstance(words, str):
            words = [words] if shell else words.split()
        argv = list(map(str, words))
        if shell:
            argv = [os.environ.get("SHELL", "/bin/sh"), "-c", " ".join(argv)]
        if "mncmd" in kwargs:
            argv = [*kwargs.pop("mncmd"), *argv]
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **kwargs}
        try:
            process = self._spawn(argv, **options)
        except (FileNotFoundError, PermissionError) as why:
            if why.filename != argv[0]:
                raise
            # Scripts expect a process that fails, and not an exception.
            warn(f"*** {self.name} cannot run {argv[0]}: {why.strerror}\n")
            process = self._spawn(["env", "--", *argv], **options)
        _head_start.note(process.pid)
        return process

    def pexec(self, *args: Any, **kwargs: Any) -> tuple[str, str, int]:
        """Runs a process to its end, and gives its output, its error output and its status."""
        _head_start.wait()
        process = self.popen(*args, **{"stdin": subprocess.PIPE, **kwargs})
        out, err = (
            text.decode(errors="replace") if isinstance(text, bytes) else text or ""
            for text in process.communicate()
        )
        return out, err, process.returncode

    # Its interfaces

    def newPort(self) -> int:
        """The number for its next interface."""
        return max(self.intfs, default=self.portBase - 1) + 1

    def addIntf(
        self, intf: Any, port: int | None = None, moveIntfFn: Callable[..., Any] = _wiring.moveIntf
    ) -> None:
        """Gives it an interface, which `moveIntfFn` brings from the root namespace."""
        port = self.newPort() if port is None else port
        self.intfs[port], self.ports[intf], self.nameToIntf[intf.name] = intf, port, intf
        if self.inNamespace:
            moveIntfFn(intf.name, self)

    def delIntf(self, intf: Any) -> None:
        """Forgets an interface. `intf.delete` deletes one."""
        if intf in self.ports:
            self.intfs.pop(self.ports.pop(intf), None)
            self.nameToIntf.pop(intf.name, None)

    def deleteIntfs(self, checkName: bool = True) -> None:
        """Deletes its interfaces, or with `checkName` those that are named after it."""
        for intf in self.intfList():
            if self.name in intf.name or not checkName:
                intf.delete()
                info(".")

    def defaultIntf(self) -> Any:
        """The interface with the lowest port number."""
        if self.intfs:
            return self.intfs[min(self.intfs)]
        warn(f"*** Warning: {self.name} has no interfaces\n")
        return None

    def intf(self, intf: Any = None) -> Any:
        """The interface with that name, or by default `defaultIntf`."""
        return (
            self.nameToIntf[intf] if intf and isinstance(intf, str) else intf or self.defaultIntf()
        )

    def intfList(self) -> list[Any]:
        return [self.intfs[port] for port in sorted(self.intfs)]

    def intfNames(self) -> list[str]:
        return list(map(str, self.intfList()))

    def connectionsTo(self, node: Node) -> list[tuple[Any, Any]]:
        """For each link to `node`, the interface here and the one there."""
        pairs = ((intf, intf._peer()) for intf in self.intfList())
        return [(own, peer) for own, peer in pairs if peer is not None and peer.node is node]

    def linkTo(self, node: Node, link: Callable[..., Any] = Link) -> Any:
        return link(self, node)

    # Its addresses and routes

    def config(
        self,
        mac: str | None = None,
        ip: str | None = None,
        defaultRoute: Any = None,
        lo: str = "up",
        **_params: Any,
    ) -> dict[str, Any]:
        """Applies its options, and gives the output of each by name. Subclasses extend it."""
        if _params.get("cpu") not in (None, -1) and not hasattr(self, "setCPUFrac"):
            warn(f"*** Warning: {self.name} ignores cpu, as on Mininet; use CPULimitedHost\n")
        results: dict[str, Any] = {}
        self.setParam(results, "setMAC", mac=mac)
        self.setParam(results, "setIP", ip=ip)
        self.setParam(results, "setDefaultRoute", defaultRoute=defaultRoute)
        if lo != "up":
            self.cmd("ifconfig lo", lo)
        return results

    def configDefault(self, **moreParams: Any) -> None:
        """Calls `config` with `params`, to which it first adds these."""
        self.params.update(moreParams)
        self.config(**self.params)

    def setIP(self, ip: str, prefixLen: int = 8, intf: Any = None, **kwargs: Any) -> Any:
        return self.intf(intf).setIP(ip, prefixLen, **kwargs)

    def setMAC(self, mac: str, intf: Any = None) -> Any:
        return self.intf(intf).setMAC(mac)

    def IP(self, intf: Any = None) -> Any:
        return self.intf(intf).IP()

    def MAC(self, intf: Any = None) -> Any:
        return self.intf(intf).MAC()

    def intfIsUp(self, intf: Any = None) -> Any:
        return self.intf(intf).isUp()

    def setARP(self, ip: str, mac: str) -> str:
        """Adds a permanent ARP entry."""
        return _wiring.change(
            f"give {self.name} an ARP entry for {ip}",
            lambda: self._namespace.interfaces.set_neighbour(str(ip), str(mac)),
        )

    def setHostRoute(self, ip: str, intf: Any) -> str:
        """Adds a route to one address, which is on the link of `intf`."""
        return self._change_routes(f"route replace {ip} dev {intf}")

    def setDefaultRoute(self, intf: Any = None) -> None:
        """Replaces its default route: by an interface, or by words such as `via 10.0.0.254`."""
        has_words = isinstance(intf, str) and " " in intf
        path = intf if has_words else f"dev {intf or self.defaultIntf()}"
        self._change_routes(f"route replace default {path}")

    def __str__(self) -> str:
        return self.name

    def __repr__(self) -> str:
        addresses = ",".join(f"{intf.name}:{intf.IP()}" for intf in self.intfList())
        return f"<{type(self).__name__} {self.name}: {addresses} pid={self.pid}> "

    def _change_routes(self, command: str) -> str:
        return _wiring.change(
            f"change the routes of {self.name}", lambda: self._namespace.run_batch("ip", [command])
        )

    def _running_shell(self) -> Shell:
        if self._shell is None and id(self) in living:
            Node.startShell(self)
        if self._shell is None or self._shell.has_ended:
            raise OSError(f"the shell of {self.name} has ended")
        return self._shell

    def _wrap(self, argv: list[str]) -> list[str]:
        """The command that runs `argv` under this node's limits."""
        return argv

    def _spawn(self, argv: list[str], **options: Any) -> subprocess.Popen[Any]:
        self._session.sync()
        # In a session of its own, it does not get the terminal's Ctrl-C.
        if options.get("preexec_fn") is None and options.get("process_group") is None:
            options.setdefault("start_new_session", True)
        return self._namespace.popen(self._wrap(argv), **options)


class Host(Node):
    """A node that is not a switch or a controller."""


def _start_all_shells() -> None:
    """A shell that a forked child started would end with that child, and its jobs with it."""
    for node in list(living.values()):
        if node._shell is None:
            Node.startShell(node)


_session.before_fork.append(_start_all_shells)
