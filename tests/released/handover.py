#!/usr/bin/python3
"""The part of tests/upgrade that runs in the sandbox.

handover.py EARLIER_PROGRAMS TODAYS_PROGRAMS SIGNAL
"""

import json
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import record
from record import sh, wait_for

PINGS = 400
FOOTPRINT = """ip -o link | cut -d' ' -f2; nft list tables; ls /tmp; podman volume ls -q
    ps -e -o comm= | grep -E 'core-|vnoded' || true"""

# For each scenario, the two nodes that exchange packets, and what is done after the upgrade.
SESSIONS = {
    "wired": ("a", "b", ["link set a lan --delay 2ms", "service restart a UserDefined"]),
    "radio": ("a", "b", ["move c 20 0", "radio set a b --on air --delay 2ms"]),
    "host": ("a", "b", [f"node delete {name}" for name in ["port", "vm", "far", "internet"]]),
    "physical": ("a", "b", ["link set a b --delay 2ms"]),
    "routers": ("a", "b", ["service restart r1 FRROSPFv2", "restart r2"]),
}


def install(programs: Path) -> None:
    for name in [*record.PROGRAMS, "core-fabric"]:
        shutil.copy(programs / name, "/run/bin/new")
        Path("/run/bin/new").rename(f"/run/bin/{name}")


def processes() -> list[object]:
    view = json.loads(sh("corectl show --json"))
    return [view["fabric_pid"], *(node.get("pid") for node in view["nodes"])]


def hand_over(name: str, earlier: Path, today: Path, ending: signal.Signals) -> None:
    source, target, edits = SESSIONS[name]
    reach = f"corectl exec {source} -- ping -4 -c 1 -W 1 {target}"
    install(earlier)
    before = sh(FOOTPRINT)
    with record.daemon_for(name) as daemon:
        sh(f"corectl up {name}.yaml 2>>/run/log")
        for edit in record.EDITS.get(name, []):
            sh(f"corectl {edit}")
        wait_for(reach)
        running = processes()
        ping = f"vcmd -c /tmp/pycore.1/{source} -- ping -4 -q -i 0.01 -c {PINGS} {target}"
        traffic = subprocess.Popen(ping.split(), stdout=subprocess.PIPE, text=True)
        install(today)
        daemon.send_signal(ending)
        daemon.wait()
    with record.daemon_for(name):
        assert processes() == running, "a process of the session was replaced"
        sh(f"corectl node add late; corectl link add late {source} --delay 1ms")
        assert traffic.poll() is None, "the traffic ended before the upgrade did"
        answered = re.findall(r"(\d+) received", traffic.communicate()[0])
        assert answered == [str(PINGS)], f"{answered} of {PINGS} pings were answered"
        for edit in [*edits, f"restart {source}", f"ping late {source}", "top --json"]:
            sh(f"corectl {edit}")
        wait_for(reach)
    assert sh(FOOTPRINT) == before, f"left behind:\n{sh(FOOTPRINT)}"
    print(f"{name}: adopted after {ending.name}, and all {PINGS} pings were answered")


if __name__ == "__main__":
    earlier, today = map(Path, sys.argv[1:3])
    install(earlier)
    record.prepare_inputs()
    record.prepare_host()
    record.prepare_image()
    for name in SESSIONS:
        hand_over(name, earlier, today, signal.Signals[f"SIG{sys.argv[3]}"])
