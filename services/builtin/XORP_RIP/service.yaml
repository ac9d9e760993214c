version: 1
name: XORP_RIP
group: XORP
description: RIP for IPv4.
dependencies: [xorp_rtrmgr]
index: 40
fragments: [{into: /etc/xorp/config.boot, template: part.conf}]
