# Two real nodes that run OLSR, and a TAP device on the host for ns-3 to open. examples/ns3/run does it all.
version: 1
name: ns3
types:
  manet:
    services: [OLSR]
    configure:
      OLSR:
        settings: {hello_interval: 0.5, tc_interval: 0.5, mid_interval: 0.5, hna: none}
nodes:
  real: {type: manet}
  border: {type: manet}
  sim: {type: tap, interface: ns3tap}
links:
  - ends: [{node: real, addresses: [10.1.0.1/24]}, {node: border, addresses: [10.1.0.2/24]}]
  - ends: [{node: border, addresses: [10.1.1.1/24]}, sim]
    delay: 5ms
