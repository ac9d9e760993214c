"""`corectl mn`, which takes the flags of Mininet's `mn`."""

from __future__ import annotations

import argparse
import os
import sys
import time
import traceback
from collections.abc import Callable
from typing import Any

from . import _requests, cli, link, node, topo, topolib
from ._errors import NotOffered
from .log import LEVELS, debug, error, info, lg, output, warn
from .net import VERSION, Mininet, MininetWithControlNet
from .nodelib import LinuxBridge
from .util import buildTopo, customClass, specialClass, splitArgs


def _ping_and_iperf(net: Mininet) -> None:
    net.ping()
    net.iperf()


def _choices() -> dict[str, dict[str, Any]]:
    """What each flag can name, under the names by which a custom file adds more."""
    return {
        "topos": {
            "minimal": topo.MinimalTopo,
            "single": topo.SingleSwitchTopo,
            "reversed": topo.SingleSwitchReversedTopo,
            "linear": topo.LinearTopo,
            "tree": topolib.TreeTopo,
            "torus": topolib.TorusTopo,
        },
        "switches": {
            **dict.fromkeys(["default", "ovs", "ovsk"], node.OVSSwitch),
            "ovsbr": node.OVSBridge,
            "lxbr": LinuxBridge,
            "user": node.UserSwitch,
            "ivs": node.IVSSwitch,
        },
        "hosts": {
            "proc": node.Host,
            "cfs": node.CPULimitedHost,
            "rt": specialClass(node.CPULimitedHost, defaults={"sched": "rt"}),
        },
        "controllers": {
            **dict.fromkeys(["default", "ref"], node.Controller),
            "ovsc": node.OVSController,
            "remote": node.RemoteController,
            "ryu": node.Ryu,
            "nox": node.NOX,
            "none": node.NullController,
        },
        "links": {
            "default": link.Link,
            "tc": link.TCLink,
            "tcu": link.TCULink,
            "ovs": link.OVSLink,
        },
        "tests": {
            "pingall": lambda net, *args, **kwargs: net.pingAll(*args, **kwargs),
            "pingpair": lambda net: net.pingPair(),
            "iperfudp": lambda net, *args, **kwargs: net.iperfUdp(*args, **kwargs),
            "iperf": lambda net, *args, **kwargs: net.iperf(*args, **kwargs),
            "all": _ping_and_iperf,
            **dict.fromkeys(["none", "build"], lambda net: None),
        },
    }


def _parser(choices: dict[str, dict[str, Any]]) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="corectl mn", description="Makes a network, and runs tests or a command line on it."
    )

    def choice(flag: str, kind: str, **options: Any) -> None:
        names = ", ".join(choices[kind])
        parser.add_argument(flag, metavar="NAME[,ARG...]", help=f"one of {names}", **options)

    def switch(*flags: str, help: str) -> None:
        parser.add_argument(*flags, action="store_true", help=help)

    add = parser.add_argument
    choice("--topo", "topos", default="minimal")
    choice("--switch", "switches", default="default")
    choice("--host", "hosts", default="proc")
    choice("--controller", "controllers", action="append", default=[])
    choice("--link", "links", default="default")
    choice("--test", "tests", action="append", default=[])
    add("--custom", action="append", default=[], metavar="FILE", help="Python that adds choices")
    add("-i", "--ipbase", default="10.0.0.0/8", metavar="SUBNET", help="the hosts' addresses")
    switch("--mac", help="number the hosts' MAC addresses from 1")
    switch("--arp", help="give every host an ARP entry for every other")
    add("--nat", nargs="?", const="", metavar="ARG,...", help="reach the outside through the host")
    switch("--pin", help="keep each host on one core; needs --host cfs")
    switch("--innamespace", help="give each switch a namespace of its own")
    add("--listenport", type=int, default=6654, metavar="PORT", help="the first switch's port")
    switch("--nolistenport", help="let no switch listen for OpenFlow")
    switch("-x", "--xterms", help="open a terminal window in each node")
    switch("-w", "--wait", help="wait for the switches to connect")
    add("-t", "--twait", type=int, dest="wait", metavar="SECONDS", help="wait at most that long")
    add("--pre", metavar="FILE", help="commands to run before the network starts")
    add("--post", metavar="FILE", help="commands to run before it stops")
    add("-v", "--verbosity", choices=LEVELS, default="info", help="how much to print")
    switch("-c", "--clean", help="inside a script, remove that script's networks")
    add("--cluster", help=argparse.SUPPRESS)
    add("--placement", help=argparse.SUPPRESS)
    add("--version", action="version", version=VERSION)
    return parser


