version: 1
name: IPsec
group: Security
description: ESP tunnels to the other IPsec nodes, for their and this node's IPv4 subnets.
executables: {ip: iproute2}
index: 20
files: [ipsec.sh]
startup: ["{{ shell }} ipsec.sh"]
shutdown: ["ip xfrm policy flush; ip xfrm state flush"]
settings:
  interface: {help: "The interface that the tunnels leave by. Default: the first"}
  peers: {help: "The nodes to make tunnels to. Default: all that run IPsec"}
