# A real node, and a TAP device on the host for ns-3 to open. examples/ns3/run does it all.
version: 1
name: ns3
nodes:
  real: {}
  sim: {type: tap, interface: ns3tap}
links:
  - ends: [{node: real, addresses: [10.1.1.1/24]}, sim]
    delay: 5ms
