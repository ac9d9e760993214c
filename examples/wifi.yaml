# Two wired access points on different channels, a laptop that walks from one to the other, and a
# jammer that comes by. Run it with `corectl run examples/wifi.yaml`.
version: 1
name: wifi
nodes:
  air: {type: wifi, standard: g, position: [250, 250]}
  server: {position: [250, 20]}
  west: {type: switch, position: [100, 120], radio: {channel: 1}}
  east: {type: switch, position: [400, 120], radio: {channel: 11}}
  laptop: {position: [60, 160]}
  jammer: {position: [900, 900], jammer: {power: 20dBm, frequency: 2.462GHz}}
links:
  - ends: [server, west]
  - ends: [west, east]
  - ends: [west, air]
  - ends: [east, air]
  - ends: [laptop, air]
timeline:
  - {at: 0s, check: {ping: [server, laptop]}}
  - {at: 500ms, move: laptop, to: [440, 160]}
  - {at: 600ms, check: {ping: [server, laptop], name: after roaming}}
  - {at: 1s, move: jammer, to: [440, 170]}
  - {at: 1.1s, check: {ping: [server, laptop], reachable: false, timeout: 300ms, name: jammed}}
