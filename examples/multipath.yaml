# Three ways from `client` to `server`. Flows spread over the two that cost the same, and the
# satellite link, which costs more, carries nothing.
#
#   sudo corectl run examples/multipath.yaml -- corectl exec west -- ip route
version: 1
name: multipath
nodes:
  client: {}
  west: {type: router}
  north: {type: router}
  south: {type: router}
  east: {type: router}
  server: {type: host}
links:
  - ends: [client, west]
  - {ends: [west, north], delay: 2ms}
  - {ends: [north, east], delay: 2ms}
  - {ends: [west, south], delay: 2ms}
  - {ends: [south, east], delay: 2ms}
  - {ends: [west, east], delay: 300ms, cost: 10}
  - ends: [east, {node: server, interface: lan, addresses: [192.168.1.80/24, "2001:db8::80/64"]}]
checks:
  - {ping: [client, server], rtt: {above: 8ms, below: 300ms}}
  - {ping: [client, "2001:db8::80"], rtt: {above: 8ms, below: 300ms}}
