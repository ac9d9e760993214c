version: 1
name: DHCP
group: Utility
description: ISC's DHCP server, leasing the upper half of each IPv4 subnet of its own or of its relays.
executables: {dhcpd: isc-dhcp-server}
directories: [/etc/dhcp, /var/lib/dhcp]
files: [/etc/dhcp/dhcpd.conf]
startup: ["touch /var/lib/dhcp/dhcpd.leases && exec {{ unconfined }}{{ programs.dhcpd }} -d --no-pid -cf /etc/dhcp/dhcpd.conf -lf /var/lib/dhcp/dhcpd.leases"]
validate: ["{{ listening('udp', 67) }}"]
validation: non-blocking
settings:
  lease: {type: int, default: 600, help: Seconds that a lease lasts}
  dns: {help: "The name servers to announce, as nodes or addresses. Default: a node that runs DNS"}
  domain: {help: "The domain to announce. Default: that of the name server, if it is a node"}
  gateway: {type: address, help: "The gateway to announce on its subnet. Default: a router there"}
