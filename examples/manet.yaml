# A courier walks from one radio router's range into another's. Computed routes follow it.
version: 1
name: manet
nodes:
  air: {type: wlan, range: 150, rate: 11Mbit, delay: 5ms}
  base: {position: [0, 0]}
  west: {type: mdr, position: [100, 0]}
  east: {type: mdr, position: [240, 0]}
  courier: {}
links:
  - ends: [base, air]
  - ends: [west, air]
  - ends: [east, air]
  - ends: [courier, air]
mobility:
  - {script: manet.scen, map: {0: courier}, loop: false}
timeline:
  - {at: 0s, check: {name: one hop, ping: [base, courier], rtt: {above: 10ms, below: 20ms}}}
  - {at: 2.5s, check: {name: three hops, ping: [base, courier], rtt: {above: 30ms, below: 40ms}}}
  - {at: 3.5s, move: east, to: [240, 500]}
  - {at: 3.5s, check: {name: cut off, ping: [base, courier], reachable: false, timeout: 300ms}}
