"""IPv4 and MAC addresses as numbers and as text."""

from __future__ import annotations

import socket


def macColonHex(mac: int) -> str:
    """The MAC address with the number `mac`."""
    return (mac % 2**48).to_bytes(6, "big").hex(":")


def ipStr(ip: int) -> str:
    """The IPv4 address with the number `ip`."""
    return socket.inet_ntoa((ip % 2**32).to_bytes(4, "big"))


def ipNum(w: int, x: int, y: int, z: int) -> int:
    """The number of the address w.x.y.z."""
    return ((w * 256 + x) * 256 + y) * 256 + z


def ipAdd(i: int, prefixLen: int = 8, ipBaseNum: int = 10 << 24) -> str:
    """The address that is `i` past the start of a subnet."""
    size = 2 ** (32 - prefixLen)
    start = ipBaseNum - ipBaseNum % size
    if i >= size:
        raise AssertionError(f"{ipStr(start)}/{prefixLen} has no address for host number {i}")
    return ipStr(start + i)


def ipParse(ip: str) -> int:
    """The number of an address. As for `ping`, 10.1 is short for 10.0.0.1."""
    *first, last = map(int, ip.split("."))
    return ipNum(*first, *[0] * (3 - len(first)), last)  # type: ignore[call-arg]


def netParse(ipstr: str) -> tuple[int, int]:
    """The number and the prefix length of `ADDRESS/LENGTH`. The default length is 24."""
    address, _, length = ipstr.partition("/")
    return ipParse(address), int(length or 24)
