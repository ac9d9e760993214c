version: 1
name: XORP_BGP
group: XORP
description: BGP with each neighbour that runs it.
dependencies: [xorp_rtrmgr]
index: 40
fragments: [{into: /etc/xorp/config.boot, template: part.conf}]
settings:
  asn: {type: int, help: "Its autonomous system. Default: the node's number"}
