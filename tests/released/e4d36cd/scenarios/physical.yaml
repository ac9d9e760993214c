version: 1
name: physical
nodes:
  a: {}
  b: {type: router, physical: true}
links:
  - {ends: [a, b]}
