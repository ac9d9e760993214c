"""What the tests share."""

import struct
import time
from pathlib import Path

from ferrocore import Scenario

CHECKOUT = Path(__file__).resolve().parents[3]
# Debian's, which runs in any node, whatever Python runs the tests.
PYTHON = "/usr/bin/python3"


def lan(*names):
    scenario = Scenario().add_nodes(*names).add_node("lan", "switch")
    for name in names:
        scenario.add_link(name, "lan")
    return scenario


def pair(**options):
    return Scenario().add_nodes("a", "b").add_link("a", "b", **options)


def wait_for(is_so):
    deadline = time.monotonic() + 30
    while not is_so():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.005)


def output(node, script, **options):
    done = node.run(script, shell=True, capture_output=True, text=True, check=True, **options)
    return done.stdout.strip()


def has_ended(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2].startswith("Z")
    except OSError:
        return True


def packet_blocks(file):
    """The packet blocks of a pcapng file, which must end with a whole block."""
    data, blocks = Path(file).read_bytes(), []
    assert data[:4] == b"\n\r\r\n"
    while data:
        kind, length = struct.unpack_from("<II", data)
        assert len(data) >= length
        blocks += [data[:length]] if kind == 6 else []
        data = data[length:]
    return blocks
