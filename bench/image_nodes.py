"""Starting many nodes whose image is in the cache, against as many plain ones."""

import json
import time
from pathlib import Path
from statistics import median

from harness import Daemon, let_the_kernel_finish, run, table

# The engine's store and the cache are in the sandbox's /tmp, on the same disk as the real ones.
MAKE_IMAGE = """set -e
for dir in /var/lib /var/cache /var/tmp; do mkdir -p /tmp$dir; mount --bind /tmp$dir $dir; done
mount -t tmpfs tmpfs /dev/shm
mount -t cgroup2 cgroup2 /sys/fs/cgroup || true
mkdir -p /tmp/image/bin
cd /tmp/image
cp /bin/busybox bin
chroot . /bin/busybox --install -s /bin
tar -c . | podman import -q - localhost/tiny
podman save -q --format oci-archive -o /tmp/tiny.tar localhost/tiny
"""
KINDS: dict[str, dict[str, object]] = {
    "Plain": {},
    "With an image from Podman": {"type": "podman", "image": "localhost/tiny"},
    "With an image from an archive": {"type": "podman", "image": "oci-archive:/tmp/tiny.tar"},
    "With own_files": {"own_files": True},
}


def start(count: int, node: dict[str, object]) -> float:
    """The seconds that `corectl up` and a first ping take, for these nodes on one switch."""
    names = [f"h{number}" for number in range(count)]
    nodes = {"s": {"type": "switch"}, **dict.fromkeys(names, node)}
    links = [{"ends": [name, "s"]} for name in names]
    Path("/run/star.json").write_text(json.dumps({"version": 1, "nodes": nodes, "links": links}))
    began = time.monotonic()
    folder = f"/tmp/pycore.{run('corectl', 'up', '/run/star.json')}"
    run("vcmd", "-c", f"{folder}/h0", "--", "ping", "-4", "-c1", "-w30", names[-1])
    took = time.monotonic() - began
    run("corectl", "down")
    return took


def main(count: int, rounds: int, waits: bool) -> None:
    """Fill the cache, let the kinds take turns, and print medians with their ratios."""
    run("sh", "-c", MAKE_IMAGE)
    times: dict[str, list[float]] = {name: [] for name in KINDS}
    with Daemon():
        for node in KINDS.values():
            start(2, node)
        for _ in range(rounds):
            for name, node in KINDS.items():
                if waits:
                    let_the_kernel_finish()
                times[name].append(start(count, node))
    plain = median(times["Plain"])
    rows = [
        [name, f"{median(own):.2f} s", f"{median(own) / plain:.2f}"] for name, own in times.items()
    ]
    table([f"{count} nodes, median of {rounds}", "Start", "Ratio"], rows)
