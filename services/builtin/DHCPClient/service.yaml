version: 1
name: DHCPClient
group: Utility
description: Asks for an IPv4 address on the interfaces that have none, or else on all.
routing: true
executables: {dhclient: isc-dhcp-client, ip: iproute2}
directories: [/var/lib/dhcp]
# The system's own script would change the host's /etc.
files: [startdhcpclient.sh, lease.sh, /etc/resolv.conf]
startup: ["{{ shell }} startdhcpclient.sh"]
validate: ["{% if node.interfaces %}{{ listening('udp', 68) }}{% endif %}"]
validation: non-blocking
