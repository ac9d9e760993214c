"""The `mininet>` command line."""

from __future__ import annotations

import atexit
import contextlib
import os
import select
import subprocess
import sys
import termios
import time
from cmd import Cmd
from collections.abc import Iterator
from typing import IO, Any

from .log import error, info, output
from .term import makeTerms, runX11
from .util import dumpNodeConnections, dumpPorts, quietRun  # noqa: F401

_HISTORY = "~/.mininet_history"


class CLI(Cmd):
    """Reads commands for a network until `exit`, or runs those in the file `script`.

    A subclass adds a command NAME as a method `do_NAME`.
    """

    prompt = "mininet> "
    helpStr = (
        "A line that starts with a node's name runs the rest in that node's shell, with the\n"
        "names of nodes replaced by their addresses:\n  mininet> h1 ping -c 1 h2\n\n"
    )
    readlineInited = False

    def __init__(
        self, mininet: Any, stdin: IO[str] | None = None, script: str | None = None, **kwargs: Any
    ) -> None:
        super().__init__(stdin=stdin, **kwargs)
        self.use_rawinput = self.stdin is sys.stdin
        self.mn = mininet
        self.locals: dict[str, Any] = {"net": mininet}
        self.inputFile = script
        info("*** Starting CLI:\n")
        if script:
            self.do_source(script)
        else:
            self.initReadline()
            self.run()

    @classmethod
    def initReadline(cls) -> None:
        """Keeps the history of what is typed at a terminal."""
        if CLI.readlineInited or not sys.stdin.isatty():
            return
        CLI.readlineInited = True
        with contextlib.suppress(ImportError):
            import readline

            def save() -> None:
                with contextlib.suppress(OSError):
                    readline.write_history_file(os.path.expanduser(_HISTORY))

            with contextlib.suppress(OSError):
                readline.read_history_file(os.path.expanduser(_HISTORY))
            readline.set_history_length(1000)
            atexit.register(save)

    def run(self) -> None:
        """Reads commands. Ctrl-C ends the one in hand, and not the command line."""
        while True:
            try:
                for node in self.mn.values():
                    if node.waiting:
                        info(f"*** Interrupting {node}\n")
                        node.sendInt()
                        node.waitOutput()
                self.cmdloop()
                return
            except KeyboardInterrupt:
                output("\nInterrupt\n")

    def isatty(self) -> bool:
        return self.stdin.isatty()

    def getLocals(self) -> dict[str, Any]:
        """The names that `py` and `px` know: `net`, and each node."""
        self.locals.update({name: self.mn[name] for name in self.mn})
        return self.locals

    def precmd(self, line: str) -> str:
        return line.partition("#")[0]

    def emptyline(self) -> bool:
        return False

    def completenames(self, text: str, *ignored: Any) -> list[str]:
        return super().completenames(text) + self.completedefault(text)

    def completedefault(self, text: str, *ignored: Any) -> list[str]:
        return [name for name in self.mn if name.startswith(text)]

    def onecmd(self, line: str) -> bool:
        try:
            return super().onecmd(line)
        except (OSError, NotImplementedError) as why:
            error(f"*** {why}\n")
            return False

    # Commands in nodes

    def default(self, line: str) -> None:
        """Runs `NODE COMMAND`."""
        name, _, command = line.strip().replace("\t", " ", 1).partition(" ")
        if name not in self.mn:
            error(f"*** Unknown command: {line}\n")
        elif not command.strip():
            error(f"*** Give a command for the node, as in: {name} ip address\n")
        else:
            node = self.mn[name]
            node.sendCmd(" ".join(map(self._address_for, command.strip().split(" "))))
            self.waitForNode(node)

    def waitForNode(self, node: Any) -> None:
        """Shows a node's output until its command ends, and passes on keys from a terminal."""
        poller = select.poll()
        poller.register(node.stdout, select.POLLIN)
        if self.isatty():
            poller.register(self.stdin, select.POLLIN)
        with self._terminal_without(termios.ICANON):
            while node.waiting:
                try:
                    for descriptor, _ in poller.poll():
                        if descriptor == node.stdout.fileno():
                            output(node.monitor())
                        elif keys := os.read(descriptor, 1024):
                            node.write(keys.decode(errors="replace"))
                        else:
                            poller.unregister(descriptor)
                except KeyboardInterrupt:
                    node.sendInt()

    def do_noecho(self, line: str) -> None:
        """noecho NODE COMMAND: runs a program that draws what you type, such as an editor."""
        with self._terminal_without(termios.ECHO):
            self.default(line)

    def do_xterm(self, line: str, term: str = "xterm") -> None:
        """xterm NODE...: opens a terminal window in each node."""
        if nodes := self._nodes(line.split(), f"{term} NODE...", bool(line.split())):
            self.mn.terms += makeTerms(nodes, term=term)

    def do_gterm(self, line: str) -> None:
        """gterm NODE...: opens a GNOME terminal in each node."""
        self.do_xterm(line, term="gterm")

    def do_x(self, line: str) -> None:
        """x NODE COMMAND: runs an X program in a node."""
        words = line.split()
        if nodes := self._nodes(words[:1], "x NODE COMMAND", len(words) > 1):
            self.mn.terms += runX11(nodes[0], words[1:])

    # Commands where the script is

    def do_sh(self, line: str) -> None:
        """sh COMMAND: runs a shell command in the root namespace, where the switches' ports are."""
        self.stdout.flush()
        subprocess.call(line, shell=True)

    def do_py(self, line: str) -> None:
        """py EXPRESSION: prints a Python value. It can use `net` and the nodes' names."""
        value = self._python(eval, line)
        if value is not None:
            output(f"{value}\n" if isinstance(value, str) else f"{value!r}\n")

    def do_px(self, line: str) -> None:
        """px STATEMENT: runs Python. It can use `net` and the nodes' names."""
        self._python(exec, line)

    def do_source(self, line: str) -> None:
        """source FILE: runs the commands in a file."""
        try:
            with open(line.strip()) as file:
                commands = file.read().splitlines()
        except OSError as why:
            error(f"*** Cannot read {line.strip()!r}: {why.strerror}\n")
            return
        for command in commands:
            if not command.lstrip().startswith("#"):
                self.onecmd(command)

    def do_time(self, line: str) -> None:
        """time COMMAND: runs one of these commands, and says how long it took."""
        began = time.monotonic()
        self.onecmd(line)
        self.stdout.write(f"*** Elapsed time: {time.monotonic() - began:.6f} secs\n")

    def do_help(self, arg: str) -> None:
        """help [COMMAND]: lists the commands, or explains one."""
        super().do_help(arg)
        if not arg:
            output(self.helpStr)

    def do_exit(self, _line: str) -> Any:
        """exit: leaves the command line, as do quit and Ctrl-D."""
        return True

    def do_quit(self, line: str) -> Any:
        """quit: leaves the command line."""
        return self.do_exit(line)

    def do_EOF(self, line: str) -> Any:
        """Ctrl-D leaves the command line."""
        output("\n")
        return self.do_exit(line)

    # Commands that show the network

    def do_nodes(self, _line: str) -> None:
        """nodes: lists the nodes."""
        output(f"available nodes are: \n{' '.join(sorted(self.mn))}\n")

    def do_net(self, _line: str) -> None:
        """net: lists each node's interfaces, with the other end of each."""
        dumpNodeConnections(self.mn.values())

    def do_ports(self, _line: str) -> None:
        """ports: lists each switch's interfaces, with their port numbers."""
        dumpPorts(self.mn.switches)

    def do_intfs(self, _line: str) -> None:
        """intfs: lists each node's interfaces."""
        for node in self.mn.values():
            output(f"{node.name}: {','.join(node.intfNames())}\n")

    def do_dump(self, _line: str) -> None:
        """dump: shows each node's class, addresses and process."""
        for node in self.mn.values():
            output(f"{node!r}\n")

    def do_links(self, _line: str) -> None:
        """links: lists the links, and whether their interfaces exist."""
        for link in self.mn.links:
            output(f"{link} {link.status()} \n")

    # Commands that test it

    def do_pingall(self, line: str) -> None:
        """pingall [SECONDS]: pings between all hosts, and waits that long for each answer."""
        self.mn.pingAll(line.strip())

    def do_pingallfull(self, _line: str) -> None:
        """pingallfull: pings between all hosts, and shows the round trips."""
        self.mn.pingAllFull()

    def do_pingpair(self, _line: str) -> None:
        """pingpair: pings between the first two hosts."""
        self.mn.pingPair()

    def do_pingpairfull(self, _line: str) -> None:
        """pingpairfull: pings between the first two hosts, and shows the round trips."""
        self.mn.pingPairFull()

    def do_iperf(self, line: str) -> None:
        """iperf [CLIENT SERVER]: measures TCP, by default from the first host to the last."""
        words = line.split()
        hosts = self._nodes(words, "iperf [CLIENT SERVER]", len(words) in (0, 2))
        if hosts is not None:
            self.mn.iperf(hosts)

    def do_iperfudp(self, line: str) -> None:
        """iperfudp [RATE CLIENT SERVER]: sends UDP at a rate such as 10M, and measures it."""
        words = line.split()
        hosts = self._nodes(words[1:], "iperfudp [RATE CLIENT SERVER]", len(words) in (0, 3))
        if hosts is not None:
            self.mn.iperf(hosts, l4Type="UDP", **{"udpBw": words[0]} if words else {})

    # Commands that change it

    def do_link(self, line: str) -> None:
        """link NODE NODE up|down: brings the links between two nodes up or down."""
        words = line.split()
        if self._nodes(words[:2], "link NODE NODE up|down", words[2:] in (["up"], ["down"])):
            self.mn.configLinkStatus(*words)

    def do_switch(self, line: str) -> None:
        """switch SWITCH start|stop: starts or stops a switch."""
        words = line.split()
        is_right = words[1:] in (["start"], ["stop"])
        for switch in self._nodes(words[:1], "switch SWITCH start|stop", is_right) or []:
            if switch not in self.mn.switches:
                error(f"*** {switch} is not a switch\n")
            elif words[1] == "start":
                switch.start(self.mn.controllers)
            else:
                switch.stop(deleteIntfs=False)

    def do_dpctl(self, line: str) -> None:
        """dpctl COMMAND [ARG...]: runs ovs-ofctl on every switch, as in `dpctl dump-flows`."""
        if self._nodes([], "dpctl COMMAND [ARG...]", bool(line.split())) is not None:
            for switch in self.mn.switches:
                output(f"*** {switch.name} {'-' * 72}\n{switch.dpctl(*line.split())}")

    def do_wait(self, _line: str) -> None:
        """wait: waits until every switch has reached its controller."""
        self.mn.waitConnected()

    def _nodes(self, names: list[str], usage: str, is_right: bool) -> list[Any] | None:
        """The nodes with those names, or None after saying what is wrong with the command."""
        unknown = [name for name in names if name not in self.mn]
        if not is_right:
            error(f"*** Usage: {usage}\n")
        elif unknown:
            error(f"*** The network has no node named {' or '.join(unknown)}\n")
        else:
            return [self.mn[name] for name in names]
        return None

    def _address_for(self, word: str) -> str:
        has_interface = word in self.mn and self.mn[word].intfs
        return (has_interface and self.mn[word].defaultIntf().updateIP()) or word

    def _python(self, run: Any, source: str) -> Any:
        names = self.getLocals()
        for name, value in globals().items():
            names.setdefault(name, value)
        try:
            return run(source.strip(), names)
        except Exception as why:
            output(f"{why}\n")
            return None

    @contextlib.contextmanager
    def _terminal_without(self, mode: int) -> Iterator[None]:
        if not self.isatty():
            yield
            return
        before = termios.tcgetattr(self.stdin)
        modes = termios.tcgetattr(self.stdin)
        modes[3] &= ~mode
        modes[6][termios.VMIN], modes[6][termios.VTIME] = 1, 0
        termios.tcsetattr(self.stdin, termios.TCSANOW, modes)
        try:
            yield
        finally:
            termios.tcsetattr(self.stdin, termios.TCSANOW, before)
