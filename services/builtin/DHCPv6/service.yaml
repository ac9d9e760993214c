version: 1
name: DHCPv6
group: Utility
description: ISC's DHCPv6 server, leasing addresses in each IPv6 subnet of its own or of its relays.
executables: {dhcpd: isc-dhcp-server}
directories: [/etc/dhcp, /var/lib/dhcp]
files: [/etc/dhcp/dhcpd6.conf]
startup: ["touch /var/lib/dhcp/dhcpd6.leases && exec {{ unconfined }}{{ programs.dhcpd }} -6 -d --no-pid -cf /etc/dhcp/dhcpd6.conf -lf /var/lib/dhcp/dhcpd6.leases"]
validate: ["{{ listening('udp', 547) }}"]
validation: non-blocking
settings:
  lease: {type: int, default: 600, help: Seconds that a lease lasts}
  dns: {help: "The name servers to announce, as nodes or addresses. Default: a node that runs DNS"}
  domain: {help: "The domain to announce. Default: that of the name server, if it is a node"}
