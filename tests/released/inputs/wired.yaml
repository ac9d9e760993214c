# Machines, switches, hubs, every link option, services, hooks, checks and a timeline.
version: 1
name: wired
seed: 7
engine: userspace
origin: {latitude: 47.5, longitude: -122.1, altitude: 2, scale: 150, position: [10, 20]}
core_options: {sdturl: "tcp://127.0.0.1:50000/"}
metadata: {author: a test}
types:
  edge: {base: router, services: [IPForward, Greeter], configure: {Greeter: {mode: loud}}}
nodes:
  a:
    position: [10, 20, 3]
    icon: laptop.png
    services: [UserDefined, Command]
    configure:
      UserDefined:
        files: {note.txt: "as it is\n"}
        templates: {name.txt: "{{ node.name }}\n"}
        mako: {id.txt: "${node.id}\n"}
        directories: [/var/lib/pinned]
        startup: [sleep 3001]
        validate: ["true"]
        shutdown: [touch stopped]
        validation: non-blocking
        timeout: 20s
        index: 10
      Command: {settings: {run: echo started >started, background: false}}
  b: {type: host, id: 9, canvas: 2}
  c: {services: [Beacon]}
  r1: {type: edge, configure: {Greeter: {settings: {port: 81, ratio: 1.5, peer: 10.9.0.2/30}}}}
  r2: {type: router}
  lan: {type: switch}
  repeater: {type: hub}
  ether: {type: hub, rate: 10Mbit}
links:
  - ends: [a, lan]
  - {ends: [r1, lan], delay: 1ms}
  - ends: [{node: r1, interface: wan, mac: "02:aa:00:00:00:01", addresses: [10.9.0.1/30], number: 5}, r2]
    id: 20
    cost: 3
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
    ber: 1e-12
    corrupt: 0.0001%
    duplicate: 0.0001%
    mtu: 1400
    offload: false
    reverse: {rate: 50Mbit, queue: 100}
  - {ends: [r1, r2], down: true}
  - ends: [r2, repeater]
  - ends: [repeater, ether]
  - ends: [b, ether]
  - ends: [c, r2]
hooks: [{state: runtime, name: hello.sh, timeout: 30s, script: echo hello}]
checks:
  - {ping: [a, b], family: ipv4, count: 3, rtt: {above: 1ms, below: 900ms}, loss: {below: 90%}, within: 10s}
  - {ping: [a, 192.0.2.99], reachable: false, timeout: 100ms}
  - {node: a, run: cat note.txt, output: as it is}
files: {steps.csv: "time,rate,delay\n0s,20Mbit,1ms\n100ms,30Mbit,\n"}
timeline:
  - {at: 0s, link: [r1, lan], from: r1, set: {delay: 3ms}}
  - {at: 0s, link: [c, r2], trace: steps.csv}
  - {at: 0s, node: a, run: "true", timeout: 5s}
  - {at: 0s, check: {ping: [a, r1]}}
  - {every: 100ms, until: 200ms, run: "true"}
  - {at: 200ms, node: a, restart: Command}
