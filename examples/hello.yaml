# Two offices joined by a slow line. Addresses and routes are assigned for you.
#
#   sudo corectl run examples/hello.yaml             # runs the checks
#   sudo corectl run examples/hello.yaml -- corectl shell alice
version: 1
name: hello
nodes:
  alice: {}
  bob: {}
  carol: {}
  lan: {type: switch}
  west: {type: router}
  east: {type: router}
links:
  - ends: [alice, lan]
  - ends: [bob, lan]
  - ends: [west, lan]
  - {ends: [west, east], rate: 10Mbit, delay: 20ms}
  - ends: [east, carol]
checks:
  - {ping: [alice, bob]}
  - {ping: [alice, carol], rtt: {above: 40ms}}
  - {ping: [carol, bob], family: ipv6, rtt: {above: 40ms}}
  - {node: alice, run: getent hosts carol, output: carol}
