version: 1
name: netem
engine: netem
nodes:
  a: {}
  b: {}
  lan: {type: switch}
  far: {type: tunnel, protocol: gre, remote: "192.0.2.7", key: 42}
links:
  - {ends: [a, b], rate: 10Mbit, queue: 100, delay: 2ms, loss: 0.0001%}
  - {ends: [a, lan], delay: 1ms}
  - {ends: [lan, far], delay: 1ms}
