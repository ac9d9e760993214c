version: 1
name: DHCPRelay
group: Utility
description: Passes DHCP requests from the node's subnets to a server elsewhere.
executables: {dhcrelay: isc-dhcp-relay}
files: [dhcrelay.sh]
startup: ["{{ shell }} dhcrelay.sh"]
validate: ["{{ listening('udp', 67) }}"]
validation: non-blocking
settings:
  servers: {help: "The servers, as nodes or addresses. Default: the first node that runs DHCP"}
  interfaces: {help: "The interfaces that have clients. Default: those with no DHCP server on their segment"}
