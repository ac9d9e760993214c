# Three autonomous systems in a row, running FRR's BGP. Needs the package frr.
#
#   sudo corectl run examples/bgp-frr.yaml
version: 1
name: bgp-frr
routing: services
types:
  border: {base: router, services: [FRRBGP, IPForward]}
nodes:
  west: {type: border, configure: {FRRBGP: {settings: {asn: 65001}}}}
  transit: {type: border, configure: {FRRBGP: {settings: {asn: 65002}}}}
  east: {type: border, configure: {FRRBGP: {settings: {asn: 65003}}}}
  client: {}
  server: {}
links:
  - ends: [client, west]
  - ends: [west, transit]
  - ends: [transit, east]
  - ends: [east, server]
checks:
  - {ping: [client, server], within: 60s}
  - {ping: [client, server], family: ipv6, within: 60s}
  - {node: west, run: vtysh -c 'show ip bgp', output: 65002 65003}
