version: 1
name: XORP_PIMSM4
group: XORP
description: PIM sparse mode for IPv4.
dependencies: [xorp_rtrmgr]
index: 40
fragments: [{into: /etc/xorp/config.boot, template: part.conf}]
