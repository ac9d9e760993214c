"""Hosts on switches in CORE, run by CORE's own Python: core_hosts.py HOSTS PORTS.

It says "ready" after its imports and "up" after the first ping, and stops when its input ends.
"""

import sys

from core.emulator.coreemu import CoreEmu
from core.emulator.data import IpPrefixes
from core.emulator.enumerations import EventTypes
from core.nodes.base import CoreNode
from core.nodes.network import SwitchNode


def main(count: int, ports: int) -> None:
    """Use the in-process API, which leaves out the cost of gRPC."""
    emulator, prefixes = CoreEmu(), IpPrefixes(ip4_prefix="10.0.0.0/16")
    print("ready", flush=True)
    session = emulator.create_session()
    session.set_state(EventTypes.CONFIGURATION_STATE)
    switches = [session.add_node(SwitchNode) for _ in range(0, count, ports)]
    for switch in switches[1:]:
        session.add_link(switches[0].id, switch.id)
    hosts = [session.add_node(CoreNode) for _ in range(count)]
    for number, host in enumerate(hosts):
        session.add_link(host.id, switches[number // ports].id, prefixes.create_iface(host))
    session.instantiate()
    hosts[0].cmd(f"ping -c1 -w30 {prefixes.ip4_address(hosts[-1].id)}")
    print("up", *(host.pid for host in hosts), flush=True)
    sys.stdin.read()
    emulator.shutdown()
    print("down", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]), int(sys.argv[2]))
