# A session on two machines.
version: 1
name: cluster
engine: userspace
servers: {far: 192.0.2.2}
nodes: {a: {}, b: {server: far}}
links: [{ends: [a, b], delay: 10ms}]
