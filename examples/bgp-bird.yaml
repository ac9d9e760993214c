# Three autonomous systems in a row, running BIRD's BGP. Needs the package bird2.
#
#   sudo corectl run examples/bgp-bird.yaml
version: 1
name: bgp-bird
routing: services
types:
  border: {base: router, services: [BIRD_BGP, IPForward]}
nodes:
  west: {type: border, configure: {BIRD_BGP: {settings: {asn: 65001}}}}
  transit: {type: border, configure: {BIRD_BGP: {settings: {asn: 65002}}}}
  east: {type: border, configure: {BIRD_BGP: {settings: {asn: 65003}}}}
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
  - {node: west, run: birdc show route all, output: 65002 65003}
