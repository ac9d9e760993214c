"""The system calls for namespaces, mounts and interfaces that Python 3.9 has no functions for."""

from __future__ import annotations

import contextlib
import ctypes
import fcntl
import os
import resource
import socket
import struct

CLONE_FS = 0x200
CLONE_NEWNS = 0x2_0000
CLONE_NEWNET = 0x4000_0000

_MS_BIND = 0x1000
_MS_REC = 0x4000

_SIOCGIFFLAGS = 0x8913
_SIOCSIFFLAGS = 0x8914
_SIOCGIFADDR = 0x8915
_SIOCSIFADDR = 0x8916
_SIOCSIFBRDADDR = 0x891A
_SIOCSIFNETMASK = 0x891C
_SIOCSIFHWADDR = 0x8924
_SIOCGIFHWADDR = 0x8927
_SIOCGIFINDEX = 0x8933
_SIOCETHTOOL = 0x8946
_SIOCSARP = 0x8955
_SIOCBRADDIF = 0x89A2
_SIOCBRDELIF = 0x89A3
_IFF_UP = 1
_ARPHRD_ETHER = 1
_ATF_COMPLETE_AND_PERMANENT = 6
# The ethtool command that sets each offload, by its name in `ethtool -K`.
_OFFLOADS = {"rx": 0x15, "tx": 0x17, "gro": 0x2C}

_libc = ctypes.CDLL(None, use_errno=True)


def _check(result: int, doing: str) -> None:
    if result != 0:
        number = ctypes.get_errno()
        raise OSError(number, f"cannot {doing}: {os.strerror(number)}")


def setns(descriptor: int, kind: int) -> None:
    """Moves the calling thread into a namespace."""
    _check(_libc.setns(descriptor, kind), "enter a namespace")


def unshare(kind: int) -> None:
    """Gives the calling thread its own copy of something."""
    _check(_libc.unshare(kind), "make a namespace")


def mount_sysfs() -> None:
    """Shows the calling thread's network under /sys."""
    _check(_libc.mount(b"sysfs", b"/sys", b"sysfs", ctypes.c_ulong(0), None), "mount /sys")


def bind(source: str, target: str) -> None:
    """Shows the folder `source` at `target`."""
    flags = ctypes.c_ulong(_MS_BIND | _MS_REC)
    result = _libc.mount(os.fsencode(source), os.fsencode(target), None, flags, None)
    _check(result, f"mount {target}")


def raise_open_files() -> None:
    """Each node takes a few descriptors, so the usual limit of 1,024 is too low."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, min(hard, 65_536)), hard))
    # Once there are threads, each doubling of the descriptor table waits for the kernel's RCU.
    with contextlib.suppress(OSError), open(os.devnull) as file:
        os.close(fcntl.fcntl(file, fcntl.F_DUPFD_CLOEXEC, min(hard, 4096) - 1))


def _ip_address(packed: bytes) -> bytes:
    return struct.pack("H2x4s8x", socket.AF_INET, packed)


def _mac_address(mac: str) -> bytes:
    octets = bytes(int(octet, 16) for octet in mac.split(":"))
    if len(octets) != 6:
        raise ValueError("a MAC address has six parts")
    return struct.pack("H6s8x", _ARPHRD_ETHER, octets)


class Interfaces:
    """Does what `ifconfig`, `ethtool -K` and `arp -s` do, in the network namespace of `control`."""

    def __init__(self, control: socket.socket) -> None:
        self._control = control

    def exists(self, name: str) -> bool:
        try:
            self.is_up(name)
        except OSError:
            return False
        return True

    def is_up(self, name: str) -> bool:
        return bool(self._flags(name) & _IFF_UP)

    def set_up(self, name: str, is_up: bool) -> None:
        flags = self._flags(name) & ~_IFF_UP | (_IFF_UP if is_up else 0)
        self._request(_SIOCSIFFLAGS, name, struct.pack("H", flags))

    def ip(self, name: str) -> str | None:
        """The interface's first IPv4 address, if it exists and has one."""
        try:
            return socket.inet_ntoa(self._request(_SIOCGIFADDR, name)[4:8])
        except OSError:
            return None

    def set_ip(self, name: str, ip: str, prefix_length: int) -> None:
        """Replaces its first IPv4 address, and brings it up. 0.0.0.0 only removes the address."""
        if not 0 <= prefix_length <= 32:
            raise ValueError("a prefix length is from 0 to 32")
        packed = socket.inet_aton(ip)
        self._request(_SIOCSIFADDR, name, _ip_address(packed))
        if any(packed):
            hosts = 0xFFFF_FFFF >> prefix_length
            self._request(
                _SIOCSIFNETMASK, name, _ip_address(struct.pack("!I", 0xFFFF_FFFF ^ hosts))
            )
            if prefix_length < 31:
                broadcast = struct.pack("!I", int.from_bytes(packed, "big") | hosts)
                self._request(_SIOCSIFBRDADDR, name, _ip_address(broadcast))
        self.set_up(name, True)

    def mac(self, name: str) -> str | None:
        """The interface's MAC address, if it exists and is an Ethernet interface."""
        try:
            kind, octets = struct.unpack_from("H6s", self._request(_SIOCGIFHWADDR, name))
        except OSError:
            return None
        return octets.hex(":") if kind == _ARPHRD_ETHER else None

    def set_mac(self, name: str, mac: str) -> None:
        """Takes it down meanwhile, so that its link-local IPv6 address follows."""
        address = _mac_address(mac)
        self.set_up(name, False)
        try:
            self._request(_SIOCSIFHWADDR, name, address)
        finally:
            self.set_up(name, True)

    def set_offload(self, name: str, offload: str, is_on: bool) -> None:
        value = ctypes.create_string_buffer(struct.pack("II", _OFFLOADS[offload], is_on))
        self._request(_SIOCETHTOOL, name, struct.pack("P", ctypes.addressof(value)))

    def set_bridge_port(self, bridge: str, name: str, is_port: bool) -> None:
        """Adds an interface to a bridge, or takes it out."""
        index = self._request(_SIOCGIFINDEX, name)[:4]
        self._request(_SIOCBRADDIF if is_port else _SIOCBRDELIF, bridge, index)

    def set_neighbour(self, ip: str, mac: str) -> None:
        """Adds a permanent ARP entry, on the interface that the route to `ip` leaves by."""
        addresses = _ip_address(socket.inet_aton(ip)) + _mac_address(mac)
        request = addresses + struct.pack("i32x", _ATF_COMPLETE_AND_PERMANENT)
        fcntl.ioctl(self._control, _SIOCSARP, request)

    def close(self) -> None:
        self._control.close()

    def _flags(self, name: str) -> int:
        return int(struct.unpack_from("H", self._request(_SIOCGIFFLAGS, name))[0])

    def _request(self, number: int, name: str, value: bytes = b"") -> bytes:
        request = struct.pack("16s24s", os.fsencode(name), value)
        return fcntl.ioctl(self._control, number, request)[16:]
