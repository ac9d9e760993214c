version: 1
name: DHCPv6Client
group: Utility
description: Asks for an IPv6 address on the interfaces that have none, or else on all. Its routes come from radvd.
executables: {dhclient: isc-dhcp-client, ip: iproute2}
directories: [/var/lib/dhcp]
# The system's own script would change the host's /etc.
files: [dhclient6.sh, /var/lib/dhcp/lease6.sh, /etc/resolv.conf]
startup: ["{{ shell }} dhclient6.sh"]
validate: ["{% if node.interfaces and not config.stateless %}{{ listening('udp', 546) }}{% endif %}"]
validation: non-blocking
settings:
  stateless: {type: bool, help: "Asks only for name servers and a domain, and not for an address"}
