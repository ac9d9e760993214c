version: 1
name: VRRP
group: Utility
description: Shares a virtual address on each subnet with the other VRRP nodes there, using keepalived.
executables: {keepalived: keepalived}
directories: [/etc/keepalived]
files: [/etc/keepalived/keepalived.conf]
# keepalived itself would run on without the parts of its configuration that it refuses.
startup:
  - >-
    {{ unconfined }}{{ programs.keepalived }} --config-test --use-file /etc/keepalived/keepalived.conf &&
    exec {{ unconfined }}{{ programs.keepalived }} --vrrp --dont-fork --log-console --no-syslog --use-file /etc/keepalived/keepalived.conf
validate: ["grep -qs ':0070 ' /proc/net/raw /proc/net/raw6"]
validation: non-blocking
settings:
  addresses: {help: "The virtual addresses, one for each subnet. Default: one on each subnet that has another VRRP node"}
  priority: {type: int, default: 100, help: "From 1 to 254. The node with the highest is the master"}
  id: {type: int, default: 1, help: "The virtual router's number, from 1 to 255"}
  interval: {type: float, default: 1, help: "Seconds between advertisements, from 0.01 to 40"}
  preempt: {type: bool, default: true, help: Takes over from a master that has a lower priority}
  track: {help: "Further interfaces, such as an uplink. While one is down, the node is not a master"}
