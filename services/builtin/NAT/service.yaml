version: 1
name: NAT
group: Security
description: Hides the node's other IPv4 networks behind one interface's address.
executables: {iptables: iptables}
index: 20
files: [nat.sh]
startup: ["{{ shell }} nat.sh"]
shutdown: ["iptables -t nat -F POSTROUTING; iptables -t mangle -F FORWARD"]
settings:
  interface: {help: "The outer interface. Default: the first"}
