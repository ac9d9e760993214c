# How much gets through a mobile ad hoc network under OLSR and under Babel, as its nodes move faster?
# Babel needs FRR.
#
#   sudo corectl sweep examples/studies/olsr-babel.yaml --set protocol=OLSR,FRRBabel --set speed=1,5,10,20 --repeat 5 -o olsr-babel
version: 1
name: OLSR against Babel
parameters:
  protocol: OLSR
  speed: 5 # metres a second
  settling: 15s
  duration: 60s
routing: none
addressing: manual
duration: "${{ duration }}"
types:
  walker:
    base: mdr
    services: ["${{ protocol }}", IPForward]
nodes:
  air: {type: wlan, range: 250, rate: 11Mbit, delay: 1ms, position: [350, -80]}
  n1: {type: walker, position: [50, 70]}
  n2: {type: walker, position: [200, 70]}
  n3: {type: walker, position: [350, 70]}
  n4: {type: walker, position: [500, 70]}
  n5: {type: walker, position: [650, 70]}
  n6: {type: walker, position: [50, 230]}
  n7: {type: walker, position: [200, 230]}
  n8: {type: walker, position: [350, 230]}
  n9: {type: walker, position: [500, 230]}
  n10: {type: walker, position: [650, 230]}
# With no subnet in common, a node reaches another only by a route from the protocol.
links:
  - ends: [{node: n1, addresses: [10.0.0.1/32]}, air]
  - ends: [{node: n2, addresses: [10.0.0.2/32]}, air]
  - ends: [{node: n3, addresses: [10.0.0.3/32]}, air]
  - ends: [{node: n4, addresses: [10.0.0.4/32]}, air]
  - ends: [{node: n5, addresses: [10.0.0.5/32]}, air]
  - ends: [{node: n6, addresses: [10.0.0.6/32]}, air]
  - ends: [{node: n7, addresses: [10.0.0.7/32]}, air]
  - ends: [{node: n8, addresses: [10.0.0.8/32]}, air]
  - ends: [{node: n9, addresses: [10.0.0.9/32]}, air]
  - ends: [{node: n10, addresses: [10.0.0.10/32]}, air]
mobility:
  - at: "${{ settling }}"
    random_waypoint: {area: [700, 300], speed: ["${{ speed }}", "${{ speed }}"]}
flows:
  - {name: east, from: n1, to: n10, kind: udp, rate: 80kbit, packet_size: 500B, at: "${{ settling }}"}
  - {name: west, from: n5, to: n6, kind: udp, rate: 80kbit, packet_size: 500B, at: "${{ settling }}"}
