version: 1
name: DHCPv6Relay
group: Utility
description: Passes DHCPv6 requests from the node's subnets to a server elsewhere.
executables: {dhcrelay: isc-dhcp-relay, ip: iproute2}
files: [dhcrelay6.sh]
startup: ["{{ shell }} dhcrelay6.sh"]
validate: ["{{ listening('udp', 547) }} || [ -e /run/dhcrelay6.waiting ]"]
shutdown: ["rm -f /run/dhcrelay6.waiting"]
validation: non-blocking
settings:
  servers: {help: "The servers, as nodes or addresses. Default: the first node that runs DHCPv6"}
  interfaces: {help: "The interfaces that have clients. Default: those with no DHCPv6 server on their segment"}
