"""A script for Mininet, which mininet_scripts.py runs on Mininet and on Ferrocore."""

import sys
import time

from mininet.net import Mininet
from mininet.nodelib import LinuxBridge
from mininet.topo import SingleSwitchTopo

COMMANDS = 2000

# Marked as set up, Mininet skips fixLimits, which would change the host's sysctls.
Mininet.inited = True
net = Mininet(SingleSwitchTopo(int(sys.argv[1])), switch=LinuxBridge, controller=None)
net.start()
reply = net.hosts[0].cmd(f"ping -c1 -w30 {net.hosts[-1].IP()}")
print("up" if " 1 received" in reply else reply, flush=True)

# The driver answers once the machine is idle.
input()
began = time.perf_counter()
for _ in range(COMMANDS):
    net.hosts[0].cmd("true")
print((time.perf_counter() - began) / COMMANDS, flush=True)
net.stop()
