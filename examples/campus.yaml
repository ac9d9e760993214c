# A campus with two VLANs, a redundant pair of core switches, DHCP through a relay, DNS and NAT.
# Needs the packages bind9, isc-dhcp-server, isc-dhcp-relay, isc-dhcp-client, iptables and socat.
#
#   sudo corectl run examples/campus.yaml
version: 1
name: campus
types:
  laptop: {base: pc, services: [DHCPClient]}
nodes:
  teacher: {type: laptop, position: [100, 120]}
  student: {type: laptop, position: [100, 320]}
  floor: {type: switch, stp: true, position: [250, 220]}
  core1: {type: switch, stp: true, stp_priority: 4096, position: [400, 120]}
  core2: {type: switch, stp: true, stp_priority: 8192, position: [400, 320]}
  rack: {type: switch, stp: true, position: [550, 220]}
  server:
    position: [700, 120]
    services: [DHCP, DNS]
    configure: {DNS: {settings: {domain: campus.test, records: intranet CNAME server}}}
  gateway:
    type: router
    position: [700, 320]
    services: [DHCPRelay, NAT]
    configure:
      DHCPRelay: {settings: {interfaces: eth0.20}}
      NAT: {settings: {interface: eth1}}
  # It tells each client the address that the client came from.
  outside:
    position: [880, 320]
    command: socat TCP-LISTEN:7,fork,reuseaddr SYSTEM:'echo $SOCAT_PEERADDR'
links:
  - ends: [{node: teacher, addresses: []}, {node: floor, vlan: 10}]
  - ends: [{node: student, addresses: []}, {node: floor, vlan: 20}]
  - ends: [{node: floor, vlans: [10, 20]}, {node: core1, vlans: [10, 20]}]
  - ends: [{node: floor, vlans: [10, 20]}, {node: core2, vlans: [10, 20]}]
  - ends: [{node: core1, vlans: [10, 20]}, {node: core2, vlans: [10, 20]}]
  - ends: [{node: rack, vlans: [10, 20]}, {node: core1, vlans: [10, 20]}]
  - ends: [{node: rack, vlans: [10, 20]}, {node: core2, vlans: [10, 20]}]
  - ends: [{node: server, addresses: [10.10.0.2/24]}, {node: rack, vlan: 10}]
  - ends:
      - {node: gateway, vlans: [{id: 10, addresses: [10.10.0.1/24]}, {id: 20, addresses: [10.20.0.1/24]}]}
      - {node: rack, vlans: [10, 20]}
  - ends: [{node: gateway, addresses: [203.0.113.1/24]}, {node: outside, addresses: [203.0.113.2/24]}]
    delay: 10ms
checks:
  - {name: the teacher has a lease in VLAN 10, node: teacher, run: ip -4 address, output: 10.10.0., within: 30s}
  - {name: the student has one through the relay, node: student, run: ip -4 address, output: 10.20.0., within: 30s}
  - {name: DNS answers, node: student, run: getent ahostsv4 intranet.campus.test, output: 10.10.0.2, within: 10s}
  - {name: the gateway joins the VLANs, ping: [student, teacher], family: ipv4}
  - {name: NAT hides the campus, node: student, run: "socat -u TCP4:203.0.113.2:7 -", output: 203.0.113.1}
