version: 1
name: DHCP
group: Utility
description: ISC's DHCP server, leasing the upper half of each IPv4 subnet.
executables: {dhcpd: isc-dhcp-server}
directories: [/etc/dhcp, /var/lib/dhcp]
files: [/etc/dhcp/dhcpd.conf]
startup: ["touch /var/lib/dhcp/dhcpd.leases && exec {{ unconfined }}{{ programs.dhcpd }} -d --no-pid -cf /etc/dhcp/dhcpd.conf -lf /var/lib/dhcp/dhcpd.leases"]
validate: ["{{ listening('udp', 67) }}"]
validation: non-blocking
settings:
  lease: {type: int, default: 600, help: Seconds that a lease lasts}
  dns: {type: address, help: A name server to announce}
  gateway: {type: address, help: "The gateway to announce on its subnet. Default: a router there"}
