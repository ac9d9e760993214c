version: 1
name: cluster
engine: userspace
nodes:
  a: {}
  b: {server: far}
links:
  - {ends: [a, b], delay: 10ms}
servers:
  far: "192.0.2.2"
