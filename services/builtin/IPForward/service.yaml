version: 1
name: IPForward
group: Utility
description: Forwards IPv4 and IPv6 packets.
index: 5
files: [ipforward.sh]
startup: ["{{ shell }} ipforward.sh"]
variables:
  devnames: node.interfaces | map(attribute="name") | list
