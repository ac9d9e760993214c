# A satellite line with bursts of loss, and a terrestrial one that takes over when it goes down.
#
#   sudo corectl run examples/satellite.yaml -- sh -c \
#     'corectl ping ship shore; corectl link down modem teleport; corectl ping ship shore; corectl top --once'
version: 1
name: satellite
seed: 7
nodes:
  ship: {}
  modem: {type: router}
  teleport: {type: router}
  mast: {type: router}
  shore: {}
links:
  - ends: [ship, modem]
  - ends: [modem, teleport]
    rate: 2Mbit
    delay: 280ms
    jitter: 5ms
    distribution: normal
    burst_start: 0.2%
    burst_end: 25%
    reverse: {rate: 20Mbit}
  - {ends: [modem, mast], rate: 256kbit, delay: 30ms}
  - ends: [mast, teleport]
  - ends: [teleport, shore]
checks:
  - {ping: [ship, shore], count: 20, rtt: {above: 540ms, below: 620ms}}
