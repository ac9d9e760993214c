#!/usr/bin/python3
"""Writes down what a build of Ferrocore offers and stores. README.md says how that is used.

tests/sandbox PROGRAMS tests/released/record.py FOLDER PART...
"""

import codecs
import json
import os
import re
import shutil
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

INPUTS = Path(__file__).resolve().parent / "inputs"
# Stored files name the scenario's path, so it is the same in every run.
WORK = Path("/run/inputs")
PRIVATE = Path("/tmp/pycore.1/.ferrocore")
PROGRAMS = ["corectl", "core-daemon", "core-cleanup", "core-olsrd", "vcmd", "vnoded", "netns"]
CURL = "curl -sf --unix-socket /run/core/daemon.sock http://localhost/api/v1"

# Edits that put every kind of entry into a session's journal.
EDITS = {
    "wired": [
        "link set c r2 --delay 4ms",
        "node add d",
        "link add d lan",
        "node add e",
        "node delete e",
        "service restart a UserDefined",
        "restart c",
    ],
    "radio": ["move a 5 5", "radio set a b --on air --delay 3ms", "radio reset a b --on air"],
}

# Each command that takes --json, by the session in which it is run.
REPORTS = {
    "wired": [
        "ls",
        "show",
        "show a",
        "ping a b",
        "top",
        "clock",
        "link set a lan --delay 1ms",
        "link down a lan",
        "link up a lan",
        "node add f",
        "link add f lan",
        "link delete f lan",
        "node delete f",
        "restart b",
        "apply wired.yaml",
        "service list",
        "service list a",
        "service show DHCP",
        "service render r1",
        "check wired.yaml --hosts 2",
        "check stored.yaml",
        "doctor",
    ],
    "radio": [
        "show",
        "radio contacts",
        "radio unlink a c",
        "radio link a c",
        "radio set a c --delay 1ms",
        "radio reset a c",
        "move c 900 0",
        "mobility start wander",
        "clock",
    ],
    "host": ["show"],
}


def sh(script: str) -> str:
    """The output of a shell script that must succeed."""
    return subprocess.run(
        ["sh", "-ec", script], cwd=WORK, check=True, stdout=subprocess.PIPE, text=True
    ).stdout


def write(path: Path, text: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)


def wait_for(script: str) -> None:
    deadline = time.monotonic() + 60
    while subprocess.run(["sh", "-c", script], check=False, capture_output=True).returncode:
        if time.monotonic() > deadline:
            sys.exit(f"timed out waiting for: {script}")
        time.sleep(0.02)


@contextmanager
def running(command: str, is_ready: str) -> Iterator[subprocess.Popen[bytes]]:
    """Runs a server until the block ends."""
    process = subprocess.Popen(["sh", "-c", f"exec {command} 2>>/run/log"], cwd=WORK)
    try:
        wait_for(is_ready)
        yield process
    finally:
        process.terminate()
        process.wait()


def usage(command: str) -> Iterator[str]:
    """A line for each flag, argument and listed value of a command and of those under it."""
    text = sh(f"COLUMNS=1000 {command} -h")
    required = re.findall(r"<[^>]+>", re.sub(r"\[.*\]", "", text.split("Usage:")[1].split("\n")[0]))
    yield f"{command}: needs {len(required)} arguments"
    section, position = "", 0
    for line in text.splitlines():
        section = line if re.match(r"\S", line) else section
        entry = re.match(r" {2,6}(\S+(?: \S+)*)", line)
        if not entry:
            continue
        words = entry[1].replace(",", "").split()
        if section == "Commands:":
            for name in [words[0], *re.findall(r"\[alias: (\S+)\]", line)]:
                yield from [] if name in ("help", "mn") else usage(f"{command} {name}")
            continue
        if section == "Arguments:":
            position += 1
            names = [f"argument {position}{'...' if words[0].endswith('...') else ''}"]
        else:
            value = "" if words[-1].startswith("-") else " VALUE"
            names = [word + value for word in words if word.startswith("-")]
        choices = re.search(r"\[possible values: (.*?)\]", line)
        for name in names:
            yield f"{command}: {name}"
            if choices:
                yield from (f"{command}: {name} may be {c}" for c in choices[1].split(", "))


