# Five routers in a ring, running OSPF for IPv4 and IPv6. Needs the package frr.
#
#   sudo corectl run examples/ospf-ring.yaml
#
# On a daemon, try `corectl link down r1 r2` and `corectl exec r1 -- vtysh -c 'show ip route'`.
version: 1
name: ospf-ring
routing: services
nodes:
  r1: {type: router}
  r2: {type: router}
  r3: {type: router}
  r4: {type: router}
  r5: {type: router}
  client: {}
  server: {}
links:
  - ends: [r1, r2]
  - ends: [r2, r3]
  - ends: [r3, r4]
  - ends: [r4, r5]
  - ends: [r5, r1]
  - ends: [client, r1]
  - ends: [server, r2]
checks:
  - {ping: [client, server], within: 60s}
  - {ping: [client, server], family: ipv6, within: 60s}
