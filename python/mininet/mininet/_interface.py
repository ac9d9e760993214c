"""A node's interface."""

from __future__ import annotations

from typing import Any

from . import _linux, _session, _wiring
from ._addresses import ipParse
from ._namespace import Namespace
from ._options import Configurable
from ._wire import End
from .log import warn

# The options that only a TCIntf acts on.
_SHAPING = ("bw", "delay", "jitter", "loss", "max_queue_size")
_warned_of_shaping = False


class Intf(Configurable):
    """The interface `name` of `node`. One that is not a link's must exist already.

    That may be one of the host's own, which the node then sends and receives through.
    """

    _end: End | None = None

    def __init__(
        self,
        name: str,
        node: Any = None,
        port: int | None = None,
        link: Any = None,
        mac: str | None = None,
        **params: Any,
    ) -> None:
        self.name = name
        self.node = node
        self.link = link
        self.mac = mac
        self.ip: str | None = "127.0.0.1" if name == "lo" else None
        self.prefixLen: int | str | None = 8 if name == "lo" else None
        move = {"moveIntfFn": params.pop("moveIntfFn")} if params.get("moveIntfFn") else {}
        self.params = params
        if node is not None:
            self._find_end()
            node.addIntf(self, port=port, **move)
            self._enable_ipv6()
        self.config(**params)

    def config(
        self,
        mac: str | None = None,
        ip: str | None = None,
        ifconfig: Any = None,
        up: bool = True,
        **_params: Any,
    ) -> dict[str, Any]:
        """Applies its options, and gives the output of each by name."""
        self._warn_of_unused(_params)
        results: dict[str, Any] = {}
        self.setParam(results, "setMAC", mac=mac)
        self.setParam(results, "setIP", ip=ip)
        is_new = self._end is not None and not self._end.wire.is_built
        if self.node is not None and self.name != "lo" and not (up and is_new):
            self.ifconfig("up" if up else "down")
        results["up"] = up
        self.setParam(results, "ifconfig", ifconfig=ifconfig)
        return results

    def cmd(self, *args: Any, **kwargs: Any) -> Any:
        """Runs a command in its node."""
        return self.node.cmd(*args, **kwargs)

    def ifconfig(self, *args: Any) -> Any:
        """Runs `ifconfig` on it."""
        if args not in (("up",), ("down",)):
            return self.cmd("ifconfig", self.name, *args)
        namespace, name = self._namespace, self.name
        return _wiring.change(
            f"bring {name} {args[0]}", lambda: namespace.interfaces.set_up(name, args == ("up",))
        )

    def setIP(self, ipstr: str, prefixLen: int | str | None = None) -> str:
        """Replaces its IPv4 address. The prefix length is in `ipstr`, or else in `prefixLen`."""
        ip, slash, written = ipstr.partition("/")
        length = written if slash else prefixLen
        if length is None:
            raise ValueError(f"the address {ipstr} of {self.name} needs a prefix length")
        self.ip, self.prefixLen = ip, length
        namespace, name = self._namespace, self.name

        def assign() -> None:
            if ":" in ip:
                namespace.run_batch("ip", [f"address replace {ip}/{int(length)} dev {name}"])
            else:
                namespace.interfaces.set_ip(name, ip.strip() or "0", int(length))

        return _wiring.change(f"give {name} the address {ip}/{length}", assign)

    def setMAC(self, macstr: str) -> str:
        self.mac = macstr
        return _wiring.set_mac(self._namespace, self.name, self._end, macstr)

    def IP(self) -> str | None:
        """The address that it was last given or found to have."""
        return self.ip

    def MAC(self) -> str | None:
        return self.mac

    def updateIP(self) -> str | None:
        """Reads its IPv4 address from the kernel."""
        self.ip = self._kernel().ip(self.name)
        return self.ip

    def updateMAC(self) -> str | None:
        self.mac = self._kernel().mac(self.name)
        return self.mac

    def updateAddr(self) -> tuple[str | None, str | None]:
        return self.updateIP(), self.updateMAC()

    def isUp(self, setUp: bool = False) -> bool:
        """Whether it is up, after bringing it up if `setUp` says so."""
        if setUp:
            self.ifconfig("up")
        interfaces = self._kernel()
        return interfaces.exists(self.name) and interfaces.is_up(self.name)

    def status(self) -> str:
        return "OK" if self._kernel().exists(self.name) else "MISSING"

    def rename(self, newname: str) -> Any:
        self.ifconfig("down")
        _session.current().sync()
        said = self._namespace.run(["ip", "link", "set", "dev", self.name, "name", newname]).stdout
        if self.node.nameToIntf.pop(self.name, None):
            self.node.nameToIntf[newname] = self
        self.name = newname
        self.ifconfig("up")
        return said

    def delete(self) -> None:
        """Deletes it, which deletes the other end of its link too."""
        _wiring.delete_interface(self._namespace, self.name, self._end)
        self.node.delIntf(self)
        self.link = None

    def __str__(self) -> str:
        return self.name

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name}>"

    @property
    def _namespace(self) -> Namespace:
        return self.node._namespace  # type: ignore[no-any-return]

    def _kernel(self) -> _linux.Interfaces:
        _session.current().sync()
        return self._namespace.interfaces

    def _is_on_subnet(self, ip: str) -> bool:
        """Whether `ip` is in its IPv4 subnet. Scripts give interfaces all kinds of text."""
        try:
            return (ipParse(ip) ^ ipParse(self.ip or "")) >> (32 - int(self.prefixLen or 32)) == 0
        except (TypeError, ValueError):
            return False

    def _peer(self) -> Intf | None:
        if self.link is None:
            return None
        return self.link.intf2 if self.link.intf1 is self else self.link.intf1  # type: ignore[no-any-return]

    def _find_end(self) -> None:
        session = _session.current()
        self._end = session.wire_end(self._namespace, self.name)
        if self._end is None and self.name != "lo":
            self._end = session.wire_end(session.root, self.name)
            self._end = self._end or _wiring.borrow_from_host(self._namespace, self.name)

    def _enable_ipv6(self) -> None:
        """The root namespace's interfaces start without, since most of them are switches' ports."""
        session = _session.current()
        if self._namespace is session.root and not self.node._is_switch and self.name != "lo":
            path = f"ipv6/conf/{self.name}/disable_ipv6"
            session.later(lambda: session.root.set_sysctl(path, "0"))

    def _warn_of_unused(self, params: dict[str, Any]) -> None:
        global _warned_of_shaping
        unused = [name for name in _SHAPING if params.get(name)]
        if unused and type(self) is Intf and not _warned_of_shaping:
            _warned_of_shaping = True
            warn(
                f"*** Warning: {self.name} ignores {' and '.join(unused)}, as on Mininet, "
                "because its link is not a TCLink; use Mininet(link=TCLink)\n"
            )