def interfaces(out: Path) -> None:
    write(out / "flags.txt", "".join(f"{line}\n" for name in PROGRAMS for line in usage(name)))
    write(out / "scenario.schema.json", sh("corectl schema"))
    with running("core-daemon", "corectl ls"):
        write(out / "openapi.json", json.dumps(json.loads(sh(f"{CURL}/openapi.json")), indent=1))
    sh("ip link add olsr0 up type veth peer olsr1; ip link set olsr1 up")
    sh("ip address add 198.51.100.1/24 dev olsr0")
    sh("vnoded -c /tmp/peer -p /tmp/peer.pid -l /run/log")
    sh("ip link set olsr1 netns $(cat /tmp/peer.pid)")
    sh("vcmd -c /tmp/peer -- ip link set olsr1 up")
    sh("vcmd -c /tmp/peer -- ip address add 198.51.100.2/24 dev olsr1")
    olsrd = "core-olsrd --hello-interval 0.1 --hna-interval 0.1"
    with (
        running(f"vcmd -c /tmp/peer -- {olsrd} --hna 203.0.113.0/24 olsr1", "true"),
        running(f"{olsrd} olsr0", "ip route | grep -q 203.0.113"),
    ):
        write(out / "json/olsrd/dump.json", sh("core-olsrd --dump --json"))
    sh("kill $(cat /tmp/peer.pid)")
    results = sh("corectl run wired.yaml --json --report /run/report.json 2>>/run/log")
    write(out / "json/wired/run.json", results)
    shutil.copy("/run/report.json", out / "json/wired/run_--report.json")


def files(out: Path) -> None:
    folder = out / "scenarios"
    shutil.copytree(WORK / "services", folder / "services")
    for name in ["walk.scen", "updown.sh"]:
        shutil.copy(WORK / name, folder)
    for source in WORK.glob("*.yaml"):
        for extension in ["yaml", "json", "xml"]:
            sh(f"corectl convert {source.name} written.{extension} 2>>/run/log")
            shutil.move(WORK / f"written.{extension}", folder / f"{source.stem}.{extension}")
    for node, service in [("r1", "Greeter"), ("c", "Beacon"), ("a", "UserDefined")]:
        rendered = sh(f"corectl service render {node} {service} -f wired.yaml --json")
        write(out / f"rendered/{node}.{service}.json", rendered)


def devices() -> str:
    """The fabric's devices and what joins them, which a new daemon assumes and never looks up."""
    fabric = f"nsenter -n -t {json.loads(sh('corectl show --json'))['fabric_pid']}"
    qdiscs = json.loads(sh(f"{fabric} tc -j qdisc"))
    lines = []
    for device in json.loads(sh(f"{fabric} ip -d -j link")):
        name = device["ifname"]
        # The kernel makes a few devices of its own in every namespace.
        if device["ifindex"] < 1024:
            continue
        facts = [device["ifindex"], name, device["linkinfo"]["info_kind"]]
        facts += [f"{key} {device[key]}" for key in ["link", "master"] if device.get(key)]
        for qdisc in qdiscs:
            if qdisc["dev"] == name and qdisc["kind"] == "netem":
                facts.append(f"netem {qdisc['handle']}")
            if qdisc["dev"] == name and qdisc["kind"] in ("ingress", "clsact"):
                filters = sh(f"{fabric} tc filter show dev {name} ingress")
                facts += re.findall(r"Redirect to device [^)]*", filters)
        lines.append(" ".join(map(str, facts)) + "\n")
    return "".join(sorted(lines))


def prepare_host() -> None:
    """Gives the sandbox an uplink, two interfaces to lend, and an image."""
    sh("""
        for name in uplink lent0 lent1; do ip link add $name type veth peer $name-peer; done
        ip link set uplink up; ip link set uplink-peer up
        ip address add 192.0.2.1/24 dev uplink; ip route add default via 192.0.2.254
    """)


def prepare_image() -> None:
    sh("""
        for dir in /var/lib /var/cache /var/tmp /dev/shm; do mount -t tmpfs tmpfs $dir; done
        mkdir -p /run/image/bin /run/shared; cp /bin/busybox /run/image/bin
        chroot /run/image /bin/busybox --install -s /bin
        tar -C /run/image -c . | podman import -q --change ENV=GREETING=hello - localhost/tiny
    """)


def daemon_for(name: str) -> AbstractContextManager[subprocess.Popen[bytes]]:
    """A daemon that can run the scenario `name`."""
    with_limits = f"unshare --cgroup sh -ec '{INPUTS}/../../mount-cgroups; exec core-daemon'"
    return running(with_limits if name == "host" else "core-daemon", "corectl ls")


