version: 1
name: DefaultMulticastRoute
group: Utility
description: Sends IPv4 multicast out of the first interface.
executables: {ip: iproute2}
index: 10
files: [defaultmroute.sh]
startup: ["{{ shell }} defaultmroute.sh"]
variables:
  ifname: node.interfaces[0].name if node.interfaces else none
