version: 1
name: XORP_OSPFv2
group: XORP
description: OSPF for IPv4.
dependencies: [xorp_rtrmgr]
index: 40
fragments: [{into: /etc/xorp/config.boot, template: part.conf}]