def session(out: Path, name: str) -> None:
    folder = out / "sessions" / name
    with daemon_for(name):
        write(out / f"json/{name}/up.json", sh(f"corectl up {name}.yaml --json 2>>/run/log"))
        wait_for(f"{CURL}/sessions/1/timeline | grep -q '\"ended\":true'")
        for edit in EDITS.get(name, []):
            sh(f"corectl {edit}")
        sh("corectl clock pause")
        write(folder / "devices.txt", devices())
        write(folder / "scenario.json", sh(f"{CURL}/sessions/1/scenario"))
        for stored in [PRIVATE / "journal", PRIVATE / "record.json", *PRIVATE.glob("image.*.json")]:
            shutil.copyfile(stored, folder / stored.name)
        for report in REPORTS.get(name, []):
            text = sh(f"corectl {report} --json 2>>/run/log || true")
            write(out / f"json/{name}/{report.replace(' ', '_')}.json", text)


def sessions(out: Path) -> None:
    prepare_host()
    prepare_image()
    for name in ["wired", "radio", "host", "physical"]:
        session(out, name)


def netem(out: Path) -> None:
    prepare_host()
    session(out, "netem")


def cluster(out: Path) -> None:
    """The two machines are nodes that were started by hand."""
    sh("corectl credentials /tmp/cluster.pem; cp cluster.yaml /tmp")
    sh("for m in m1 m2; do vnoded -c /tmp/$m -p /tmp/$m.pid -l /run/log; done")
    sh("ip link add eth0 netns $(cat /tmp/m1.pid) type veth peer eth0 netns $(cat /tmp/m2.pid)")
    for number in [1, 2]:
        write(
            Path(f"/tmp/m{number}.sh"),
            f"""
            ip link set lo up; ip link set eth0 up; ip address add 192.0.2.{number}/24 dev eth0
            mount -t tmpfs tmpfs /mnt
            printf '%s\\n' [core-daemon] session_root=/mnt cluster_address=192.0.2.{number} \\
              cluster_credentials=/tmp/cluster.pem >/run/core.conf
            core-daemon -c /run/core.conf >/run/log 2>&1 &
            until corectl ls >/dev/null 2>&1; do sleep 0.05; done
            """,
        )
        sh(f"vcmd -q -c /tmp/m{number} -- sh -e /tmp/m{number}.sh")
    sh("vcmd -c /tmp/m1 -- sh -c 'corectl up /tmp/cluster.yaml; corectl node add c' 2>>/run/log")
    write(out / "json/cluster/members.json", sh("vcmd -c /tmp/m1 -- corectl members --json"))
    for machine, role in [("m1", "leader"), ("m2", "member")]:
        journal = sh(f"vcmd -c /tmp/{machine} -- sh -c 'cat /mnt/pycore.*/.ferrocore/journal'")
        write(out / f"sessions/cluster-{role}/journal", journal)


def fabric(out: Path) -> None:
    """What the daemon and the fabric say to each other, as strace sees it."""
    trace = "strace -f -qq -xx -s 200000 -e trace=sendmsg,sendto -o /run/trace"
    messages = set()
    for name in ["wired", "radio"]:
        work = "corectl ping a b; corectl top --json; corectl node delete b"
        sh(f"{trace} corectl run {name}.yaml -- sh -ec '{work}' 2>>/run/log")
        for escaped in re.findall(r'"((?:\\x[0-9a-f]{2})+)"', Path("/run/trace").read_text()):
            message = codecs.decode(escaped.replace("\\x", ""), "hex")
            if re.match(rb'"Hello"|\{"[A-Z]', message):
                messages.add(message.decode() + "\n")
    write(out / "fabric-messages.jsonl", "".join(sorted(messages)))


PARTS: dict[str, Callable[[Path], None]] = {
    part.__name__: part for part in [interfaces, files, sessions, netem, cluster, fabric]
}


def prepare_inputs() -> None:
    # A node has a /run of its own, so it needs the programs' real folder.
    os.environ["PATH"] = f"{Path('/run/bin').resolve()}:{os.environ['PATH']}"
    shutil.copytree(INPUTS, WORK)
    sh("corectl service import beacon.py")


if __name__ == "__main__":
    prepare_inputs()
    for part in sys.argv[2:]:
        PARTS[part](Path(sys.argv[1]).resolve())
