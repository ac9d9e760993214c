version: 1
name: DefaultRoute
group: Utility
description: Adds default routes through the gateway on the first link.
routing: true
executables: {ip: iproute2}
index: 10
files: [defaultroute.sh]
startup: ["{{ shell }} defaultroute.sh"]
variables:
  routes: node.interfaces[0].addresses | selectattr("size", "gt", 1) | map(attribute=1) | list if node.interfaces else []
