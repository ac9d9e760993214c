version: 1
name: wired
seed: 7
engine: userspace
origin: {latitude: 47.5, longitude: -122.1, altitude: 2, scale: 150, position: [10, 20]}
types:
  edge: {base: router, services: [IPForward, Greeter], configure: {Greeter: {mode: loud}}}
nodes:
  a:
    position: [10, 20, 3]
    services: [UserDefined, Command]
    configure:
      UserDefined:
        files:
          note.txt: |
            as it is
        templates:
          name.txt: |
            {{ node.name }}
        mako:
          id.txt: |
            ${node.id}
        directories: [/var/lib/pinned]
        startup: [sleep 3001]
        validate: ["true"]
        shutdown: [touch stopped]
        validation: non-blocking
        timeout: 20s
        index: 10
      Command: {settings: {run: "echo started >started", background: "false"}}
    icon: laptop.png
  b: {id: 9, type: host, canvas: 2}
  c: {id: 2, services: [Beacon]}
  r1:
    id: 3
    type: edge
    configure: {Greeter: {settings: {port: "81", ratio: "1.5", peer: 10.9.0.2/30}}}
  r2: {id: 4, type: router}
  lan: {id: 5, type: switch}
  repeater: {id: 6, type: hub}
  ether: {id: 7, type: hub, rate: 10Mbit}
links:
  - {ends: [a, lan]}
  - {ends: [r1, lan], delay: 1ms}
  - id: 20
    ends:
      - node: r1
        interface: wan
        mac: "02:aa:00:00:00:01"
        addresses: [10.9.0.1/30, "fd00:0:0:1::1/64"]
        number: 5
      - {node: r2, addresses: [10.9.0.2/30, "fd00:0:0:1::2/64"]}
    rate: 100Mbit
    overhead: 24
    gap: 1us
    queue: 64kB
    delay: 2ms
    jitter: 100us
    distribution: normal
    keep_order: false
    reorder: 0.0001%
    loss: 0.0001%
    burst_start: 0.0001%
    burst_end: 50%
    burst_loss: 80%
    ber: "1e-12"
    corrupt: 0.0001%
    duplicate: 0.0001%
    mtu: 1400
    offload: false
    reverse: {rate: 50Mbit, queue: 100}
    cost: 3
  - id: 3
    ends:
      - {node: r1, addresses: [10.0.1.1/24, "fd00:0:0:2::1/64"]}
      - {node: r2, addresses: [10.0.1.2/24, "fd00:0:0:2::2/64"]}
    down: true
  - {id: 4, ends: [{node: r2, addresses: [10.0.2.1/24, "fd00:0:0:3::1/64"]}, repeater]}
  - {id: 5, ends: [repeater, ether]}
  - {id: 6, ends: [{node: b, addresses: [10.0.2.2/24, "fd00:0:0:3::2/64"]}, ether]}
  - id: 7
    ends:
      - {node: c, addresses: [10.0.3.2/24, "fd00:0:0:4::2/64"]}
      - {node: r2, addresses: [10.0.3.1/24, "fd00:0:0:4::1/64"]}
hooks:
  - {state: runtime, name: hello.sh, script: echo hello, timeout: 30s}
timeline:
  - {at: 0s, link: [r1, lan], set: {delay: 3ms}, from: r1}
  - {at: 0s, link: [c, r2], trace: steps.csv}
  - {at: 0s, node: a, run: "true", timeout: 5s}
  - {at: 0s, check: {ping: [a, r1]}}
  - {every: 100ms, until: 200ms, run: "true"}
  - {at: 200ms, node: a, restart: Command}
checks:
  - ping: [a, b]
    family: ipv4
    count: 3
    rtt: {above: 1ms, below: 900ms}
    loss: {below: 90%}
    within: 10s
  - {ping: [a, "192.0.2.99"], reachable: false, timeout: 100ms}
  - {node: a, run: cat note.txt, output: as it is}
files:
  steps.csv: |
    time,rate,delay
    0s,20Mbit,1ms
    100ms,30Mbit,
core_options:
  sdturl: "tcp://127.0.0.1:50000/"
metadata:
  author: a test
