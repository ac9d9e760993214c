version: 1
name: NAT
group: Security
description: Hides the node's other IPv4 networks behind one interface's address.
executables: {iptables: iptables}
index: 20
files: [nat.sh]
startup: ["{{ shell }} nat.sh"]
shutdown: ["{% if has_behaviour %}nft delete table ip rfc4787; sh /run/nat.undo{% else %}iptables -t nat -F POSTROUTING; iptables -t mangle -F FORWARD{% endif %}"]
settings:
  interface: {help: "The outer interface. Default: the first"}
  mapping:
    type: choice
    options: [endpoint-independent, address-dependent, address-and-port-dependent]
    help: "Which destinations see an inner port as the same outer port. Default: endpoint-independent"
  filtering:
    type: choice
    options: [endpoint-independent, address-dependent, address-and-port-dependent]
    help: "Who may send to an outer port. Default: address-and-port-dependent"
  hairpin: {type: bool, help: Lets inner nodes reach each other at their outer ports}
  timeout: {type: int, help: "Seconds that an idle UDP mapping lasts. Default: 300"}
  tcp_timeout: {type: int, help: "Seconds that an idle TCP connection lasts. Default: 7440"}
modes:
  full-cone: {mapping: endpoint-independent, filtering: endpoint-independent}
  restricted-cone: {mapping: endpoint-independent, filtering: address-dependent}
  port-restricted-cone: {mapping: endpoint-independent, filtering: address-and-port-dependent}
  symmetric: {mapping: address-and-port-dependent, filtering: address-and-port-dependent}
variables:
  has_behaviour: config.mapping or config.filtering or config.hairpin or config.timeout != "" or config.tcp_timeout != ""
