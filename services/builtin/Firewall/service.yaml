version: 1
name: Firewall
group: Security
description: Filters with iptables. With no settings it accepts everything.
executables: {iptables: iptables}
index: 15
files: [firewall.sh]
startup: ["{{ shell }} firewall.sh"]
shutdown: ["for t in iptables ip6tables; do for c in INPUT FORWARD; do $t -P $c ACCEPT && $t -F $c; done; done"]
settings:
  input: {type: choice, options: [accept, drop], default: accept, help: What happens to other packets for the node}
  forward: {type: choice, options: [accept, drop], default: accept, help: What happens to other packets that pass through}
  tcp: {help: "TCP ports to let in and through: 22, 80"}
  udp: {help: UDP ports to let in and through}
  ping: {type: bool, default: true, help: Lets pings in and through}
modes:
  open: {input: accept, forward: accept}
  closed: {input: drop, forward: drop, ping: false}