def _read_custom(values: list[str], choices: dict[str, dict[str, Any]]) -> dict[str, Any]:
    """Runs the custom files, adds their choices, and gives all that they define."""
    defined: dict[str, Any] = {}
    for value in values:
        for path in [value] if os.path.isfile(value) else value.split(","):
            names: dict[str, Any] = {"__name__": "custom", "__file__": path}
            with open(path, "rb") as file:
                exec(compile(file.read(), path, "exec"), names)
            for kind, known in choices.items():
                if isinstance(names.get(kind), dict):
                    known.update(names[kind])
            defined.update(names)
    return defined


def _test(text: str, tests: dict[str, Any]) -> Callable[[Mininet], object]:
    """A test by its name, or a method of the network."""
    name, arguments, options = splitArgs(text)
    function = tests.get(name) or tests.get(name.lower())
    if not callable(function):
        function = getattr(Mininet, name, None)
    if function is None:
        raise ValueError(f"the test {name!r} is not one of {', '.join(tests)}")
    return lambda net: function(net, *arguments, **options)


def _run(flags: argparse.Namespace, choices: dict[str, dict[str, Any]]) -> None:
    began = time.monotonic()
    if flags.cluster or flags.placement:
        raise NotOffered("--cluster", "a scenario on a Ferrocore cluster")
    if flags.pin and flags.host == "proc":
        raise ValueError("--pin needs --host cfs")
    defined = _read_custom(flags.custom, choices)
    tests = [_test(text, choices["tests"]) for own in flags.test for text in own.split("+")]
    if "validate" in defined:
        defined["validate"](flags)
    if flags.test not in ([], ["none"]) and flags.wait is False:
        flags.wait = True
    network_class = defined.get("Mininet", Mininet)
    net = (MininetWithControlNet if flags.innamespace else network_class)(
        topo=buildTopo(choices["topos"], flags.topo),
        switch=customClass(choices["switches"], flags.switch),
        host=customClass(choices["hosts"], flags.host),
        controller=[
            customClass(choices["controllers"], own) for own in flags.controller or ["default"]
        ],
        link=customClass(choices["links"], flags.link),
        ipBase=flags.ipbase,
        inNamespace=flags.innamespace,
        xterms=flags.xterms,
        autoSetMacs=flags.mac,
        autoStaticArp=flags.arp,
        autoPinCpus=flags.pin,
        listenPort=None if flags.nolistenport else flags.listenport,
        waitConnected=flags.wait,
    )
    if flags.nat is not None:
        _, arguments, options = splitArgs(f"nat,{flags.nat}".rstrip(","))
        net.addNAT(*arguments, **options).configDefault()
    command_line = defined.get("CLI") or cli.CLI
    if flags.pre:
        command_line(net, script=flags.pre)
    net.start()
    for test in tests or [command_line]:
        test(net)
    if flags.post:
        command_line(net, script=flags.post)
    net.stop()
    info(f"completed in {time.monotonic() - began:.3f} seconds\n")


def _clean() -> None:
    reply = _requests.ask("clean")
    if reply is None:
        output("*** There is nothing to clean, since each run removes all that it has made.\n")
    elif reply:
        raise OSError(reply)


def main() -> None:
    choices = _choices()
    flags = _parser(choices).parse_args()
    if LEVELS[flags.verbosity] > LEVELS["output"]:
        warn(f"*** Warning: -v {flags.verbosity} hides the output of commands\n")
    lg.setLogLevel(flags.verbosity)
    try:
        _clean() if flags.clean else _run(flags, choices)
    except KeyboardInterrupt:
        sys.exit(130)
    except Exception as why:
        # A mistake in a custom file needs its line. One in a flag needs only the message.
        frames = traceback.extract_tb(why.__traceback__)
        is_ours = all(os.path.dirname(own.filename) == os.path.dirname(__file__) for own in frames)
        (debug if is_ours and not isinstance(why, SyntaxError) else error)(traceback.format_exc())
        error(f"corectl mn: {why}\n")
        sys.exit(1)
