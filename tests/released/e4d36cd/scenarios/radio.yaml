version: 1
name: radio
engine: userspace
nodes:
  a: {type: mdr, position: [0, 0]}
  b: {type: router, position: [50, 0]}
  c: {position: [100, 0]}
  d: {position: [0, 50]}
  wired: {}
  point: {type: switch, position: [10, 10]}
  air:
    type: wlan
    rate: 11Mbit
    range: 150
    delay: 1ms
    jitter: 100us
    promiscuous: true
    shared_airtime: true
  ether:
    type: wireless
    range: 500
    loss: 0.0001%
    loss_range: 400
    loss_factor: 0.5
    pairs:
      - nodes: [a, d]
        linked: true
        set: {delay: 2ms}
        forward: {jitter: 100us}
        reverse: {rate: 1Mbit}
      - {nodes: [b, d], linked: false}
links:
  - {ends: [a, air]}
  - {ends: [b, air], delay: 1ms}
  - {ends: [c, air]}
  - {ends: [point, air]}
  - {ends: [wired, point]}
  - {ends: [a, ether]}
  - {ends: [b, ether]}
  - {ends: [d, ether]}
mobility:
  - name: walk
    network: air
    script: walk.scen
    map: {"0": c}
    offset: 1
    loop: false
    refresh: 100ms
  - name: wander
    random_waypoint: {area: [60, 60], speed: [1, 5], pause: 2s}
    nodes: [d]
    manual: true
timeline:
  - {at: 0s, move: b, to: [60, 0]}
